"""The dynamic program of two resources, with the others at given prices.

A market's gain in a period depends on what a unit of the first resource costs, a unit of the
second, and one of both. Where only one of the three matters, the gain is an envelope over that
one, as for a single resource. Elsewhere it is the highest of one plane per offer set, and in a
market with too many sets to list, a search in every cell.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import inner_kernel, kernel, shared_kernel
from rmlib.compiled.packed import Demand, Supply, Timeline
from rmlib.recursions.envelope_kernels import (
    EnvelopeArrays,
    charge_others,
    envelopes_at_prices,
    find_piece,
    rising_order,
    summed,
)
from rmlib.recursions.resource_kernels import PriceScenarios, step
from rmlib.recursions.state_kernels import Grid

# A market's kind. The first four are the `needs` that its products have, if they have only one.
# The next two group all the markets of each resource, whatever their kind.
NEITHER, FIRST, SECOND, BOTH, FIRST_ALONE, SECOND_ALONE, LISTED, SEARCHED = range(8)
SOLD_OUT = 1e100  # the cost of a unit that is not there; finite, so that selling none is free


class Pair(NamedTuple):
    """Two resources, and their markets sorted by how each one's gain is computed."""

    grid: Grid
    market_start: np.ndarray
    markets: np.ndarray  # by kind
    outside: np.ndarray  # by market: whether it uses a third resource
    steps: np.ndarray  # by stretch of the scenarios
    others: np.ndarray  # the scenarios' prices, with the pair's own at 0


class PairGain(NamedTuple):
    """A period's best gain in a pair's markets, as a function of what its units cost."""

    pieces: tuple[np.ndarray, ...]  # by kind, for the kinds that have an envelope
    closed: np.ndarray  # likewise: the gain when sold out
    constant: float  # of the markets that need neither, and the envelopes' slack
    starts: np.ndarray
    planes: np.ndarray  # by listed market
    searched: np.ndarray  # markets
    base: np.ndarray  # by scenario: their net fares
    needs: np.ndarray  # by product
    shows: np.ndarray  # likewise, if the network overbooks
    rates: np.ndarray


@kernel
def pair_gain(
    demand: Demand, scratch: Scratch, supply: Supply, arrays: EnvelopeArrays, pair: Pair,
    rates: np.ndarray, prices: np.ndarray, own_prices: np.ndarray,
) -> PairGain:  # fmt: skip
    """`prices` have the pair's own at 0. Each resource alone meets the other at `own_prices`."""
    one = pair.grid.resources[0]
    other = pair.grid.resources[1]
    varied = (-1, one, other, one, one, other)  # by kind: whose price its envelope follows
    pieces, closed, constant = [np.zeros((2, 3)) for _ in range(LISTED)], np.zeros(LISTED), 0.0
    for kind in range(LISTED):
        markets = pair.markets[pair.market_start[kind] : pair.market_start[kind + 1]]
        given = prices if kind < FIRST_ALONE else own_prices
        envelopes = envelopes_at_prices(
            demand, scratch, supply, arrays, markets, rates, varied[kind], given
        )
        pieces[kind], closed[kind], slack = summed(envelopes)
        constant += slack if kind < FIRST_ALONE else 0.0
    listed = pair.markets[pair.market_start[LISTED] : pair.market_start[SEARCHED]]
    searched = pair.markets[pair.market_start[SEARCHED] :]
    starts, planes = _list_planes(demand, scratch, supply, arrays, pair, listed, rates, prices)
    base = _net_fares(demand, supply, arrays, searched, prices)
    constant += closed[NEITHER]
    by_kind = pieces[0], pieces[1], pieces[2], pieces[3], pieces[4], pieces[5]
    return PairGain(
        by_kind,
        closed,
        constant,
        starts,
        planes,
        searched,
        base,
        pair.grid.needs,
        supply.shows,
        rates,
    )


@kernel
def solve_pair(
    demand: Demand, scratch: Scratch, supply: Supply, timeline: Timeline, arrays: EnvelopeArrays,
    scenarios: PriceScenarios, pair: Pair, periods: np.ndarray, table: np.ndarray,
) -> float:  # fmt: skip
    """Return V before the first period with every unit left.

    Each of `periods` must end a stretch. Row k of `table` receives V after period `periods[k]`
    less a constant, and less what the two resources' own programs give in the same steps.
    """
    grid, width = pair.grid, pair.grid.strides[0]
    values, costs, gains = (
        np.zeros((grid.tops[0] + 1, width)),
        np.zeros((4, width)),
        np.zeros(width),
    )
    alone = np.zeros(len(values)), np.zeros(width)
    saved, seen, row, total = np.zeros(len(values) + width), (-1, -1), len(periods) - 1, 0.0
    for stretch in range(len(scenarios.row) - 1, -1, -1):
        begin, end = scenarios.edges[stretch], scenarios.edges[stretch + 1]
        if row >= 0 and periods[row] == end - 1:
            _subtract(values, alone[0], alone[1], table[row])
            row -= 1
        block, price_row = timeline.block[begin], scenarios.row[stretch]
        if block != seen[0] or price_row != seen[1]:
            seen, prices = (block, price_row), (pair.others[price_row], scenarios.prices[price_row])
            gain = pair_gain(demand, scratch, supply, arrays, pair, timeline.rates[block], *prices)
        length = (end - begin) / pair.steps[stretch]
        for _ in range(pair.steps[stretch]):
            for units in range(len(values) - 1, -1, -1):  # so that the row below is still old
                below = values[max(units - 1, 0)]
                unit_costs(values[units], below, units == 0, SOLD_OUT, SOLD_OUT, costs, gains)
                add_gains(demand, scratch, arrays, gain, costs, gains)
                for y in range(width):
                    values[units, y] += length * gains[y]
            for axis in range(2):
                kind = FIRST_ALONE + axis
                step(alone[axis], saved, gain.pieces[kind], gain.closed[kind], length)
        total += (end - begin) * gain.constant
    return total + values[-1, -1]


@inner_kernel
def _subtract(values: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Take off the running sums of each resource's marginal values."""
    cell, of_first = 0, 0.0
    for x in range(len(first)):
        of_first, of_second = of_first + first[x], 0.0
        for y in range(len(second)):
            of_second += second[y]
            out[cell] = values[x, y] - of_first - of_second
            cell += 1


@kernel
def _net_fares(
    demand: Demand, supply: Supply, arrays: EnvelopeArrays, markets: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """By scenario, for the products of these markets. No rows, if there are none."""
    fares = np.zeros((len(prices) if len(markets) else 0, len(supply.fares)))
    for row in range(len(fares)):
        for market in markets:
            charge_others(demand, supply, arrays, market, -1, prices[row])
            first, last = demand.product_start[market], demand.product_start[market + 1]
            for product in demand.products[first:last]:
                fares[row, product] = arrays.base[product]
    return fares


@kernel
def _list_planes(
    demand: Demand, scratch: Scratch, supply: Supply, arrays: EnvelopeArrays, pair: Pair,
    markets: np.ndarray, rates: np.ndarray, prices: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """By offer set: the revenue, and the sales that need the first, the second and both.

    There is one group of them for each market and each scenario that it can tell apart.
    """
    room, groups = 0, 0
    for market in markets:
        products = demand.products[demand.product_start[market] : demand.product_start[market + 1]]
        room += len(prices) << len(products)
    starts, planes = np.zeros(len(markets) * len(prices) + 1, np.int64), np.empty((room, 4))
    for market in markets:
        distinct = len(prices) if pair.outside[market] else 1
        for row in range(distinct):
            charge_others(demand, supply, arrays, market, -1, prices[row])
            found = _offer_planes(
                demand, scratch, arrays, pair.grid, supply.shows, market, rates, 1 / distinct,
                planes[starts[groups] :],
            )  # fmt: skip
            starts[groups + 1] = starts[groups] + found
            groups += 1
    return starts[: groups + 1], planes


@kernel
def _offer_planes(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, grid: Grid, shows: np.ndarray,
    market: int, rates: np.ndarray, weight: float, planes: np.ndarray,
) -> int:  # fmt: skip
    """Write the planes that can win at the fares in `arrays`, and return their number."""
    products = np.zeros(demand.product_start[market + 1] - demand.product_start[market], np.int64)
    count = 0
    for product in demand.products[demand.product_start[market] : demand.product_start[market + 1]]:
        products[count], arrays.offer[product] = product, False
        count += arrays.base[product] > (0.0 if demand.logit[market] else -np.inf)
    by_offer, losses = np.zeros((1 << count, 4)), np.zeros(1 << count)
    for mask in range(len(by_offer)):
        for bit in range(count):
            arrays.offer[products[bit]] = mask >> bit & 1
        market_sales(demand, scratch, market, rates, arrays.offer, arrays.sales)
        for product in products[:count]:
            by_offer[mask, 0] += weight * arrays.sales[product] * arrays.base[product]
            if grid.needs[product]:
                takes = shows[product] if len(shows) else 1.0
                by_offer[mask, grid.needs[product]] += weight * arrays.sales[product] * takes
        losses[mask] = -by_offer[mask, 0]
    # No unit costs less than nothing, so a set that earns less and sells more never wins.
    count = 0
    for mask in rising_order(losses):
        plane, needed = by_offer[mask], True
        for other in planes[:count]:
            if other[1] <= plane[1] and other[2] <= plane[2] and other[3] <= plane[3]:
                needed = False
                break
        for column in range(4):
            planes[count, column] = plane[column]
        count += needed
    return count


@inner_kernel
def unit_costs(
    here: np.ndarray, below: np.ndarray, sold_out: bool, first_beyond: float, second_beyond: float,
    costs: np.ndarray, gains: np.ndarray,
) -> None:  # fmt: skip
    """Begin a row of states: `costs` receives what each kind of sale costs, and `gains` 0.

    A unit that is not there costs its resource's price `beyond` the last.
    Here and below, each loop is simple enough to run on vector instructions.
    """
    first, second, both = costs[FIRST], costs[SECOND][1:], costs[BOTH][1:]
    for y in range(len(gains)):
        gains[y], first[y] = 0.0, first_beyond if sold_out else here[y] - below[y]
    costs[SECOND, 0], costs[BOTH, 0] = second_beyond, min(first[0] + second_beyond, SOLD_OUT)
    more = here[1:]
    for y in range(len(gains) - 1):
        second[y] = more[y] - here[y]
    for y in range(len(gains) - 1):
        both[y] = first_beyond + second[y] if sold_out else more[y] - below[y]


@shared_kernel
def add_gains(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, gain: PairGain, costs: np.ndarray,
    gains: np.ndarray,
) -> None:  # fmt: skip
    """Add the gain at each column of `costs`, whose first row is room to work in."""
    for kind in (FIRST, SECOND, BOTH):
        _add_envelope(gain.pieces[kind], gain.closed[kind], costs[kind], gains)
    _add_planes(gain.starts, gain.planes, costs, gains)
    for scenario in range(len(gain.base)):
        _add_searched(
            demand, scratch, arrays, gain.searched, gain.rates, gain.base[scenario], gain.needs,
            gain.shows, 1 / len(gain.base), costs, gains,
        )  # fmt: skip


@inner_kernel
def _add_planes(starts: np.ndarray, planes: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    best, first, second, both = costs[NEITHER], costs[FIRST], costs[SECOND], costs[BOTH]
    for market in range(len(starts) - 1):
        for y in range(len(out)):
            best[y] = 0.0
        for k in range(starts[market], starts[market + 1]):
            a, q1, q2, q3 = planes[k, 0], planes[k, 1], planes[k, 2], planes[k, 3]
            for y in range(len(out)):
                gain = a - q1 * first[y] - q2 * second[y] - q3 * both[y]
                best[y] = gain if gain > best[y] else best[y]
        for y in range(len(out)):
            out[y] += best[y]


@inner_kernel
def _add_searched(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, markets: np.ndarray,
    rates: np.ndarray, base: np.ndarray, needs: np.ndarray, shows: np.ndarray, weight: float,
    costs: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """What a search cannot rule out is added too."""
    for market in markets:
        for y in range(len(out)):
            for k in range(demand.product_start[market], demand.product_start[market + 1]):
                product = demand.products[k]
                cost = costs[needs[product], y] if needs[product] else 0.0
                takes = shows[product] if len(shows) else 1.0
                arrays.fares[product] = base[product] - takes * cost if cost < SOLD_OUT else -np.inf
            found = search_market(
                demand, scratch, market, arrays.fares, rates, arrays.offer, EFFORT
            )
            out[y] += weight * found[1]


@inner_kernel
def _add_envelope(pieces: np.ndarray, closed: float, costs: np.ndarray, out: np.ndarray) -> None:
    piece, low, high, a, q = 0, np.inf, -np.inf, 0.0, 0.0
    if pieces[1, 0] == np.inf and pieces[0, 1] == 0 and closed == 0:
        return
    for y in range(len(out)):
        if not low <= costs[y] <= high:
            if costs[y] == SOLD_OUT:
                out[y] += closed
                continue
            piece = find_piece(pieces, piece, costs[y])
            low, high = pieces[piece, 0], min(pieces[piece + 1, 0], SOLD_OUT / 2)
            a, q = pieces[piece, 1], pieces[piece, 2]
        out[y] += a - q * costs[y]
