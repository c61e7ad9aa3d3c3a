"""The variables of the segment-based relaxations: a distribution over each segment's offer sets.

A block is one segment in one phase. Blocks run phase by phase, and within a phase in the order
of the market's segments. Block b's variables are `w[start[b]:start[b + 1]]`, in mask order.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.offer_tables import segment_table
from rmlib.model.network import Network
from rmlib.model.subsets import require_enumerable
from rmlib.solving.packed import ragged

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
        return sparse.csr_array((np.ones(self.size), np.arange(self.size), self.start))

    def sales(self, w: cp.Variable, customers: Customers) -> cp.Expression:
        """Expected sales by product."""
        return self._by_product @ cp.multiply(customers[self._entry_block], self._chances @ w)


def selection(positions: np.ndarray, size: int) -> sparse.csr_array:
    """The matrix that picks these positions from a vector."""
    count = len(positions)
    return sparse.csr_array((np.ones(count), positions, np.arange(count + 1)), shape=(count, size))


def block_diagonal(blocks: list[np.ndarray]) -> sparse.csr_array:
    """Dense blocks along a diagonal, without storing their zeros."""
    matrix = sparse.csr_array(sparse.block_diag(blocks) if blocks else (0, 0))
    matrix.eliminate_zeros()
    return matrix
