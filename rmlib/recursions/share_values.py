"""The resources' programs under a split of the fares: their total value, and its slopes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, timeline_of
from rmlib.compiled.seat_table import SeatTable
from rmlib.model.solvable import Solvable, net_fares
from rmlib.recursions.envelope_kernels import envelope_arrays
from rmlib.recursions.expected_shows import Stepped, overbooking_of, steps_taken
from rmlib.recursions.resource_values import empty_table, opening_values
from rmlib.recursions.share_kernels import Split, share_slopes, solve_shares
from rmlib.recursions.stretches import smoothed, stretches_of
from rmlib.recursions.work import unit_seconds
from rmlib.solving.deadline import Deadline
from rmlib.solving.matrices import ragged, selection
from rmlib.solving.workers import in_shares

COARSE_STEP, FINEST_STEP = 0.5, 0.01  # the most that a step sells: for slopes, and for the bound
FINE_SECONDS = 5.0  # of steps, past which they grow longer
BETWEEN_CLOCK_READINGS = 8  # resources


class SolvedSplit(NamedTuple):
    """A split of the fares, and what each resource's program makes of it. NaN if time ran out."""

    starts: np.ndarray  # by stretch
    shares: np.ndarray
    resource: np.ndarray  # by slot
    product: np.ndarray  # likewise
    values: np.ndarray  # by resource
    seats: SeatTable

    def earnings(self, group: np.ndarray, products: int) -> tuple[np.ndarray, np.ndarray]:
        """These resources' shares by stretch and product, and their part of each one's slots."""
        slots = np.flatnonzero(np.isin(self.resource, group))
        held, every = (
            np.bincount(x, minlength=products) for x in (self.product[slots], self.product)
        )
        shares = self.shares[:, slots] @ selection(self.product[slots], products)
        return shares, held / np.maximum(every, 1)


class SharePrograms:
    """A split is an array by stretch and slot. A slot is a resource and a product of its markets.

    The total value is a bound whenever each product's shares sum to its fare. Where bookings
    can be lost, a share is earned by each expected show, and slots take equal parts of the rest.
    """

    def __init__(self, net: Solvable, starts: np.ndarray) -> None:
        self.net, self.starts, self._smooth = net, starts, smoothed(net, starts)
        timeline = timeline_of(net)
        by_link = [net.markets[market].products for market in timeline.markets]
        self._slot_start, self.product = ragged(by_link)
        slots = np.diff(self._slot_start[timeline.market_start])
        self._resource = np.repeat(np.arange(len(net.resources)), slots)
        self._needs = np.array(
            [i in net.uses[j] for i, j in zip(self._resource, self.product, strict=True)], bool
        )
        self.sharers = np.maximum(np.bincount(self.product, minlength=len(net.products)), 1)
        entries = 1 / self.sharers[self.product], self.product, np.arange(len(self.product) + 1)
        self._mean = sparse.csr_array(entries, (len(self.product), len(net.products)))
        self._seats = np.diff(empty_table(net, net.capacity).seat_start) - 1
        over = overbooking_of(net)
        if net.overbooks:
            bands = over.bands
            rest = (bands.fares - bands.shows * net.fares[bands.product]) / self.sharers[
                bands.product
            ]
            over = over._replace(bands=bands._replace(fares=rest))
        self._over, by_resource = over, net.incidence.tocsr()
        self._taken = [
            steps_taken(net, row) for row in np.split(by_resource.indices, by_resource.indptr[1:-1])
        ]
        self._opening = ragged(
            [
                np.bincount(np.clip(units - np.arange(len(taken)), 0, top), taken, top + 1)
                for units, taken, top in zip(net.capacity, self._taken, self._seats, strict=True)
            ],
            float,
        )

    def split_at(self, prices: np.ndarray) -> np.ndarray:
        """Each resource gets its price for a unit sold, and an equal part of what is left over.

        Its program then earns at most what the Lagrangian of the CDLP allows it at these prices.
        """
        surplus = net_fares(self.net, prices) / self.sharers
        shares = prices[self._resource] * self._needs + surplus[self.product]
        return np.tile(shares, (len(self.starts), 1))

    def by_product(self, values: np.ndarray) -> np.ndarray:
        """The mean over the resources that share each product's fare."""
        return values @ self._mean

    def slopes(self, shares: np.ndarray, deadline: Deadline) -> tuple[float, np.ndarray]:
        """Roughly the total value, and the sales by stretch and slot. NaN if time ran out."""
        values, sales = np.full(len(self._seats), np.nan), np.zeros(shares.shape)
        rest = COARSE_STEP, self._seats, values, sales
        self._each_resource(share_slopes, self._smooth, shares, rest, deadline)
        return float(values.sum()), sales

    def bound(self, shares: np.ndarray, deadline: Deadline) -> SolvedSplit:
        net, table = self.net, empty_table(self.net, self.net.capacity)
        values = np.full(len(net.resources), np.nan)
        longer = max(unit_seconds(net, FINEST_STEP).sum() / FINE_SECONDS, 1.0)
        steps = np.full(len(values), min(FINEST_STEP * longer, COARSE_STEP))
        self._each_resource(solve_shares, net, shares, (steps, table, values), deadline)
        # V is concave, so a seat without a column adds no more than the last one with.
        pairs = zip(net.capacity - self._seats, self._taken, strict=True)
        above = [taken[:units] @ (units - np.arange(len(taken[:units]))) for units, taken in pairs]
        values += above * opening_values(table)
        if isinstance(net, Stepped):
            pairs = zip(net.capacity, self._taken, strict=True)
            short = [taken[units:] @ np.arange(len(taken[units:])) for units, taken in pairs]
            values -= np.where(net.beyond < np.inf, net.beyond, 0.0) * short
            values = net.step * (values - [ending.sum() for ending in net.endings])
        return SolvedSplit(self.starts, shares, self._resource, self.product, values, table)

    def _each_resource(
        self, kernel: Callable[..., None], net: Solvable, shares: np.ndarray,
        rest: tuple[object, ...], deadline: Deadline,
    ) -> None:  # fmt: skip
        slots = shares, self._slot_start, self._needs
        split = Split(*stretches_of(net, self.starts), *slots, self._over, *self._opening)
        demand, timeline = demand_of(net), timeline_of(net)

        def work(resources: np.ndarray) -> None:
            problem = demand, scratch_for(self.net), timeline, envelope_arrays(net.fares), split
            for first in range(0, len(resources), BETWEEN_CLOCK_READINGS):
                if not deadline.passed:
                    kernel(*problem, resources[first : first + BETWEEN_CLOCK_READINGS], *rest)

        in_shares(work, len(net.resources))
