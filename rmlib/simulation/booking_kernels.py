"""The compiled booking process. One uniform draw per period settles who comes and what they buy."""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.timeline import Timeline
from rmlib.policies.control import Control
from rmlib.policies.decision_kernels import decide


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


@kernel
def arrivals(t: Timeline, ends: np.ndarray, worth: np.ndarray, draws: np.ndarray) -> Customers:
    """`draws` are by stream and period. The running sums of the rates, `ends`, and `worth` are
    by block and segment."""
    streams, periods = draws.shape
    segments, tastes = np.full((periods, streams), -1, np.int32), np.zeros((periods, streams))
    totals = np.zeros(streams)
    for period in range(periods):
        block = np.uint64(t.block[period])
        for stream in range(streams):
            draw, segment, span = draws[stream, period], np.uint64(0), np.uint64(ends.shape[1])
            while span > 1:  # a bisection without branches, which would be unpredictable
                half = span >> np.uint64(1)
                segment += half * np.uint64(ends[block, segment + half - np.uint64(1)] <= draw)
                span -= half
            end = ends[block, segment]
            if draw < end and t.segment_market[segment] >= 0:
                begin = ends[block, segment - np.uint64(1)] if segment else 0.0
                segments[period, stream] = segment
                tastes[period, stream] = (draw - begin) / (end - begin)
                totals[stream] += worth[block, segment]
    return Customers(segments, tastes, totals)


@inner_kernel
def purchase(
    d: Demand, s: Supply, segment: int, offer: np.ndarray, net_fares: np.ndarray, taste: float,
    money: np.ndarray,
) -> int:  # fmt: skip
    """The product that a customer buys, or -1. `money` is the stream's row of a batch's."""
    key, bought, fare, net_fare = chance_key(d, segment, offer), -1, 0.0, 0.0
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


@kernel
def book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, c: Control, first: int, last: int,
    first_stream: int, customers: Customers, batch: Batch,
) -> None:  # fmt: skip
    """Run some streams side by side, so that a period's seat values stay in the cache."""
    fares, offer = np.zeros(len(s.fares)), np.zeros(len(s.fares), np.bool_)
    _book(d, w, s, t, c, first, last, first_stream, customers, batch, fares, offer)


@inner_kernel
def _book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, c: Control, first: int, last: int,
    first_stream: int, customers: Customers, batch: Batch, fares: np.ndarray, offer: np.ndarray,
) -> None:  # fmt: skip
    for period in range(first, last):
        rates = t.rates[t.block[period]]
        segments = customers.segments[period, first_stream:]
        tastes = customers.tastes[period, first_stream:]
        for stream in range(len(batch.seats)):
            if segments[stream] < 0:
                continue
            segment, seats = np.uint32(segments[stream]), batch.seats[stream]
            market = np.uint32(t.segment_market[segment])
            decide(d, w, s, c, market, period, stream, rates, seats, fares, offer)
            product = purchase(d, s, segment, offer, fares, tastes[stream], batch.money[stream])
            if product >= 0:
                batch.sold[period] += s.use_start[product + 1] - s.use_start[product]
                for use in range(s.use_start[product], s.use_start[product + 1]):
                    seats[s.uses[use]] -= 1
