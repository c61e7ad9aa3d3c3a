"""Bid prices from the randomized linear program of Kunnumkal and Topaloglu.

The MIP of `formulations.randomized_lp` chooses offer sets. Requests D are drawn under them, and the
prices are the mean, over the draws, of the duals of (14):

    maximise    r @ y         (13)
    subject to  A @ y <= c    (14)
                0 <= y <= D   (15), (16)

Seats and requests are whole numbers, so these duals are seldom unique. A fixed sliver, different
for each resource, is taken off the seats to make them so. The prices therefore lean high: they
are the worth of the last seat, which a sale gives up, and not that of one more. A sold-out
resource has no last seat, and gains the sliver instead.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.errors import InputError, SolverError, require_amount, require_count
from rmlib.formulations.randomized_lp import statement
from rmlib.formulations.spaces import BlockSpace
from rmlib.model.network import Network
from rmlib.model.solvable import Solvable, solvable
from rmlib.policies.simplex_kernels import solve_samples
from rmlib.solving import highs
from rmlib.solving.entry import require_final_sales

SLIVERS = 0.005  # seats, about, over all the resources together
KEPT_PRICES = 2**16  # remembered, since streams and policies often meet the same state
# Many plans are optimal, since requests can be refused. This reward per unit of requested revenue
# prefers the one that draws most, so that independent demand gives the classic randomized LP.
TIE_REWARD = 1e-6


class RlpPrices:
    """Prices for any period and seats, which depend on these and the seed alone.

    The MIP is solved to within the relative `gap`. Its choice among tied plans moves the prices.
    """

    def __init__(self, net: Network, samples: int = 100, seed: int = 0, gap: float = 0.01) -> None:
        net = solvable(net)
        require_final_sales(net, "The randomized LP")
        require_count("samples", samples, least=1)
        require_count("seed", seed)
        require_amount("gap", gap)
        self.net, self.samples, self.seed = net, samples, seed
        self.planner = OfferPlanner(net, gap)
        count = len(net.resources)
        self._slivers = np.random.default_rng(0).uniform(0.5, 1.5, count) * SLIVERS / count
        self._known: dict[tuple[int, ...], np.ndarray] = {}

    def prices(self, period: int, seats: np.ndarray) -> np.ndarray:
        """Streams by resources, as `seats` is, for the periods from `period` on."""
        self.net.block_of(period)
        seats = np.asarray(seats)
        count = len(self.net.resources)
        if seats.shape[1:] != (count,) or seats.dtype.kind not in "iu" or (seats < 0).any():
            raise InputError(
                f"The seats have the shape {seats.shape} and the type {seats.dtype}. Give a row "
                f"of {count} whole numbers, 0 or more, for each stream."
            )
        rows, positions = np.unique(seats, axis=0, return_inverse=True)
        prices = np.zeros(rows.shape)
        for index, row in enumerate(rows):
            key = self.samples, self.seed, period, *row.tolist()
            if key not in self._known:
                if len(self._known) * count > KEPT_PRICES:
                    self._known.clear()
                duals = self.planner.accept(self.nudged(row), self.requests(period, row))[1]
                self._known[key] = duals.mean(axis=0)
            prices[index] = self._known[key]
        return prices[positions.ravel()]

    def nudged(self, seats: np.ndarray) -> np.ndarray:
        """The right-hand side of (14)."""
        return np.where(seats > 0, seats - self._slivers, self._slivers)

    def requests(self, period: int, seats: np.ndarray) -> np.ndarray:
        """D, samples by products. A market makes at most one request a period, on its own."""
        counts, chances = self.planner.plan(period, seats).counts, self.planner.chances
        rng = np.random.default_rng([self.seed, period, *seats.tolist()])
        requests = np.zeros((self.samples, len(self.net.products)))
        for column in np.flatnonzero(counts):
            entries = slice(*chances.indptr[column : column + 2])
            sale = chances.data[entries]
            # The last outcome is no request. Rates may sum to a hair over 1.
            outcomes = np.append(sale / max(sale.sum(), 1.0), 0.0)
            drawn = rng.multinomial(counts[column], outcomes, self.samples)
            requests[:, chances.indices[entries]] += drawn[:, :-1]
        return requests


@dataclass(frozen=True, eq=False)
class Plan:
    """Periods by column of P, and their value in (9)."""

    counts: np.ndarray
    value: float


class OfferPlanner:
    """Solves the MIP of one network, from any period and seats, to within a relative `gap`."""

    def __init__(self, net: Solvable, gap: float) -> None:
        self.net, self.gap, self._space = net, gap, BlockSpace(net)
        self.chances, self._by_group = self._space.P, self._space.sum_over_sets
        self._group = np.repeat(np.arange(len(self._space.groups)), np.diff(self._space.start))
        self._incidence = np.ascontiguousarray(net.incidence.toarray())
        # The solver's tolerances are absolute, so money is counted in top fares.
        self._unit = float(net.fares.max()) or 1.0
        self._fares = net.fares / self._unit
        self._costs = np.concatenate([self._fares, TIE_REWARD * self._fares @ self.chances])
        identity = sparse.eye_array(len(net.products))
        rows = [[net.incidence, None], [identity, -self.chances], [None, self._by_group]]
        self._matrix = sparse.block_array(rows, format="csc")

    def plan(self, period: int, seats: np.ndarray) -> Plan:
        """The rounded LP relaxation if that is within the gap of its bound, or else the MIP's."""
        if not len(self._group):
            return Plan(np.zeros(0, np.int64), 0.0)
        lengths = self._space.periods_left(period)
        bound, shares = self._relax(lengths, seats)
        rounded = self._valued(self._round(shares, lengths), seats)
        if rounded.value >= (1 - self.gap) * bound - 1e-9 * self._unit:
            return rounded
        return self.solve_mip(period, seats)

    def solve_mip(self, period: int, seats: np.ndarray) -> Plan:
        stated = statement(self._space, self._fares, seats, self._space.periods_left(period), True)
        reward = cp.Maximize((TIE_REWARD * self._fares @ self.chances) @ stated.plan)
        highs.solve(stated.problem + cp.Problem(reward), mip_rel_gap=self.gap)
        return self._valued(np.rint(np.asarray(stated.plan.value)).astype(np.int64), seats)

    def accept(self, seats: np.ndarray, demands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The optimum and duals of (13) to (16), for each row of `demands`."""
        values, duals = solve_samples(self._incidence, self._fares, seats.astype(float), demands)
        if np.isnan(values).any():
            raise SolverError('A sampled LP could not be solved. Use prices="cdlp".')
        return values * self._unit, duals * self._unit

    def _valued(self, counts: np.ndarray, seats: np.ndarray) -> Plan:
        return Plan(counts, float(self.accept(seats, (self.chances @ counts)[None])[0][0]))

    def _relax(self, lengths: np.ndarray, seats: np.ndarray) -> tuple[float, np.ndarray]:
        # A new model each time: a kept basis would let earlier calls choose among tied optima.
        products = len(self._fares)
        upper = np.concatenate([seats, np.zeros(products), lengths])
        model = highs.LiveModel(
            np.full(len(upper), -np.inf), upper, presolve="off",
            simplex_strategy=highs.PRIMAL_SIMPLEX, dual_feasibility_tolerance=1e-10,
        )  # fmt: skip
        model.add_columns(self._costs, self._matrix)
        model.solve()
        return float(self.net.fares @ model.x[:products]), np.maximum(model.x[products:], 0.0)

    def _round(self, shares: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Round down, and give each group's spare periods to its largest remainders."""
        first = np.searchsorted(self._group, np.arange(len(lengths)))
        shares[first] += np.maximum(lengths - self._by_group @ shares, 0.0)  # the empty sets
        counts = np.floor(shares + 1e-6).astype(np.int64)
        spare = lengths - self._by_group @ counts
        order = np.lexsort((counts - shares, self._group))
        counts[order] += np.arange(len(order)) - first[self._group] < spare[self._group]
        return counts
