"""Drawing the customers of some streams, and taking those streams through the horizon."""

from threading import Lock

import numpy as np

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of, timeline_of
from rmlib.model.solvable import Solvable, once_per_network
from rmlib.recursions.envelope_kernels import envelope_arrays
from rmlib.recursions.work import looked_up_markets
from rmlib.simulation.booking_kernels import Batch, Customers, arrivals, book, sell
from rmlib.simulation.decision_kernels import Control
from rmlib.simulation.ledger import Ledger, closes_of, opening_state, spans
from rmlib.simulation.lookup_kernels import OfferLookup, build_lookup
from rmlib.simulation.luck import Valuation

BATCH_PERIODS = 1_000_000  # the periods of all the streams in memory at one time
LEAST_DRAWN = 200  # periods: with fewer, calling each stream's generator costs more than its draws
BELOW_ZERO = 1e-3  # in top fares: the lookup also covers costs this far below 0

# Threads that draw at the same time pass Python's lock back and forth, and take twice as long.
_DRAWING = Lock()


def customers_of(net: Solvable, valuation: Valuation, streams: range, seed: int) -> Customers:
    with _DRAWING:
        draws = _draws(_generators(streams, seed), net.periods)
    return arrivals(timeline_of(net), valuation.arrivals, draws)


def _generators(streams: range, seed: int) -> list[np.random.Generator]:
    return [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k,))) for k in streams]


def _draws(generators: list[np.random.Generator], periods: int) -> np.ndarray:
    draws = np.empty((len(generators), periods))
    for generator, row in zip(generators, draws, strict=True):
        generator.random(out=row)
    return draws


@once_per_network
def lookup_of(net: Solvable) -> OfferLookup:
    network = demand_of(net), scratch_for(net), supply_of(net), envelope_arrays(net.fares)
    lowest = -BELOW_ZERO * float(net.fares.max())
    return build_lookup(*network, looked_up_markets(net), timeline_of(net).rates, lowest)


class Sales:
    """What some streams have sold under one policy. Each thread needs its own.

    There is a `ledger` if the network overbooks, or if a policy wants to see what is `booked`.
    The kernels see the network as it is `counted` by the policy.
    """

    def __init__(
        self, net: Solvable, valuation: Valuation, streams: range, seed: int, booked: bool = False,
        counted: Solvable | None = None,
    ) -> None:  # fmt: skip
        self.net, self.valuation, self.ledger = net, valuation, None
        self._counted = counted = counted or net
        seats, sold = (
            np.tile(opening_state(counted), (len(streams), 1)),
            np.zeros(net.periods, np.int64),
        )
        self.batch = Batch(seats, np.zeros((len(streams), 3)), sold, np.zeros((0, 0), np.int32))
        if booked or net.overbooks:
            self.ledger = Ledger(net, counted, valuation.prices, streams, seed, seats, sold)
        self.network = demand_of(net), scratch_for(net), supply_of(counted)
        self.net_fares = valuation.net_fares(net)

    @property
    def remaining(self) -> np.ndarray:
        """By stream and resource: the capacity less the bookings on hand."""
        return self.batch.seats[:, : len(self.net.resources)]

    def play(
        self, control: Control, customers: Customers, first: int, last: int,
        rows: slice = slice(0, None),
    ) -> None:  # fmt: skip
        """The periods from `first` (from 0) to `last`. Without a ledger, for only some `rows`."""
        batch, rest = self.batch, (timeline_of(self.net), lookup_of(self.net), control)
        for begin, end in spans(self.net, first, last):
            part = Batch(batch.seats[rows], batch.money[rows], batch.sold, self.blank(end - begin))
            book(*self.network, *rest, begin, end, rows.start or 0, customers, part)
            self.record(begin, part.bought)

    def blank(self, periods: int) -> np.ndarray:
        """Room to note the sales of some periods, if they are to be recorded."""
        if self.ledger is None:
            return self.batch.bought
        return np.full((periods, len(self.batch.seats)), -1, np.int32)

    def record(self, first: int, bought: np.ndarray) -> None:
        """Enter the sales of some periods, after which a band may close."""
        if self.ledger is not None and len(bought):
            self.ledger.record(first, bought)
            if self.net.overbooks and (passed := first + len(bought)) in closes_of(self.net):
                self.network = *self.network[:2], supply_of(self._counted, passed)
                self.net_fares = self.valuation.net_fares(self.net, passed)


class Stepper(Sales):
    """Streams that move through the horizon together, for policies in batches and the environment.

    Their customers are those of `customers_of`, drawn a stretch of periods at a time, so that a
    long horizon does not limit the number of streams.
    """

    def __init__(
        self, net: Solvable, valuation: Valuation, streams: range, seed: int, booked: bool = False
    ) -> None:
        super().__init__(net, valuation, streams, seed, booked)
        self.period = 0  # the periods that have passed
        self.worth = np.zeros(len(streams))  # of the customers drawn so far
        self._generators = _generators(streams, seed)
        self._stretch = max(BATCH_PERIODS // len(streams), LEAST_DRAWN)

    def _advance(self) -> tuple[Customers, Batch]:
        """Move on by a period, and give it to the kernels as a horizon of that one period."""
        period, batch = self.period, self.batch
        row = period % self._stretch
        if not row:
            timeline = timeline_of(self.net)
            ahead = timeline._replace(block=timeline.block[period : period + self._stretch])
            draws = _draws(self._generators, len(ahead.block))
            self._drawn = arrivals(ahead, self.valuation.arrivals, draws)
            self.worth += self._drawn.worth
        self.period += 1
        return (
            Customers(self._drawn.segments[row:], self._drawn.choice_draws[row:], self.worth),
            Batch(batch.seats, batch.money, batch.sold[period:], self.blank(1)),
        )

    def sell(self, offers: np.ndarray) -> np.ndarray:
        """Play a period under these offers. By stream: the product that was bought, or -1."""
        bought = sell(*self.network, self.net_fares, offers, *self._advance())
        self.record(self.period - 1, bought[None])
        return bought

    def follow(self, control: Control) -> None:
        """Play a period under a rule that does not depend on the period."""
        timeline = timeline_of(self.net)
        timeline = timeline._replace(block=timeline.block[self.period :])
        customers, batch = self._advance()
        book(*self.network, timeline, lookup_of(self.net), control, 0, 1, 0, customers, batch)
        self.record(self.period - 1, batch.bought)
