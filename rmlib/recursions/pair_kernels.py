"""The dynamic program of two resources, with the others at fixed prices.

A market's gain in a period depends on what a unit of the first resource costs, a unit of the
second, and one of both. Where only one of the three matters, the gain is an envelope over that
one, as for a single resource. Elsewhere it is the highest of one plane per offer set, and in a
market with too many sets to list, a search in every cell.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.timeline import Timeline
from rmlib.recursions.envelope_kernels import Bench, envelope_at_prices, find_piece
from rmlib.recursions.state_kernels import Grid, add_best_gains

# A market's kind. The first four are the `needs` that its products have, if they have only one.
NEITHER, FIRST, SECOND, BOTH, LISTED, SEARCHED = range(6)
SOLD_OUT = 1e100  # the cost of a unit that is not there; finite, so that selling none is free


class Pair(NamedTuple):
    grid: Grid
    kinds: np.ndarray  # by market
    prices: np.ndarray  # one row, by resource; 0 for the two
    base: np.ndarray  # by product: its fare net of those prices


@kernel
def solve_pair(
    d: Demand, w: Scratch, s: Supply, t: Timeline, b: Bench, p: Pair, periods: np.ndarray,
    table: np.ndarray,
) -> float:  # fmt: skip
    """Return V before the first period with every unit left.

    Row k of `table` receives V after period `periods[k]`, less a constant.
    """
    g, markets = p.grid, [np.flatnonzero(p.kinds == kind) for kind in range(6)]
    varied = (-1, g.resources[0], g.resources[1], g.resources[0])
    pieces = [np.zeros((2, 3)) for _ in range(4)]
    after, now = np.zeros(table.shape[1]), np.zeros(table.shape[1])
    closed, work = np.zeros(4), np.zeros((4, g.strides[0]))
    starts, planes = np.zeros(1, np.int64), np.zeros((0, 4))
    block, row, constant, total = -1, len(periods) - 1, 0.0, 0.0
    for period in range(len(t.block) - 1, -1, -1):
        if row >= 0 and periods[row] == period:
            table[row] = after
            row -= 1
        if t.block[period] != block:
            block, constant = t.block[period], 0.0
            for kind in range(4):
                pieces[kind], closed[kind], slack = envelope_at_prices(
                    d, w, s, b, markets[kind], t.rates[block], varied[kind], p.prices
                )
                constant += slack
            constant += closed[NEITHER]
            starts, planes = _list_planes(d, p, markets[LISTED], t.rates[block])
        _step(
            after, (pieces[0], pieces[1], pieces[2], pieces[3]), closed, starts, planes, work, now
        )
        if len(markets[SEARCHED]):
            rates = t.rates[block]
            add_best_gains(d, w, g, markets[SEARCHED], rates, p.base, after, 0, len(now), 0, now)
        after, now, total = now, after, total + constant
    return total + after[-1]


@kernel
def _list_planes(
    d: Demand, p: Pair, markets: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By market and offer set: the revenue, and the sales that need the first, second and both."""
    sizes = d.product_start[markets + 1].astype(np.int64) - d.product_start[markets]
    starts, planes = np.zeros(len(markets) + 1, np.int64), np.zeros(((1 << sizes).sum(), 4))
    offer, sales, count = np.zeros(len(p.base), np.bool_), np.zeros(len(p.base)), 0
    for index, market in enumerate(markets):
        products = d.products[d.product_start[market] : d.product_start[market + 1]]
        products = products[p.base[products] > (0.0 if d.logit[market] else -np.inf)]
        by_offer = np.zeros((1 << len(products), 4))
        for mask in range(len(by_offer)):
            for bit, product in enumerate(products):
                offer[product] = mask >> bit & 1
            market_sales(d, market, rates, offer, sales)
            for product in products:
                by_offer[mask, 0] += sales[product] * p.base[product]
                if p.grid.needs[product]:
                    by_offer[mask, p.grid.needs[product]] += sales[product]
        # No unit costs less than nothing, so a set that earns less and sells more never wins.
        for plane in by_offer[np.argsort(-by_offer[:, 0])]:
            needed = True
            for other in planes[starts[index] : count]:
                if other[1] <= plane[1] and other[2] <= plane[2] and other[3] <= plane[3]:
                    needed = False
                    break
            if needed:
                planes[count] = plane
                count += 1
        starts[index + 1] = count
    return starts, planes


@inner_kernel
def _step(
    after: np.ndarray, pieces: tuple[np.ndarray, ...], closed: np.ndarray, starts: np.ndarray,
    planes: np.ndarray, work: np.ndarray, now: np.ndarray,
) -> None:  # fmt: skip
    """One period, row by row, in loops simple enough to run as vectors."""
    best, first, second, both = work[0], work[FIRST], work[SECOND], work[BOTH]
    width = len(best)
    for begin in range(0, len(after), width):
        here, out = after[begin : begin + width], now[begin : begin + width]
        below = after[max(begin - width, 0) :]
        for y in range(width):
            out[y], first[y] = here[y], here[y] - below[y] if begin else SOLD_OUT
        second[0] = both[0] = SOLD_OUT
        for y in range(width - 1):
            second[y + 1] = here[y + 1] - here[y]
            both[y + 1] = here[y + 1] - below[y] if begin else SOLD_OUT
        for kind in (FIRST, SECOND, BOTH):
            _add_envelope(pieces[kind], closed[kind], work[kind], out)
        for market in range(len(starts) - 1):
            for y in range(width):
                best[y] = 0.0
            for k in range(starts[market], starts[market + 1]):
                a, q1, q2, q3 = planes[k, 0], planes[k, 1], planes[k, 2], planes[k, 3]
                for y in range(width):
                    gain = a - q1 * first[y] - q2 * second[y] - q3 * both[y]
                    best[y] = gain if gain > best[y] else best[y]
            for y in range(width):
                out[y] += best[y]


@inner_kernel
def _add_envelope(pieces: np.ndarray, closed: float, costs: np.ndarray, out: np.ndarray) -> None:
    piece, low, high, a, q = 0, np.inf, -np.inf, 0.0, 0.0
    if pieces[1, 0] == np.inf and pieces[0, 1] == 0 and closed == 0:
        return
    for y in range(len(costs)):
        if not low <= costs[y] <= high:
            if costs[y] == SOLD_OUT:
                out[y] += closed
                continue
            piece = find_piece(pieces, piece, costs[y])
            low, high = pieces[piece, 0], min(pieces[piece + 1, 0], SOLD_OUT / 2)
            a, q = pieces[piece, 1], pieces[piece, 2]
        out[y] += a - q * costs[y]
