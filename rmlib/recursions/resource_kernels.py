"""The dynamic program of one resource, with the others at given prices.

With g the best gain of a period and delta_t(x) = V_t(x) - V_t(x - 1),

    V_t(x) = V_{t+1}(x) + g(delta_{t+1}(x)),

so the marginal values follow a recursion of their own. A step of n periods adds n times the gain
at the values after it. While it sells at most one unit, that keeps V concave and never lowers it:
marginal values only grow with the time left, and g falls in them. So a bound stays a bound.
"""

from typing import NamedTuple

import numpy as np

from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.seat_table import SeatTable
from rmlib.compiled.timeline import Timeline
from rmlib.recursions.envelope_kernels import Bench, envelope_at_prices, find_piece


class Outlook(NamedTuple):
    """Stretch k is periods `edges[k]` to `edges[k + 1]` (from 0), with equal rates and prices."""

    edges: np.ndarray
    row: np.ndarray  # by stretch: its row of `prices`
    prices: np.ndarray  # by row, equally likely scenario, and resource


@kernel
def solve_resources(
    d: Demand, w: Scratch, s: Supply, t: Timeline, b: Bench, o: Outlook, resources: np.ndarray,
    step_sales: np.ndarray, forgotten: np.ndarray, table: SeatTable, surplus: np.ndarray,
) -> None:  # fmt: skip
    """Fill these resources' columns of the table, each in steps of up to `step_sales` sales.

    `surplus` receives V, with every seat that has a column, less the gains at the resource's own
    price. The published boundary V(0) = 0 needs `forgotten`: by stretch, a period's whole gain.
    """
    for resource in resources:
        markets = t.markets[t.market_start[resource] : t.market_start[resource + 1]]
        deltas = np.zeros(table.seat_start[resource + 1] - table.seat_start[resource])
        before, last, constant = deltas.copy(), len(o.row), 0.0
        while last:
            first = last - 1
            while first and not len(forgotten) and _alike(t, o, markets, first - 1, first):
                first -= 1
            begin, end, prices = o.edges[first], o.edges[last], o.prices[o.row[first]]
            rates = t.rates[t.block[begin]]
            pieces, closed, slack = envelope_at_prices(d, w, s, b, markets, rates, resource, prices)
            priced = closed
            if prices[0, resource] < np.inf:
                piece = find_piece(pieces, 0, prices[0, resource])
                priced = pieces[piece, 1] - pieces[piece, 2] * prices[0, resource]
            if len(forgotten):
                closed = priced - slack - forgotten[first]
            constant += (end - begin) * (closed + slack - priced)
            run_back(
                table, resource, begin, end, step_sales[resource], pieces, closed, deltas, before
            )
            last = first
        surplus[resource] = constant + deltas.sum()


@inner_kernel
def _alike(t: Timeline, o: Outlook, markets: np.ndarray, one: int, other: int) -> bool:
    """Whether these markets cannot tell two stretches apart."""
    first, second = t.block[o.edges[one]], t.block[o.edges[other]]
    alike = o.row[one] == o.row[other]
    for market in markets:
        alike &= t.phase[first, market] == t.phase[second, market]
        weight = t.weight[first, market]
        alike &= abs(weight - t.weight[second, market]) <= 1e-14 * weight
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
    start, c = table.seat_start[resource], table.clocks
    if not len(table.scale):
        for row in range(end - 1 - table.first, begin - 1 - table.first, -1):
            step(deltas, table.values[row, start : start + len(deltas)], pieces, closed, 1.0)
        return
    block, steps = c.block[begin], step_count(end - begin, pieces, step_sales)
    pace, scale, rows = c.pace[block, resource], table.scale[resource], len(table.values)
    left = max(c.left[block, resource] - (end - 1) * pace, 0.0)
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
    """One step back, saving the values after it. Neighbouring seats lie on nearby pieces."""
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
