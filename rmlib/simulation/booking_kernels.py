"""The compiled booking process. One uniform draw per period settles who comes and what they buy."""

from typing import Any, NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key
from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply, Timeline
from rmlib.simulation.decision_kernels import BEST_OFFER, GRAIN, Control, decide, sale_cost
from rmlib.simulation.lookup_kernels import HEAD, OfferLookup

Position = Any  # an integer, often unsigned so that numba skips its check for a negative index
GUIDE_BITS = 24  # an arrival table's guide has at most 2 to this power of entries


class Customers(NamedTuple):
    """Who arrives, and the uniform number that settles each one's purchase.

    The period's draw picks a segment by the interval in which it falls. Its relative position in
    that interval is uniform again, and serves as the choice draw.
    """

    segments: np.ndarray  # by period and stream; -1 for nobody
    choice_draws: np.ndarray  # likewise
    worth: np.ndarray  # by stream: the sum of the given worth of those who came


class Batch(NamedTuple):
    """Some streams under one policy, changed in place as they run."""

    seats: np.ndarray  # by stream and resource
    money: np.ndarray  # by stream: revenue, and how far fares and net fares beat expectation
    sold: np.ndarray  # units by period, over all the streams
    bought: np.ndarray  # unless empty: by period of one call of `book`, and stream, what was sold


class ArrivalTable(NamedTuple):
    """Maps a uniform draw to a segment. Each array is by block, and then by segment or slot."""

    ends: np.ndarray  # the running sums of the rates, between a 0 and an infinity
    guide: np.ndarray  # for each of equal slots of the draw, the first segment that it can give
    worth: np.ndarray


def arrival_table(ends: np.ndarray, worth: np.ndarray) -> ArrivalTable:
    bits = min((4 * ends.shape[1]).bit_length(), GUIDE_BITS - len(ends).bit_length())
    slots = 2 ** max(bits, 0)  # a power of two, so that no draw is rounded
    guide = np.array(
        [row.searchsorted(np.arange(slots) / slots, "right") for row in ends], np.int32
    )
    framed = np.pad(ends, ((0, 0), (1, 1)), constant_values=(0.0, np.inf))
    return ArrivalTable(framed, guide, np.pad(worth, ((0, 0), (0, 1))))


@kernel
def arrivals(timeline: Timeline, table: ArrivalTable, draws: np.ndarray) -> Customers:
    """`draws` are by stream and period."""
    (streams, periods), slots = draws.shape, table.guide.shape[1]
    segments, choice_draws = np.empty((periods, streams), np.int32), np.empty((periods, streams))
    totals, one = np.zeros(streams), np.uint32(1)
    for tile in range(0, streams, 8):  # eight streams fill a cache line
        for period in range(periods):
            block = np.uint64(timeline.block[period])
            for row in range(tile, min(tile + 8, streams)):
                stream = np.uint64(row)
                draw = draws[stream, period]
                segment = np.uint64(table.guide[block, np.uint32(draw * slots)])
                while table.ends[block, segment + one] <= draw:
                    segment += one
                begin, end = table.ends[block, segment], table.ends[block, segment + one]
                segments[period, stream] = np.int32(segment) if end < np.inf else -1
                choice_draws[period, stream] = (draw - begin) / (end - begin)
                totals[stream] += table.worth[block, segment]
    return Customers(segments, choice_draws, totals)


@inner_kernel
def purchase(
    demand: Demand, scratch: Scratch, supply: Supply, segment: Position, offer: np.ndarray,
    net_fares: np.ndarray, choice_draw: float, money: np.ndarray,
) -> Position:  # fmt: skip
    """The product that a customer buys, or -1. `money` is the stream's row of a batch's."""
    bought: Position = -1
    key, fare, net_fare = chance_key(demand, scratch, segment, offer), 0.0, 0.0
    for entry in range(demand.entry_start[segment], demand.entry_start[segment + 1]):
        product = demand.entry_product[entry]
        share = chance(demand, scratch, segment, entry, offer, key)
        fare += share * supply.fares[product]
        net_fare += share * (net_fares[product] if offer[product] else 0.0)
        choice_draw -= share
        bought = np.int64(product) if (choice_draw < 0) & (bought < 0) else bought
    money[1] -= fare
    money[2] -= net_fare
    if bought >= 0:
        money[0] += supply.fares[bought]
        money[1] += supply.fares[bought]
        money[2] += net_fares[bought]
    return bought


@inner_kernel
def _purchase_by_lookup(
    demand: Demand, supply: Supply, pieces: np.ndarray, start: int, segment: Position, cost: float,
    choice_draw: float, money: np.ndarray,
) -> Position:  # fmt: skip
    """`purchase` under the best offer, when every sale has this cost."""
    piece, first = np.uint64(start), demand.entry_start[segment]
    size = np.uint64(demand.entry_start[segment + np.uint32(1)] - first)
    while pieces[piece] < cost:
        piece += size + np.uint64(HEAD)
    passed, sold = np.uint64(0), 0.0
    for k in range(piece + np.uint64(HEAD), piece + np.uint64(HEAD) + size):
        sold = pieces[k]
        passed += np.uint64(sold <= choice_draw)
    bought = passed < size
    product = demand.entry_product[first + min(passed, size - np.uint64(1))]
    fare, expected = bought * supply.fares[product], pieces[piece + np.uint64(1)]
    money[0] += fare
    money[1] += fare - expected
    money[2] += fare - expected - (bought - sold) * cost
    return np.int64(product) if bought else -1


@kernel
def book(
    demand: Demand, scratch: Scratch, supply: Supply, timeline: Timeline, lookup: OfferLookup,
    control: Control, first: int, last: int, first_stream: int, customers: Customers, batch: Batch,
) -> None:  # fmt: skip
    """Run some streams side by side, so that a period's seat values stay in the cache."""
    fares, offer = np.zeros(len(supply.fares)), np.zeros(len(supply.fares), np.bool_)
    _book(
        demand, scratch, supply, timeline, lookup, control, first, last, first_stream, customers,
        batch, fares, offer,
    )  # fmt: skip


@inner_kernel
def _book(
    demand: Demand, scratch: Scratch, supply: Supply, timeline: Timeline, lookup: OfferLookup,
    control: Control, first: int, last: int, first_stream: int, customers: Customers, batch: Batch,
    fares: np.ndarray, offer: np.ndarray,
) -> None:  # fmt: skip
    for period in range(first, last):
        rates, starts = timeline.rates[timeline.block[period]], lookup.start[timeline.block[period]]
        segments = customers.segments[period, first_stream:]
        choice_draws = customers.choice_draws[period, first_stream:]
        for stream in range(len(batch.seats)):
            if segments[stream] < 0 or timeline.segment_market[np.uint32(segments[stream])] < 0:
                continue
            segment, seats = np.uint32(segments[stream]), batch.seats[stream]
            money, choice_draw, cost = batch.money[stream], choice_draws[stream], -np.inf
            if control.rule == BEST_OFFER and starts[segment] >= 0:
                any_product = demand.entry_product[demand.entry_start[segment]]
                cost = sale_cost(supply, control, any_product, period, stream, seats) - control.tie
            if cost == np.inf:
                continue
            if cost >= lookup.lowest:
                product = _purchase_by_lookup(
                    demand, supply, lookup.pieces, starts[segment], segment, cost, choice_draw,
                    money,
                )  # fmt: skip
            else:
                market: Position = np.uint32(timeline.segment_market[segment])
                decide(
                    demand, scratch, supply, control, market, period, stream, rates, seats, fares,
                    offer,
                )  # fmt: skip
                product = purchase(
                    demand, scratch, supply, segment, offer, fares, choice_draw, money
                )
            if product >= 0:
                batch.sold[period] += take_units(supply, product, seats)
                if len(batch.bought):
                    batch.bought[period - first, stream] = product


@kernel
def sell(
    demand: Demand, scratch: Scratch, supply: Supply, net_fares: np.ndarray, offers: np.ndarray,
    customers: Customers, batch: Batch,
) -> np.ndarray:  # fmt: skip
    """The first period under given offers, of which a single row serves every stream.

    By stream: the product that was bought, or -1.
    """
    bought, offer = np.full(len(batch.seats), -1), np.zeros(len(supply.fares), np.bool_)
    _sell(demand, scratch, supply, net_fares, offers, customers, batch, offer, bought)
    return bought


@inner_kernel
def _sell(
    demand: Demand, scratch: Scratch, supply: Supply, net_fares: np.ndarray, offers: np.ndarray,
    customers: Customers, batch: Batch, offer: np.ndarray, bought: np.ndarray,
) -> None:  # fmt: skip
    for stream in range(len(batch.seats)):
        if customers.segments[0, stream] < 0:
            continue
        segment, seats = np.uint32(customers.segments[0, stream]), batch.seats[stream]
        wanted = offers[min(stream, len(offers) - 1)]
        for entry in range(demand.entry_start[segment], demand.entry_start[segment + 1]):
            product = demand.entry_product[entry]
            offer[product] = wanted[product] & has_units(supply, product, seats)
        choice_draw, money = customers.choice_draws[0, stream], batch.money[stream]
        bought[stream] = purchase(
            demand, scratch, supply, segment, offer, net_fares, choice_draw, money
        )
        if bought[stream] >= 0:
            batch.sold[0] += take_units(supply, bought[stream], seats)


@inner_kernel
def has_units(supply: Supply, product: Position, seats: np.ndarray) -> bool:
    left = True
    for use in range(supply.use_start[product], supply.use_start[product + 1]):
        resource = supply.uses[use]
        left &= seats[resource] > 0 or (len(supply.shows) > 0 and supply.overbooked[resource])
    return left


@inner_kernel
def take_units(supply: Supply, product: Position, seats: np.ndarray) -> int:
    for use in range(supply.use_start[product], supply.use_start[product + 1]):
        seats[supply.uses[use]] -= 1
        if len(supply.shows):
            grains = int(GRAIN * supply.shows[product] + 0.5)
            seats[len(supply.overbooked) + supply.uses[use]] -= grains
    return supply.use_start[product + 1] - supply.use_start[product]
