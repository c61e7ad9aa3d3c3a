"""Product cuts: segments that share a set U of products see all of U on sale equally often.

    sum of w_l(S) over S that contain U  =  sum of w_k(S) over S that contain U

Each segment that considers U is tied to the one before it, which implies all the other pairs.
"""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from rmlib.bounds.segment_space import SegmentSpace, Shape
from rmlib.model.subsets import subsets


def product_cut_rows(space: SegmentSpace, largest: int | None) -> sparse.csr_array:
    """The cuts of all sets of up to `largest` products, as rows that must equal 0."""
    blocks = [_market_rows(shape, largest) for shape in space.shapes]
    return sparse.csr_array(sparse.block_diag(blocks))


def shared_products(shape: Shape) -> list[list[int]]:
    """By segment: its products that another segment considers too."""
    takers = Counter(product for own in shape for product in own)
    return [sorted(product for product in own if takers[product] > 1) for own in shape]


def mask_of(own: tuple[int, ...], products: tuple[int, ...]) -> int:
    return sum(1 << own.index(product) for product in products)


def supersets(own: tuple[int, ...], products: tuple[int, ...]) -> np.ndarray:
    """The masks of a segment's offer sets that contain all these products."""
    mask = mask_of(own, products)
    return np.flatnonzero(np.arange(2 ** len(own)) & mask == mask)


@lru_cache(maxsize=64)
def _market_rows(shape: Shape, largest: int | None) -> sparse.coo_array:
    start = np.cumsum([0, *(2 ** len(own) for own in shape)])
    takers = defaultdict(list)
    for segment, shared in enumerate(shared_products(shape)):
        for products in subsets(shared, largest):
            takers[products].append(segment)
    columns, signs, lengths = [np.zeros(0, int)], [np.zeros(0)], [0]
    for products, segments in takers.items():
        for pair in pairwise(segments):
            for segment, sign in zip(pair, (1.0, -1.0), strict=True):
                columns.append(start[segment] + supersets(shape[segment], products))
                signs.append(np.full(len(columns[-1]), sign))
            lengths.append(len(columns[-1]) + len(columns[-2]))
    entries = np.concatenate(signs), np.concatenate(columns), np.cumsum(lengths)
    return sparse.csr_array(entries, shape=(len(lengths) - 1, start[-1])).tocoo()
