"""Product cuts: segments that share a set U of products see all of U on sale equally often.

    sum of w_l(S) over S that contain U  =  sum of w_k(S) over S that contain U

Each segment that considers U is tied to the one before it, which implies all the other pairs.
"""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import combinations, pairwise
from math import comb

import numpy as np
from scipy import sparse

from rmlib.bounds.segment_based.cuts import VIOLATED, Cut, MarketView, market_views
from rmlib.bounds.segment_based.segment_space import SegmentSolution, SegmentSpace, Shape
from rmlib.model.subsets import members, membership, subsets

CUTS_PER_PAIR = 200  # in one round, the most violated


def product_cut_rows(space: SegmentSpace, largest: int | None) -> sparse.csr_array:
    """The cuts of all sets of up to `largest` products, as rows that must equal 0."""
    blocks = [_market_rows(shape, largest) for shape in space.shapes]
    return sparse.csr_array(sparse.block_diag(blocks))


def product_cut_entries(space: SegmentSpace, largest: int | None) -> int:
    """About how many non-zero coefficients `product_cut_rows` would have."""
    return sum(
        comb(len(shared), size) * 2 ** (len(own) - size)
        for shape in space.shapes
        for own, shared in zip(shape, shared_products(shape), strict=True)
        for size in range(1, min(len(shared), len(shared) if largest is None else largest) + 1)
    )


def violated_product_cuts(solution: SegmentSolution, largest: int | None = None) -> list[Cut]:
    """The product cuts, on sets of up to `largest` products, that a solution breaks."""
    cuts = []
    for view in market_views(solution):
        for pair, shared in _overlaps(view.shape):
            sets = membership(len(shared))
            left, right = (view.containing(s, sets @ view.bits(s, shared)) for s in pair)
            sizes, distance = sets.sum(axis=1), np.abs(left - right)
            allowed = (sizes > 0) & (sizes <= (len(shared) if largest is None else largest))
            broken = np.flatnonzero((distance > VIOLATED) & allowed)
            worst = broken[np.argsort(-distance[broken], kind="stable")[:CUTS_PER_PAIR]]
            cuts += [_product_cut(view, pair, members(mask, shared)) for mask in worst.tolist()]
    return cuts


def _product_cut(view: MarketView, pair: tuple[int, int], products: tuple[int, ...]) -> Cut:
    left, right = ({s: [supersets(view.shape[s], products)]} for s in pair)
    names = " and ".join(map(view.segment_name, pair))
    text = f"{names} see {view.set_name(products)} equally often"
    return view.cut("product", text, left, right, equality=True)


@lru_cache(maxsize=64)
def _overlaps(shape: Shape) -> list[tuple[tuple[int, int], tuple[int, ...]]]:
    takers = defaultdict(list)
    for segment, own in enumerate(shape):
        for product in own:
            takers[product].append(segment)
    pairs = sorted({pair for segments in takers.values() for pair in combinations(segments, 2)})
    return [((a, b), tuple(sorted(set(shape[a]) & set(shape[b])))) for a, b in pairs]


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
