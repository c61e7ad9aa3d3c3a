"""Fast paths to the product cuts: all of them as one sparse matrix, or only the violated ones.

In the matrix, each segment that considers a set is tied only to the one before it, which implies
the cuts of all the other pairs.
"""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import pairwise
from math import comb

import numpy as np
from scipy import sparse

from rmlib.bounds.segment_based.cuts import VIOLATED, Cut, MarketView, market_views
from rmlib.bounds.segment_based.segment_space import (
    SegmentSolution,
    SegmentSpace,
    Shape,
    overlaps,
    supersets,
)
from rmlib.model.subsets import members, membership, subsets
from rmlib.solving.deadline import Deadline

CUTS_PER_PAIR = 200  # in one round, the most violated


def product_cut_rows(space: SegmentSpace, largest: int | None) -> sparse.csr_array:
    """The cuts of all sets of up to `largest` products, as rows that must equal 0."""
    by_phase = [_market_rows(shape, largest) for shape in space.shapes]
    return sparse.csr_array(sparse.block_diag(by_phase))


def product_cut_entries(space: SegmentSpace, largest: int | None) -> int:
    """About how many non-zero coefficients `product_cut_rows` would have."""
    return sum(
        comb(len(shared), size) * 2 ** (len(considered) - size)
        for shape in space.shapes
        for considered, shared in zip(shape, shared_products(shape), strict=True)
        for size in range(1, min(len(shared), len(shared) if largest is None else largest) + 1)
    )


def violated_product_cuts(
    solution: SegmentSolution, largest: int | None = None, *, deadline: Deadline | None = None
) -> list[Cut]:
    """The product cuts, on sets of up to `largest` products, that a solution breaks.

    >>> from rmlib.bounds import separation
    >>> net = rm.instances.cycle_flights(alpha=0.6)
    >>> solution = rm.bounds.sdcp(net).solution
    >>> len(separation.violated_product_cuts(solution)) > 0
    True
    """
    cuts: list[Cut] = []
    for view in market_views(solution):
        for pair, shared in overlaps(view.shape):
            if deadline and deadline.passed:
                return cuts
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


def shared_products(shape: Shape) -> list[list[int]]:
    """By segment: its products that another segment considers too."""
    takers = Counter(product for considered in shape for product in considered)
    return [
        sorted(product for product in considered if takers[product] > 1) for considered in shape
    ]


@lru_cache(maxsize=64)
def _market_rows(shape: Shape, largest: int | None) -> sparse.coo_array:
    start = np.cumsum([0, *(2 ** len(considered) for considered in shape)])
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
