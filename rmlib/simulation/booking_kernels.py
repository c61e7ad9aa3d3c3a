"""The compiled booking process. One uniform draw per period settles who comes and what they buy."""

from typing import Any, NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key
from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.compiled.timeline import Timeline
from rmlib.policies.control import BEST_OFFER, Control
from rmlib.policies.decision_kernels import decide, sale_cost
from rmlib.simulation.ladder_kernels import HEAD, Ladders

Position = Any  # an integer, often unsigned so that numba skips its check for a negative index
GUIDE_BITS = 24  # the door's guide has at most 2 to this power of entries


class Customers(NamedTuple):
    """A taste is where the draw fell within its segment's interval, so it is uniform too."""

    segments: np.ndarray  # by period and stream; -1 for nobody
    tastes: np.ndarray  # likewise
    worth: np.ndarray  # by stream: the sum of the given worth of those who came


class Batch(NamedTuple):
    """Some streams under one policy, changed in place as they run."""

    seats: np.ndarray  # by stream and resource
    money: np.ndarray  # by stream: revenue, and how far fares and net fares beat expectation
    sold: np.ndarray  # units by period, over all the streams


class Door(NamedTuple):
    """Who a draw brings in. Each array is by block, and then by segment or by slot."""

    ends: np.ndarray  # the running sums of the rates, between a 0 and an infinity
    guide: np.ndarray  # for each of equal slots of the draw, the first segment that it can bring
    worth: np.ndarray


def door_of(ends: np.ndarray, worth: np.ndarray) -> Door:
    bits = min((4 * ends.shape[1]).bit_length(), GUIDE_BITS - len(ends).bit_length())
    slots = 2 ** max(bits, 0)  # a power of two, so that no draw is rounded
    guide = np.array(
        [row.searchsorted(np.arange(slots) / slots, "right") for row in ends], np.int32
    )
    framed = np.pad(ends, ((0, 0), (1, 1)), constant_values=(0.0, np.inf))
    return Door(framed, guide, np.pad(worth, ((0, 0), (0, 1))))


@kernel
def arrivals(t: Timeline, door: Door, draws: np.ndarray) -> Customers:
    """`draws` are by stream and period."""
    (streams, periods), slots = draws.shape, door.guide.shape[1]
    segments, tastes = np.empty((periods, streams), np.int32), np.empty((periods, streams))
    totals, one = np.zeros(streams), np.uint32(1)
    for tile in range(0, streams, 8):  # a cache line of tastes, and as many of draws
        for period in range(periods):
            block = np.uint64(t.block[period])
            for row in range(tile, min(tile + 8, streams)):
                stream = np.uint64(row)
                draw = draws[stream, period]
                segment = np.uint64(door.guide[block, np.uint32(draw * slots)])
                while door.ends[block, segment + one] <= draw:
                    segment += one
                begin, end = door.ends[block, segment], door.ends[block, segment + one]
                segments[period, stream] = np.int32(segment) if end < np.inf else -1
                tastes[period, stream] = (draw - begin) / (end - begin)
                totals[stream] += door.worth[block, segment]
    return Customers(segments, tastes, totals)


@inner_kernel
def purchase(
    d: Demand, s: Supply, segment: Position, offer: np.ndarray, net_fares: np.ndarray,
    taste: float, money: np.ndarray,
) -> Position:  # fmt: skip
    """The product that a customer buys, or -1. `money` is the stream's row of a batch's."""
    bought: Position = -1
    key, fare, net_fare = chance_key(d, segment, offer), 0.0, 0.0
    for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
        product, share = d.entry_product[entry], chance(d, segment, entry, offer, key)
        fare += share * s.fares[product]
        net_fare += share * (net_fares[product] if offer[product] else 0.0)
        taste -= share
        bought = np.int64(product) if (taste < 0) & (bought < 0) else bought
    money[1] -= fare
    money[2] -= net_fare
    if bought >= 0:
        money[0] += s.fares[bought]
        money[1] += s.fares[bought]
        money[2] += net_fares[bought]
    return bought


@inner_kernel
def _purchase_on_ladder(
    d: Demand, s: Supply, rungs: np.ndarray, start: int, segment: Position, cost: float,
    taste: float, money: np.ndarray,
) -> Position:  # fmt: skip
    """`purchase` under the best offer, when every sale has this cost."""
    rung, first = np.uint64(start), d.entry_start[segment]
    size = np.uint64(d.entry_start[segment + np.uint32(1)] - first)
    while rungs[rung] < cost:
        rung += size + np.uint64(HEAD)
    passed, sold = np.uint64(0), 0.0
    for k in range(rung + np.uint64(HEAD), rung + np.uint64(HEAD) + size):
        sold = rungs[k]
        passed += np.uint64(sold <= taste)
    bought = passed < size
    product = d.entry_product[first + min(passed, size - np.uint64(1))]
    fare, expected = bought * s.fares[product], rungs[rung + np.uint64(1)]
    money[0] += fare
    money[1] += fare - expected
    money[2] += fare - expected - (bought - sold) * cost
    return np.int64(product) if bought else -1


@kernel
def book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, ladders: Ladders, c: Control, first: int,
    last: int, first_stream: int, customers: Customers, batch: Batch,
) -> None:  # fmt: skip
    """Run some streams side by side, so that a period's seat values stay in the cache."""
    fares, offer = np.zeros(len(s.fares)), np.zeros(len(s.fares), np.bool_)
    _book(d, w, s, t, ladders, c, first, last, first_stream, customers, batch, fares, offer)


@inner_kernel
def _book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, ladders: Ladders, c: Control, first: int,
    last: int, first_stream: int, customers: Customers, batch: Batch, fares: np.ndarray,
    offer: np.ndarray,
) -> None:  # fmt: skip
    for period in range(first, last):
        rates, starts = t.rates[t.block[period]], ladders.start[t.block[period]]
        segments = customers.segments[period, first_stream:]
        tastes = customers.tastes[period, first_stream:]
        for stream in range(len(batch.seats)):
            if segments[stream] < 0 or t.segment_market[np.uint32(segments[stream])] < 0:
                continue
            segment, seats = np.uint32(segments[stream]), batch.seats[stream]
            money, taste, cost = batch.money[stream], tastes[stream], -np.inf
            if c.rule == BEST_OFFER and starts[segment] >= 0:
                any_product = d.entry_product[d.entry_start[segment]]
                cost = sale_cost(s, c, any_product, period, stream, seats) - c.tie
            if cost == np.inf:
                continue
            if cost >= ladders.lowest:
                product = _purchase_on_ladder(
                    d, s, ladders.rungs, starts[segment], segment, cost, taste, money
                )
            else:
                market: Position = np.uint32(t.segment_market[segment])
                decide(d, w, s, c, market, period, stream, rates, seats, fares, offer)
                product = purchase(d, s, segment, offer, fares, taste, money)
            if product >= 0:
                batch.sold[period] += s.use_start[product + 1] - s.use_start[product]
                for use in range(s.use_start[product], s.use_start[product + 1]):
                    seats[s.uses[use]] -= 1
