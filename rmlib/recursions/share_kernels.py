"""The dynamic program of one resource that earns only its share of each fare.

A link joins a resource to one of its markets, in the order of the timeline's `markets`. It has a
slot for each of the market's products, whether or not that product uses the resource.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Timeline
from rmlib.compiled.seat_table import SeatTable
from rmlib.recursions.envelope_kernels import (
    EnvelopeArrays,
    Envelopes,
    add_envelope,
    best_line,
    find_piece,
    gain_at,
    has_customers,
    merged_corners,
    summed,
)
from rmlib.recursions.expected_shows import Overbooking
from rmlib.recursions.resource_kernels import open_band, run_back, set_last_values, step, step_count

UNLIKELY = 1e-7  # a chance that the slopes ignore. The values ignore nothing.


class Split(NamedTuple):
    """Stretch k is periods `edges[k]` to `edges[k + 1]` (from 0), with equal rates and shares."""

    edges: np.ndarray
    row: np.ndarray  # by stretch: its row of `shares`
    shares: np.ndarray  # by row and slot
    slot_start: np.ndarray  # by link
    needs: np.ndarray  # by slot: whether the product uses the resource
    over: Overbooking  # a sale earns its band's shows times the share, plus its band's fare
    opening_start: np.ndarray
    opening: np.ndarray  # by resource: the chance of each number of units left, at the start


class Gain(NamedTuple):
    """A resource's envelope in one stretch."""

    pieces: np.ndarray
    closed: float  # with the resource sold out
    slack: float
    corners: list[tuple[float, float]]
    corner_start: np.ndarray  # by link of the resource


@inner_kernel
def _set_shares(
    demand: Demand, arrays: EnvelopeArrays, split: Split, market: int, link: int, stretch: int
) -> None:
    slot, shares = split.slot_start[link], split.shares[split.row[stretch]]
    for k in range(demand.product_start[market], demand.product_start[market + 1]):
        product, bands = demand.products[k], split.over.bands
        arrays.base[product], arrays.needs[product] = shares[slot], split.needs[slot]
        if len(bands.shows):
            band = open_band(bands, product, split.edges[stretch])
            arrays.base[product] = bands.shows[band] * shares[slot] + bands.fares[band]
            arrays.needs[product] *= bands.shows[band]
        slot += 1


@kernel
def _gain(
    demand: Demand, scratch: Scratch, timeline: Timeline, arrays: EnvelopeArrays, split: Split,
    resource: int, stretch: int,
) -> Gain:  # fmt: skip
    first = timeline.market_start[resource]
    count = timeline.market_start[resource + 1] - timeline.market_start[resource]
    totals, weights = np.zeros((count, 4)), np.zeros(count)
    corners, corner_start = [(0.0, 0.0) for _ in range(0)], np.zeros(count + 1, np.int64)
    rates = timeline.rates[timeline.block[split.edges[stretch]]]
    for k in range(count):
        market = timeline.markets[first + k]
        if has_customers(demand, market, rates):
            _set_shares(demand, arrays, split, market, first + k, stretch)
            add_envelope(demand, scratch, arrays, market, rates, 1.0, totals[k], corners)
        weights[k], corner_start[k + 1] = 1.0, len(corners)
    envelopes = Envelopes(totals, merged_corners(corners, corner_start), weights)
    pieces, closed, slack = summed(envelopes)
    if len(split.over.beyond):
        closed = gain_at(pieces, closed, split.over.beyond[resource])
    return Gain(pieces, closed, slack, corners, corner_start)


@inner_kernel
def _opening_worth(split: Split, resource: int, deltas: np.ndarray) -> float:
    """What the units at the start are expected to add to V with none."""
    chances = split.opening[split.opening_start[resource] : split.opening_start[resource + 1]]
    worth, total = 0.0, 0.0
    for seats in range(len(deltas)):
        worth += deltas[seats]
        total += chances[seats] * worth
    return total


@kernel
def solve_shares(
    demand: Demand, scratch: Scratch, timeline: Timeline, arrays: EnvelopeArrays, split: Split,
    resources: np.ndarray, step_sales: np.ndarray, table: SeatTable, values: np.ndarray,
) -> None:  # fmt: skip
    """Fill these resources' columns of the table. `values` receives V at the opening."""
    for resource in resources:
        deltas = np.zeros(table.seat_start[resource + 1] - table.seat_start[resource])
        before, sold_out = np.zeros(len(deltas)), 0.0
        set_last_values(split.over, resource, deltas)
        for stretch in range(len(split.row) - 1, -1, -1):
            gain = _gain(demand, scratch, timeline, arrays, split, resource, stretch)
            begin, end, most = split.edges[stretch], split.edges[stretch + 1], step_sales[resource]
            run_back(table, resource, begin, end, most, gain.pieces, gain.closed, deltas, before)
            sold_out += (end - begin) * (gain.closed + gain.slack)
        values[resource] = sold_out + _opening_worth(split, resource, deltas)


@kernel
def share_slopes(
    demand: Demand, scratch: Scratch, timeline: Timeline, arrays: EnvelopeArrays, split: Split,
    resources: np.ndarray, step_sales: float, seats: np.ndarray, values: np.ndarray,
    sales: np.ndarray,
) -> None:  # fmt: skip
    """`values` receives each V, and `sales` its slope in the shares: the sales that it expects."""
    lengths = split.edges[1:] - split.edges[:-1]
    for resource in resources:
        gains = [
            _gain(demand, scratch, timeline, arrays, split, resource, k)
            for k in range(len(lengths))
        ]
        ends = np.zeros(len(lengths) + 1, np.int64)
        for k, gain in enumerate(gains):
            ends[k + 1] = ends[k] + step_count(lengths[k], gain.pieces, step_sales)
        deltas, after = np.zeros(seats[resource] + 1), np.empty((ends[-1], seats[resource] + 1))
        sold_out, beyond = 0.0, set_last_values(split.over, resource, deltas)
        for k in range(len(lengths) - 1, -1, -1):
            gain, length = gains[k], lengths[k] / (ends[k + 1] - ends[k])
            for number in range(ends[k + 1] - 1, ends[k] - 1, -1):
                step(deltas, after[number], gain.pieces, gain.closed, length)
            sold_out += lengths[k] * (gain.closed + gain.slack)
        values[resource] = sold_out + _opening_worth(split, resource, deltas)
        first = split.opening_start[resource]
        chances = split.opening[first : first + len(deltas)].copy()
        for k, gain in enumerate(gains):
            time, length = np.zeros(len(gain.pieces)), lengths[k] / (ends[k + 1] - ends[k])
            for number in range(ends[k], ends[k + 1]):
                _step_forward(chances, after[number], gain.pieces, length, time)
            if beyond < np.inf:  # it never sells out
                time[find_piece(gain.pieces, 0, beyond)] += time[-1]
                time[-1] = 0.0
            _add_sales(
                demand, scratch, timeline, arrays, split, resource, k, gain, time,
                sales[split.row[k]],
            )  # fmt: skip


@inner_kernel
def _step_forward(
    chances: np.ndarray, deltas: np.ndarray, pieces: np.ndarray, length: float, time: np.ndarray
) -> None:
    """Move the chance of each number of seats on. `time` sums the periods on each piece, and in
    its last place those sold out."""
    piece = 0
    time[-1] += length * chances[0]
    for seats in range(1, len(chances)):
        chance = chances[seats]
        if chance > UNLIKELY:
            piece = find_piece(pieces, piece, deltas[seats])
            time[piece] += length * chance
            chances[seats - 1] += length * chance * pieces[piece, 2]
            chances[seats] = chance - length * chance * pieces[piece, 2]


@kernel
def _add_sales(
    demand: Demand, scratch: Scratch, timeline: Timeline, arrays: EnvelopeArrays, split: Split,
    resource: int, stretch: int, gain: Gain, time: np.ndarray, sales: np.ndarray,
) -> None:  # fmt: skip
    """Between two of its own corners a market offers one set, for as long as `time` says."""
    first = timeline.market_start[resource]
    rates = timeline.rates[timeline.block[split.edges[stretch]]]
    for link in range(first, timeline.market_start[resource + 1]):
        market, piece, low = timeline.markets[link], 0, 0.0
        if not has_customers(demand, market, rates):
            continue
        _set_shares(demand, arrays, split, market, link, stretch)
        last = gain.corner_start[link - first + 1]
        for corner in range(gain.corner_start[link - first], last + 2):
            high = gain.corners[corner][0] if corner < last else np.inf
            periods = time[-1] if corner > last else 0.0
            while gain.pieces[piece, 0] < high:
                periods += time[piece]
                piece += 1
            if periods > UNLIKELY:
                best_line(demand, scratch, arrays, market, rates, (low + high) / 2)
                slot = split.slot_start[link] - np.int64(demand.product_start[market])
                for k in range(demand.product_start[market], demand.product_start[market + 1]):
                    product, bands, shows = demand.products[k], split.over.bands, 1.0
                    if len(bands.shows):
                        shows = bands.shows[open_band(bands, product, split.edges[stretch])]
                    sales[slot + k] += periods * arrays.sales[product] * shows
            low = high
