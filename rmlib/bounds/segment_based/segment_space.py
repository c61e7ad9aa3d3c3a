"""The variables of the segment-based relaxations: a distribution over each segment's offer sets.

A block is one segment in one phase. Blocks run phase by phase, and within a phase in the order
of the market's segments. Block b's variables are `w[start[b]:start[b + 1]]`, in mask order.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from rmlib.bounds.offer_tables import segment_table
from rmlib.compiled.packed import ragged
from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.model.subsets import members, require_enumerable
from rmlib.solving.matrices import block_diagonal, selection, span_sums

Customers = np.ndarray | cp.Parameter  # by block; a parameter when demand is sampled
Shape = tuple[tuple[int, ...], ...]  # by segment: its products' positions within the market


def expected_customers(net: Network) -> np.ndarray:
    """The customers expected in each block."""
    return ragged([phase.customers for phase in net.phases], float)[1]


def market_shape(net: Network, market: int) -> Shape:
    own = net.markets[market]
    return tuple(tuple(own.products.searchsorted(net.considered[s]).tolist()) for s in own.segments)


@dataclass(frozen=True, eq=False)
class Formulation:
    """A relaxation in CVXPY, and the rows whose duals are its bid prices."""

    problem: cp.Problem
    capacity: cp.Constraint


class SegmentSpace:
    def __init__(self, net: Network) -> None:
        self.net = net
        self.first_block, self.segments = ragged(
            [net.markets[p.market].segments for p in net.phases]
        )
        sizes = [len(net.considered[segment]) for segment in self.segments]
        require_enumerable(sizes, "The SDCP", "rm.bounds.cdlp, which generates its offer sets")
        self.start = np.cumsum([0, *(2**size for size in sizes)])
        self.size = int(self.start[-1])
        self.shapes = [market_shape(net, phase.market) for phase in net.phases]
        # An entry is one product of one block.
        self._entry_block = np.repeat(np.arange(len(sizes)), sizes)
        entry_product = ragged([net.considered[segment] for segment in self.segments])[1]
        self._by_product = selection(entry_product, len(net.products)).T
        tables = [segment_table(net, segment).T for segment in self.segments]
        self._chances = block_diagonal(tables)

    def totals(self) -> sparse.csr_array:
        """The rows that add up each block's variables."""
        return span_sums(self.start)

    def sales(self, w: cp.Variable, customers: Customers) -> cp.Expression:
        """Expected sales by product."""
        return self._by_product @ cp.multiply(customers[self._entry_block], self._chances @ w)


@dataclass(frozen=True, eq=False)
class SegmentSolution:
    """Values of the variables: the share of its customers to whom a block shows each offer set."""

    space: SegmentSpace
    w: np.ndarray

    @classmethod
    def from_shares(
        cls, net: Network, shares: Mapping[str, Mapping[Iterable[str], float]]
    ) -> "SegmentSolution":
        """From `{segment: {offer set: share}}`, the same in every phase."""
        space = SegmentSpace(net)
        w = np.zeros(space.size)
        for block, segment in enumerate(space.segments):
            name, own = net.segments[segment], net.choices[segment].products
            if name not in shares:
                raise InputError(f"Segment {name!r} has no shares. Give them for every segment.")
            for offer, share in shares[name].items():
                if not set(offer) <= set(own):
                    raise InputError(f"Segment {name!r} is shown {offer!r}. Keep to {own!r}.")
                w[space.start[block] + sum(1 << own.index(product) for product in offer)] += share
        return cls(space, w)

    def block(self, block: int) -> np.ndarray:
        return self.w[self.space.start[block] : self.space.start[block + 1]]

    def frame(self) -> pd.DataFrame:
        """One row for each offer set that a segment is shown."""
        space, net, rows = self.space, self.space.net, []
        for block, segment in enumerate(space.segments):
            phase = int(space.first_block.searchsorted(block, side="right")) - 1
            for mask in np.flatnonzero(self.block(block) > 1e-9).tolist():
                offer = members(mask, net.choices[segment].products)
                rows.append((phase, net.segments[segment], offer, self.block(block)[mask]))
        return pd.DataFrame(rows, columns=["phase", "segment", "products", "share"])
