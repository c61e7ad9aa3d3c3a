"""The compiled booking process. One uniform draw per period settles who comes and what they buy."""

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.timeline import Timeline
from rmlib.policies.control import Control
from rmlib.policies.decision_kernels import decide


@kernel
def arrivals(t: Timeline, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From draws by stream and period: segments (-1 for none) and tastes, by period and stream.

    A taste is where the draw fell within its segment's interval, so it is uniform too.
    """
    streams, periods = draws.shape
    segments, tastes = np.full((periods, streams), -1, np.int32), np.zeros((periods, streams))
    block, ends = -1, np.zeros(0)
    for period in range(periods):
        if t.block[period] != block:
            block = t.block[period]
            ends = np.cumsum(t.rates[block])
        for stream in range(streams):
            draw, segment, span = draws[stream, period], 0, len(ends)
            while span > 1:  # a bisection without branches, which would be unpredictable
                half = span >> 1
                segment += half * (ends[segment + half - 1] <= draw)
                span -= half
            if draw < ends[segment] and t.segment_market[segment] >= 0:
                begin = ends[segment - 1] if segment else 0.0
                segments[period, stream] = segment
                tastes[period, stream] = (draw - begin) / (ends[segment] - begin)
    return segments, tastes


@inner_kernel
def purchase(d: Demand, segment: int, offer: np.ndarray, taste: float) -> int:
    """The product that a customer buys, or -1."""
    key = chance_key(d, segment, offer)
    for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
        taste -= chance(d, segment, entry, offer, key)
        if taste < 0:
            return d.entry_product[entry]
    return -1


@kernel
def book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, c: Control, first: int, last: int,
    first_stream: int, segments: np.ndarray, tastes: np.ndarray, seats: np.ndarray,
    revenues: np.ndarray, sold: np.ndarray,
) -> None:  # fmt: skip
    """Run some streams side by side, so that a period's seat values stay in the cache."""
    fares, offer = np.zeros(len(s.fares)), np.zeros(len(s.fares), np.bool_)
    _book(
        d, w, s, t, c, first, last, first_stream, segments, tastes, seats, revenues, sold, fares,
        offer,
    )  # fmt: skip


@inner_kernel
def _book(
    d: Demand, w: Scratch, s: Supply, t: Timeline, c: Control, first: int, last: int,
    first_stream: int, segments: np.ndarray, tastes: np.ndarray, seats: np.ndarray,
    revenues: np.ndarray, sold: np.ndarray, fares: np.ndarray, offer: np.ndarray,
) -> None:  # fmt: skip
    for period in range(first, last):
        rates = t.rates[t.block[period]]
        for stream in range(len(seats)):
            segment = segments[period, first_stream + stream]
            if segment < 0:
                continue
            market = t.segment_market[segment]
            decide(d, w, s, c, market, period, stream, rates, seats[stream], fares, offer)
            product = purchase(d, segment, offer, tastes[period, first_stream + stream])
            if product >= 0:
                revenues[stream] += s.fares[product]
                sold[period] += s.use_start[product + 1] - s.use_start[product]
                for use in range(s.use_start[product], s.use_start[product + 1]):
                    seats[stream, s.uses[use]] -= 1
