"""The dynamic program of one resource, with the others at given prices.

With g the best gain of a period and delta_t(x) = V_t(x) - V_t(x - 1),

    V_t(x) = V_{t+1}(x) + g(delta_{t+1}(x)),

so the marginal values follow a recursion of their own. A step of n periods adds n times the gain
at the values after it. While it sells at most one unit, that keeps V concave and never lowers it:
marginal values only grow with the time left, and g falls in them. So a bound stays a bound.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply, Timeline
from rmlib.compiled.seat_table import SeatTable
from rmlib.model.losses import Bands
from rmlib.recursions.envelope_kernels import (
    EnvelopeArrays,
    best_line,
    charge_others,
    envelopes_at_prices,
    find_piece,
    gain_at,
    summed,
)
from rmlib.recursions.expected_shows import Overbooking


class PriceScenarios(NamedTuple):
    """The prices at which a dynamic program meets the resources outside it.

    Stretch k is periods `edges[k]` to `edges[k + 1]` (from 0), with equal rates and prices.
    """

    edges: np.ndarray
    row: np.ndarray  # by stretch: its row of `prices`
    prices: np.ndarray  # by row, equally likely scenario, and resource


@kernel
def solve_resources(
    demand: Demand, scratch: Scratch, supply: Supply, timeline: Timeline, arrays: EnvelopeArrays,
    scenarios: PriceScenarios, over: Overbooking, resources: np.ndarray, step_sales: np.ndarray,
    boundary_gains: np.ndarray, table: SeatTable, surplus: np.ndarray,
) -> None:  # fmt: skip
    """Fill these resources' columns of the table, each in steps of up to `step_sales` sales.

    `surplus` receives V, with every seat that has a column, less the gains at the resource's own
    price. The published boundary V(0) = 0 needs `boundary_gains`, from `gains_at_prices`.
    """
    market_start, merge = timeline.market_start, not len(boundary_gains)
    for resource in resources:
        markets = timeline.markets[market_start[resource] : market_start[resource + 1]]
        deltas = np.zeros(table.seat_start[resource + 1] - table.seat_start[resource])
        beyond = set_last_values(over, resource, deltas)
        for seats in range(len(deltas) if len(table.scale) else 0):
            table.values[0, table.seat_start[resource] + seats] = deltas[seats]
        before, last, constant, searched = np.zeros(len(deltas)), len(scenarios.row), 0.0, -1
        while last:
            first = last - 1
            while first and merge and _alike(timeline, scenarios, markets, first - 1, first):
                if _noise(over, timeline, resource, scenarios.edges[first]) > 0:
                    break
                first -= 1
            begin, end = scenarios.edges[first], scenarios.edges[last]
            _smooth(deltas, _noise(over, timeline, resource, end))
            prices = scenarios.prices[scenarios.row[first]]
            if searched < 0 or not _same_envelopes(timeline, scenarios, markets, first, searched):
                rates, searched = timeline.rates[timeline.block[begin]], first
                _open_bands(demand, supply, over.bands, markets, begin)
                envelopes = envelopes_at_prices(
                    demand, scratch, supply, arrays, markets, rates, resource, prices
                )
            for k, market in enumerate(markets):
                envelopes.weights[k] = _customer_ratio(timeline, scenarios, market, first, searched)
            pieces, closed, slack = summed(envelopes)
            priced = gain_at(pieces, closed, prices[0, resource])
            closed = gain_at(pieces, closed, beyond)
            if len(boundary_gains):
                closed = priced - slack - boundary_gains[first]
            constant += (end - begin) * (closed + slack - priced)
            run_back(
                table, resource, begin, end, step_sales[resource], pieces, closed, deltas, before
            )
            last = first
        surplus[resource] = constant + deltas.sum()


@inner_kernel
def set_last_values(over: Overbooking, resource: int, deltas: np.ndarray) -> float:
    """What the units are worth after the last period. Return the price of one beyond them."""
    if not len(over.beyond):
        return np.inf
    first = over.ending_start[resource]
    for unit in range(min(over.ending_start[resource + 1] - first, len(deltas) - 1)):
        deltas[unit + 1] = over.endings[first + unit]
    return over.beyond[resource]


@inner_kernel
def open_band(bands: Bands, product: int, passed: int) -> int:
    band = bands.start[product]
    while bands.close[band] <= passed:
        band += 1
    return band


@inner_kernel
def _open_bands(
    demand: Demand, supply: Supply, bands: Bands, markets: np.ndarray, passed: int
) -> None:
    for market in markets[: len(markets) if len(supply.shows) else 0]:
        for k in range(demand.product_start[market], demand.product_start[market + 1]):
            product = demand.products[k]
            band = open_band(bands, product, passed)
            supply.fares[product], supply.shows[product] = bands.fares[band], bands.shows[band]


@inner_kernel
def _noise(over: Overbooking, timeline: Timeline, resource: int, passed: int) -> float:
    """The variance of the news that comes once so many periods have passed."""
    if not len(over.noise) or passed == len(timeline.block):
        return 0.0
    block = timeline.block[passed - 1]
    return over.noise[block, resource] if timeline.block[passed] != block else 0.0


@inner_kernel
def _smooth(deltas: np.ndarray, variance: float) -> None:
    """The mean worth after a random walk of the units left. At each end, worth stays level."""
    walks = int(np.ceil(2 * variance))
    for _ in range(walks):
        below = deltas[1]
        for seats in range(1, len(deltas)):
            here, above = deltas[seats], deltas[min(seats + 1, len(deltas) - 1)]
            deltas[seats], below = here + variance / walks / 2 * (below - 2 * here + above), here


@kernel
def gains_at_prices(
    demand: Demand, scratch: Scratch, supply: Supply, timeline: Timeline, arrays: EnvelopeArrays,
    scenarios: PriceScenarios,
) -> np.ndarray:  # fmt: skip
    """By stretch: at least a period's best gain, with every resource at its price."""
    gains, markets = np.zeros(len(scenarios.row)), np.zeros(1, np.int64)
    for market in range(len(demand.logit)):
        markets[0], searched, gain = market, -1, 0.0
        for stretch in range(len(gains)):
            block = timeline.block[scenarios.edges[stretch]]
            if timeline.phase[block, market] < 0:
                continue
            if searched < 0 or not _same_envelopes(timeline, scenarios, markets, stretch, searched):
                prices = scenarios.prices[scenarios.row[stretch], 0]
                charge_others(demand, supply, arrays, market, -1, prices)
                a, _, slack = best_line(demand, scratch, arrays, market, timeline.rates[block], 0.0)
                searched, gain = stretch, a + slack
            gains[stretch] += gain * _customer_ratio(timeline, scenarios, market, stretch, searched)
    return gains


@inner_kernel
def _same_envelopes(
    timeline: Timeline, scenarios: PriceScenarios, markets: np.ndarray, one: int, other: int
) -> bool:
    """Whether two stretches have the same prices, and each market the same mix of customers."""
    first, second = timeline.block[scenarios.edges[one]], timeline.block[scenarios.edges[other]]
    same = scenarios.row[one] == scenarios.row[other]
    for market in markets:
        same &= timeline.phase[first, market] == timeline.phase[second, market]
    return same


@inner_kernel
def _customer_ratio(
    timeline: Timeline, scenarios: PriceScenarios, market: int, one: int, other: int
) -> float:
    """The market's customers in a period of one stretch, over those of another in its phase."""
    first, second = timeline.block[scenarios.edges[one]], timeline.block[scenarios.edges[other]]
    weight = timeline.weight[second, market]
    return timeline.weight[first, market] / weight if weight > 0 else 1.0


@inner_kernel
def _alike(
    timeline: Timeline, scenarios: PriceScenarios, markets: np.ndarray, one: int, other: int
) -> bool:
    """Whether these markets cannot tell two stretches apart."""
    alike = _same_envelopes(timeline, scenarios, markets, one, other)
    for market in markets:
        alike &= abs(_customer_ratio(timeline, scenarios, market, one, other) - 1) <= 1e-14
    return alike


@inner_kernel
def step_count(periods: int, pieces: np.ndarray, step_sales: float) -> int:
    """The fewest steps that each sell at most `step_sales`, or else last one period."""
    if pieces[0, 2] * periods <= step_sales:
        return 1
    return -(-periods // max(int(step_sales / pieces[0, 2]), 1))


@inner_kernel
def run_back(
    table: SeatTable, resource: int, begin: int, end: int, step_sales: float, pieces: np.ndarray,
    closed: float, deltas: np.ndarray, before: np.ndarray,
) -> None:  # fmt: skip
    """Carry `deltas` back over periods with one envelope, and write the table's rows among them."""
    start, clocks = table.seat_start[resource], table.clocks
    if not len(table.scale):
        for row in range(end - 1 - table.first, begin - 1 - table.first, -1):
            step(deltas, table.values[row, start : start + len(deltas)], pieces, closed, 1.0)
        return
    block, steps = clocks.block[begin], step_count(end - begin, pieces, step_sales)
    pace, scale, rows = clocks.pace[block, resource], table.scale[resource], len(table.values)
    left = max(clocks.left[block, resource] - (end - 1) * pace, 0.0)
    row = int(np.sqrt(left * scale) * (1 - 1e-9)) + 1
    for k in range(steps):
        length = (end - begin) * (k + 1) // steps - (end - begin) * k // steps
        step(deltas, before, pieces, closed, float(length))
        while pace > 0 and row < rows and row * row <= (left + length * pace) * scale * (1 + 1e-9):
            part = (row * row / scale - left) / (length * pace)
            for seats in range(len(deltas)):
                change = part * (deltas[seats] - before[seats])
                table.values[row, start + seats] = before[seats] + change
            row += 1
        left += length * pace
    if begin == table.first:  # the opening checkpoint, whatever rounding did to the clock
        for seats in range(len(deltas)):
            table.values[-1, start + seats] = deltas[seats]


@inner_kernel
def step(
    deltas: np.ndarray, saved: np.ndarray, pieces: np.ndarray, closed: float, length: float
) -> None:
    """One step back. `saved` receives the later values. Nearby seats share pieces."""
    piece, saved[0], below = 0, 0.0, closed
    low, high, a, q = np.inf, -np.inf, 0.0, 0.0
    for seats in range(1, len(deltas)):
        delta = saved[seats] = deltas[seats]
        if not low <= delta <= high:
            piece = find_piece(pieces, piece, delta)
            low, high = pieces[piece, 0], pieces[piece + 1, 0]
            a, q = pieces[piece, 1], pieces[piece, 2]
        gain = a - q * delta
        deltas[seats], below = delta + length * (gain - below), gain
