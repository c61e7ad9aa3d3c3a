"""The variables of the segment-based relaxations: a distribution over each segment's offer sets.

A cohort is one segment in one phase. Cohorts run phase by phase, and within a phase in the order
of the market's segments. Cohort l's variables are `w[start[l]:start[l + 1]]`, in mask order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd

from rmlib.bounds.offer_tables import segment_table
from rmlib.compiled.packed import ragged
from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.model.subsets import members, require_enumerable
from rmlib.solving.matrices import block_diagonal, selection, span_sums

Customers = np.ndarray | cp.Parameter  # by cohort; a parameter when demand is sampled
Shape = tuple[tuple[int, ...], ...]  # by segment: its products' positions within the market


def expected_customers(net: Network) -> np.ndarray:
    """The customers expected in each cohort."""
    return ragged([phase.customers for phase in net.phases], float)[1]


def market_shape(net: Network, market: int) -> Shape:
    segments, products = net.markets[market].segments, net.markets[market].products
    return tuple(tuple(products.searchsorted(net.considered[s]).tolist()) for s in segments)


@lru_cache(maxsize=64)
def overlaps(shape: Shape) -> list[tuple[tuple[int, int], tuple[int, ...]]]:
    """The pairs of a market's segments that share products, and those products."""
    takers = defaultdict(list)
    for segment, considered in enumerate(shape):
        for product in considered:
            takers[product].append(segment)
    pairs = sorted({pair for segments in takers.values() for pair in combinations(segments, 2)})
    return [((a, b), tuple(sorted(set(shape[a]) & set(shape[b])))) for a, b in pairs]


def overlapping_cohorts(net: Network) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """Each two cohorts of one phase that share products, and those products."""
    first = 0
    for phase in net.phases:
        market = net.markets[phase.market]
        for (a, b), shared in overlaps(market_shape(net, phase.market)):
            yield first + a, first + b, tuple(market.products[list(shared)].tolist())
        first += len(market.segments)


def mask_of(considered: tuple[int, ...], products: tuple[int, ...]) -> int:
    return sum(1 << considered.index(product) for product in products)


def supersets(considered: tuple[int, ...], products: tuple[int, ...]) -> np.ndarray:
    """The masks of a segment's offer sets that contain all these products."""
    mask = mask_of(considered, products)
    return np.flatnonzero(np.arange(2 ** len(considered)) & mask == mask)


class SegmentSpace:
    """An entry is one product of one cohort. `P @ w` is the chance that a customer buys it."""

    def __init__(self, net: Network) -> None:
        self.net = net
        self.first_cohort, self.segments = ragged(
            [net.markets[p.market].segments for p in net.phases]
        )
        sizes = [len(net.considered[segment]) for segment in self.segments]
        require_enumerable(sizes, "The SDCP", "rm.bounds.cdlp, which generates its offer sets")
        self.start = np.cumsum([0, *(2**size for size in sizes)])
        self.size = int(self.start[-1])
        self.shapes = [market_shape(net, phase.market) for phase in net.phases]
        self.entry_cohort = np.repeat(np.arange(len(sizes)), sizes)
        entry_product = ragged([net.considered[segment] for segment in self.segments])[1]
        self.sum_by_product = selection(entry_product, len(net.products)).T
        self.P = block_diagonal([segment_table(net, segment).T for segment in self.segments])
        self.sum_over_sets = span_sums(self.start)

    def sets_containing(self, cohort: int, products: tuple[int, ...]) -> np.ndarray:
        """The positions in w of a cohort's offer sets that contain all these products."""
        considered = tuple(self.net.considered[self.segments[cohort]].tolist())
        return self.start[cohort] + supersets(considered, products)


@dataclass(frozen=True, eq=False)
class SegmentSolution:
    """Values of the variables: the share of its customers to whom a cohort shows each offer set."""

    space: SegmentSpace
    w: np.ndarray

    @classmethod
    def from_shares(
        cls, net: Network, shares: Mapping[str, Mapping[Iterable[str], float]]
    ) -> "SegmentSolution":
        """From `{segment: {offer set: share}}`, the same in every phase."""
        space = SegmentSpace(net)
        w = np.zeros(space.size)
        for cohort, segment in enumerate(space.segments):
            name, considered = net.segments[segment], net.choices[segment].products
            if name not in shares:
                raise InputError(f"Segment {name!r} has no shares. Give them for every segment.")
            for offer, share in shares[name].items():
                if not set(offer) <= set(considered):
                    raise InputError(
                        f"Segment {name!r} is shown {offer!r}. Keep to {considered!r}."
                    )
                mask = sum(1 << considered.index(product) for product in offer)
                w[space.start[cohort] + mask] += share
        return cls(space, w)

    def cohort(self, cohort: int) -> np.ndarray:
        """One cohort's shares, in mask order."""
        return self.w[self.space.start[cohort] : self.space.start[cohort + 1]]

    def block(self, block: int) -> np.ndarray:
        """The earlier name of `cohort`."""
        return self.cohort(block)

    def frame(self) -> pd.DataFrame:
        """One row for each offer set that a segment is shown."""
        space, net, rows = self.space, self.space.net, []
        for cohort, segment in enumerate(space.segments):
            phase = int(space.first_cohort.searchsorted(cohort, side="right")) - 1
            for mask in np.flatnonzero(self.cohort(cohort) > 1e-9).tolist():
                offer = members(mask, net.choices[segment].products)
                rows.append((phase, net.segments[segment], offer, self.cohort(cohort)[mask]))
        return pd.DataFrame(rows, columns=["phase", "segment", "products", "share"])
