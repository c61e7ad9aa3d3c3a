"""The restricted primal of the affine relaxation (dRAF), on a live HiGHS model.

In each period t of the tail, with s_t >= 0 the slack of resource i's row of dRAF,

    open_t + s_t = the units left at t,  so  open_{t+1} + s_{t+1} = open_t + s_t - sold_t,

whose duals are the seat values V_t. The earlier periods, the head, are lumped as in the CDLP. They
must leave a whole unit of every resource, which satisfies all their own rows. So every solution is
feasible for dRAF, and its value is a lower bound.

The LP is so degenerate that the last bit of one entry changes which columns follow, and so where
the search stops within its gap. Dense products are therefore written as sums, here and in the
search: `@` goes to BLAS, which fuses multiplying and adding on some processors only.
"""

import numpy as np
from scipy import sparse

from rmlib.assortment.search import AssortmentProblems, Offers
from rmlib.bounds.magnitudes import money_scale
from rmlib.bounds.time_based.affine_separation import PeriodOffers
from rmlib.model.network import Network
from rmlib.solving.deadline import Deadline
from rmlib.solving.highs import PRIMAL_SIMPLEX, LiveModel


class AffineMaster:
    """Rows: tail periods by resources, then the head's resources, its phases, the tail periods."""

    def __init__(self, net: Network, head: int) -> None:
        self.net, self.head, self.tail = net, head, net.periods - head
        self.problems = _head_problems(net, head)
        m, phases = len(net.resources), len(self.problems.markets)
        self._row_ends = np.cumsum([self.tail * m, m, phases, self.tail])
        self._unit = money_scale(net) / 256
        flow = np.concatenate([net.capacity, np.zeros((self.tail - 1) * m)])
        upper = np.concatenate([flow, np.maximum(net.capacity - 1, 0), np.ones(phases + self.tail)])
        lower = np.concatenate([flow, np.full(len(upper) - len(flow), -np.inf)])
        self._model = LiveModel(lower, upper, simplex_strategy=PRIMAL_SIMPLEX, presolve="off")
        slacks = sparse.eye_array(len(flow)) - sparse.eye_array(len(flow), k=-m)
        self._add(np.zeros(len(flow)), sparse.coo_array(slacks))
        self._seen: set[bytes] = set()
        self.offers: list[PeriodOffers] = []
        self.value, self.V = 0.0, np.zeros((net.periods + 1, m))
        self.reserve_prices = np.zeros(m)  # what the unit that the head must leave is worth
        self._phase_values, self._period_values = np.zeros(phases), np.zeros(self.tail)

    def add_tail(self, offers: PeriodOffers) -> int:
        """Add the offers that would improve the LP. Return how many."""
        gains = offers.values(self.V) - self._period_values[offers.periods - self.head]
        keys = np.column_stack([offers.periods, offers.revenues, offers.usage, offers.opened])
        offers = offers.subset(self._new_and_improving(gains, keys))
        self.offers.append(offers)
        step, (count, m) = offers.periods - self.head, offers.usage.shape
        rows = step[:, None] * m + np.arange(m)
        later = np.where(step[:, None] + 1 < self.tail, offers.usage - offers.opened, 0.0)
        entries = np.hstack([offers.opened, later, np.ones((count, 1))])
        rows = np.hstack([rows, rows + m, self._row_ends[2] + step[:, None]])
        kept = entries != 0
        self._add(
            offers.revenues,
            sparse.coo_array(
                (entries[kept], (rows[kept], np.nonzero(kept)[0])), (self._row_ends[3], count)
            ),
        )
        return count

    def add_head(self, found: Offers) -> int:
        sales = self.problems.by_product(found.sales)
        revenues, usage = self.net.fares @ sales, (self.net.incidence @ sales).toarray()
        costs = ((self.V[0] + self.reserve_prices)[:, None] * usage).sum(axis=0)
        gains = revenues - costs - self._phase_values
        keys = np.column_stack([-1 - np.arange(len(gains)), revenues, usage.T])
        kept = self._new_and_improving(gains, keys)
        taken, later_periods = usage[:, kept], (self._row_ends[0] - len(usage), len(kept))
        by_phase = sparse.eye_array(len(gains), format="csc")[:, kept]
        parts = [taken, later_periods, taken, by_phase]
        self._add(revenues[kept], sparse.vstack([sparse.coo_array(part) for part in parts], "coo"))
        return len(kept)

    def solve(self, deadline: Deadline) -> bool:
        if not self._model.solve(deadline):
            return False
        duals = np.split(self._model.duals * self._unit, self._row_ends[:-1])
        self.reserve_prices, self._phase_values, self._period_values = duals[1:]
        self.value = self._model.value * self._unit
        tail = duals[0].reshape(self.tail, -1) * (self.net.capacity > 0)
        self.V[: self.head], self.V[self.head : -1] = tail[0], tail
        self.V = np.maximum.accumulate(self.V[::-1])[::-1]  # falling, despite rounding
        return True

    def _new_and_improving(self, gains: np.ndarray, keys: np.ndarray) -> np.ndarray:
        kept = []
        for row in np.flatnonzero(gains > 1e-7 * self._unit):
            if keys[row].tobytes() not in self._seen:
                self._seen.add(keys[row].tobytes())
                kept.append(row)
        return np.array(kept, dtype=int)

    def _add(self, revenues: np.ndarray, columns: sparse.coo_array) -> None:
        if len(revenues):
            columns.resize((self._row_ends[3], len(revenues)))
            self._model.add_columns(revenues / self._unit, columns.tocsc())


def _head_problems(net: Network, head: int) -> AssortmentProblems:
    """Each phase, with the customers that it brings before the tail."""
    edges, markets, customers = net.block_edges, [], []
    in_head = np.diff(np.minimum(edges, head)) / np.diff(edges)
    for phase in net.phases:
        if share := (phase.shares * in_head[phase.blocks]).sum():
            markets.append(phase.market)
            customers.append(share * phase.customers)
    return AssortmentProblems(net, markets, customers)
