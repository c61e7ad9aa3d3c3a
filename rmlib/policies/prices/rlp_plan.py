"""The mixed integer program (9) to (12) of Kunnumkal and Topaloglu: what to offer, how often.

    maximise    r @ y                                                    (9)
    subject to  A @ y <= c                                               (10)
                y <= P @ z                                               (11)
                sum over S of z_gS = periods left in g,  y >= 0,  z whole (12)

A group g is a market in a block of equal arrival rates. Its periods are alike, so a count z_gS
for each offer set S replaces the paper's binary for each product and period. Column gS of P holds
one period's chances of a request. The optimum is not an upper bound on revenue.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.offer_tables import market_columns
from rmlib.errors import InputError, SolverError
from rmlib.model.network import Network
from rmlib.policies.prices.dual_simplex_kernels import solve_samples
from rmlib.solving import highs

MAX_COUNTS = 2**16
# Many plans are optimal, since requests can be refused. This reward per unit of requested revenue
# prefers the one that draws most, so that independent demand gives the classic randomized LP.
TIE_REWARD = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """Periods by column of P, and their value in (9)."""

    counts: np.ndarray
    value: float


class OfferPlanner:
    """Solves the MIP of one network, from any period and seats, to within a relative `gap`."""

    def __init__(self, net: Network, gap: float) -> None:
        groups = [(net.markets[p.market], block) for p in net.phases for block in p.blocks]
        sizes = [2 ** len(market.products) for market, _ in groups]
        if sum(sizes) > MAX_COUNTS:
            widest = max(len(market.products) for market, _ in groups)
            raise InputError(
                f'prices="rlp" would need more than {MAX_COUNTS:,} integer variables, one for each '
                f"offer set of each market and block of equal arrival rates (the largest market "
                f'has {widest} products). Use prices="cdlp".'
            )
        self.net, self.gap = net, gap
        columns = [sparse.csc_array((len(net.products), 0))]
        for market, block in groups:
            columns.append(market_columns(net, market, net.block_rates[block, market.segments]))
        self.chances = sparse.hstack(columns, format="csc")
        self._blocks = np.array([block for _, block in groups], dtype=np.int64)
        self._group = np.repeat(np.arange(len(groups)), sizes)
        ones = np.ones(sum(sizes)), self._group, np.arange(sum(sizes) + 1)
        self._by_group = sparse.csc_array(ones, shape=(len(groups), sum(sizes)))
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
        lengths = self._lengths(period)
        bound, shares = self._relax(lengths, seats)
        rounded = self._valued(self._round(shares, lengths), seats)
        if rounded.value >= (1 - self.gap) * bound - 1e-9 * self._unit:
            return rounded
        return self.solve_mip(period, seats)

    def solve_mip(self, period: int, seats: np.ndarray) -> Plan:
        r, A, P, c = self._fares, self.net.incidence, self.chances, seats

        y = cp.Variable(len(r), nonneg=True)
        z = cp.Variable(P.shape[1], integer=True, nonneg=True)
        rows = [A @ y <= c, y <= P @ z, self._by_group @ z == self._lengths(period)]
        problem = cp.Problem(cp.Maximize(r @ y + (TIE_REWARD * r @ P) @ z), rows)

        highs.solve(problem, mip_rel_gap=self.gap)
        return self._valued(np.rint(np.asarray(z.value)).astype(np.int64), seats)

    def accept(self, seats: np.ndarray, demands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The optimum and duals of (13) to (16), for each row of `demands`."""
        values, duals = solve_samples(self._incidence, self._fares, seats.astype(float), demands)
        if np.isnan(values).any():
            raise SolverError('A sampled LP could not be solved. Use prices="cdlp".')
        return values * self._unit, duals * self._unit

    def _lengths(self, period: int) -> np.ndarray:
        return np.diff(np.maximum(self.net.block_edges, period - 1))[self._blocks]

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
