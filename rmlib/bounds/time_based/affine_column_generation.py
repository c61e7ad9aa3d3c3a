"""The affine relaxation by column generation.

For any seat values V_1 >= V_2 >= ... >= V_{T+1} = 0,

    U(V) = V_1 @ c + the sum over periods of the best offer's value in `affine_separation`

is an upper bound, and AF is the least of them. Column generation on dRAF supplies the seat values
to try, and a lower bound.
"""

import numpy as np

from rmlib.bounds.choice_based.column_generation import Solution, by_market
from rmlib.bounds.magnitudes import rounding
from rmlib.bounds.time_based.affine_master import AffineMaster
from rmlib.bounds.time_based.affine_separation import Separation
from rmlib.errors import SolverError
from rmlib.model.network import Network
from rmlib.solving.deadline import Deadline

EXACT = 1e-7  # a gap below this is the solver's rounding
SMOOTHING = (0.95, 0.85, 0.6)  # weights on the best seat values so far, against the LP's own
TAIL_UNITS = 1.5  # the first tail sells about this many units of every scarce resource


class PriceSearch:
    """`upper` is proven at `V`. `estimate` is the heuristic's least U, reached at `centre`."""

    def __init__(self, net: Network, gap: float, deadline: Deadline) -> None:
        self.net, self.gap, self.deadline = net, gap, deadline
        self.separation = Separation(net)
        self.cdlp = by_market(net, deadline)
        self.V = np.zeros((net.periods + 1, len(net.resources)))
        self.V[:-1] = self.cdlp.prices * (net.capacity > 0)
        self.upper, self.lower = self.cdlp.upper, 0.0
        self.centre, self.estimate = self.V, np.inf

    def closed(self, upper: float) -> bool:
        return upper <= self.lower * (1 + self.gap) + rounding(self.net, 0.0, EXACT)

    def run(self) -> None:
        if self.closed(self.upper) or self.deadline.passed:
            return
        self.master = AffineMaster(self.net, _first_head(self.net, self.cdlp))
        while self.master.solve(self.deadline) and not self.deadline.passed:
            self.lower = max(self.lower, self.master.value)
            master_V = self.master.V.copy()  # with the head paying for its reserve too
            master_V[: self.master.head + 1] += np.maximum(self.master.reserve_prices, 0.0)
            added = sum(self._try(a * self.centre + (1 - a) * master_V) for a in SMOOTHING)
            if self.closed(self.estimate) and not self.closed(self.upper):
                self.estimate = np.inf
                added += self._try(self.centre, prove=True)
            if self.closed(self.upper):
                return
            reserve = self.master.reserve_prices.sum()
            # Once the reserve accounts for the gap, only a longer tail can close it.
            if not added or self.estimate - self.lower < reserve / 4:
                added = added or sum(self._try(V, prove=True) for V in (master_V, self.master.V))
                if self.closed(self.upper) or self.deadline.passed:
                    return
                if self.master.head and (reserve > 0 or not added):
                    self._lengthen_tail()
                elif not added:
                    raise SolverError(
                        f"The affine bound stalled between {self.lower:,.6g} and "
                        f"{self.upper:,.6g}. Allow a larger gap."
                    )

    def _try(self, V: np.ndarray, prove: bool = False) -> int:
        """Price every period at these seat values. Return how many columns entered."""
        net, master = self.net, self.master
        fares = net.fares - net.incidence.T @ np.where(net.capacity > 0, V[0], np.inf)
        head_offers = master.problems.search(fares)
        if prove:
            head_offers = master.problems.prove(fares, head_offers, self.deadline)
        tail_offers, tail_upper = self.separation.best_offers(V, master.head, self.deadline, prove)
        if self.deadline.passed:
            return 0
        held = (V[0] * net.capacity).sum()  # not `@`: see `affine_master`
        estimate = held + head_offers.values.sum() + tail_offers.values(V).sum()
        upper = held + head_offers.upper_bounds.sum() + tail_upper
        if estimate < self.estimate:
            self.centre, self.estimate = V, estimate
        if upper < self.upper:
            self.V, self.upper = V, upper
        return master.add_head(head_offers) + master.add_tail(tail_offers)

    def _lengthen_tail(self) -> None:
        old = self.master
        self.master = AffineMaster(self.net, max(0, old.head - old.tail // 2 - 1))
        for offers in old.offers:
            if self.deadline.passed:
                return
            self.master.add_tail(offers)
        self._try(self.centre)


def _first_head(net: Network, cdlp: Solution) -> int:
    """The periods to lump at first: as many as leave every scarce resource a few units to sell."""
    scarce = net.capacity[(cdlp.prices > 0) & (net.capacity > 0)]
    arrivals = np.cumsum(np.repeat(net.block_rates.sum(axis=1), np.diff(net.block_edges)))
    share = TAIL_UNITS / (np.median(scarce) if len(scarce) else net.capacity.max())
    return int(min(arrivals.searchsorted((1 - share) * arrivals[-1]), net.periods - 1))
