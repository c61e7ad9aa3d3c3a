"""A period's best gain as a function of one resource's price.

Offer set S earns a(S) - q(S) delta when the resource costs delta, so the best of them is convex and
piecewise linear in delta. Its corners are found with two searches each.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply

PROHIBITIVE = 1e8  # in top fares: above what any seat can be worth


class EnvelopeArrays(NamedTuple):
    """One thread's arrays by product. The caller sets `base` and `needs` for the market in hand."""

    base: np.ndarray  # what a sale earns, before the price of the resource
    needs: np.ndarray  # the chance that it takes a unit of the resource
    fares: np.ndarray
    sales: np.ndarray
    offer: np.ndarray
    highest: float  # a price at which nothing is sold


class Envelopes(NamedTuple):
    """Several markets' envelopes, kept apart so that they can be summed with other weights."""

    totals: np.ndarray  # by market, as `add_envelope` leaves them
    corners: np.ndarray  # as `merged_corners` gives them
    weights: np.ndarray  # by market


def envelope_arrays(fares: np.ndarray) -> EnvelopeArrays:
    base, needs, net_fares, sales = np.zeros((4, len(fares)))
    offer = np.zeros(len(fares), bool)
    return EnvelopeArrays(base, needs, net_fares, sales, offer, PROHIBITIVE * fares.max())


@inner_kernel
def charge_others(
    demand: Demand, supply: Supply, arrays: EnvelopeArrays, market: int, resource: int,
    prices: np.ndarray,
) -> None:  # fmt: skip
    """Set `arrays` to the fares net of the other resources. An infinite price closes one."""
    for k in range(demand.product_start[market], demand.product_start[market + 1]):
        product = demand.products[k]
        arrays.base[product], arrays.needs[product] = supply.fares[product], 0.0
        takes = supply.shows[product] if len(supply.shows) else 1.0
        for use in range(supply.use_start[product], supply.use_start[product + 1]):
            if supply.uses[use] == resource:
                arrays.needs[product] = takes
            else:
                arrays.base[product] -= takes * prices[supply.uses[use]]


@kernel
def best_line(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, market: int, rates: np.ndarray,
    delta: float,
) -> tuple[float, float, float]:  # fmt: skip
    """(a, q, slack) of the best offer at the price `delta`, whose sales are left in `arrays`.

    The slack is what the search could not rule out.
    """
    return _best_line(demand, scratch, arrays, market, rates, delta)


@inner_kernel
def _best_line(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, market: int, rates: np.ndarray,
    delta: float,
) -> tuple[float, float, float]:  # fmt: skip
    first, last = demand.product_start[market], demand.product_start[market + 1]
    for k in range(first, last):
        product = demand.products[k]
        needs = arrays.needs[product]
        arrays.fares[product] = arrays.base[product] - (needs * delta if needs > 0 else 0.0)
    value, upper = search_market(demand, scratch, market, arrays.fares, rates, arrays.offer, EFFORT)
    market_sales(demand, scratch, market, rates, arrays.offer, arrays.sales)
    a, q = 0.0, 0.0
    for k in range(first, last):
        product = demand.products[k]
        if arrays.offer[product]:
            a += arrays.sales[product] * arrays.base[product]
            q += arrays.sales[product] * arrays.needs[product]
    return a, q, upper - value


@kernel
def add_envelope(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, market: int, rates: np.ndarray,
    weight: float, totals: np.ndarray, corners: list[tuple[float, float]],
) -> None:  # fmt: skip
    """Add `weight` times a market's envelope to a sum of them.

    `totals` holds a and q at delta = 0, the gain with the resource sold out, and the slack.
    Each of the `corners` is a delta, and the fall in q there. The market's own come in order.
    """
    a, q, slack = best_line(demand, scratch, arrays, market, rates, 0.0)
    closed, _, unproven = (
        best_line(demand, scratch, arrays, market, rates, np.inf) if q > 0 else (a, q, slack)
    )
    last = (closed, 0.0, unproven)
    if not demand.logit[market]:  # a product that nobody buys may still draw sales to the others
        closed, _, unproven = best_line(demand, scratch, arrays, market, rates, np.inf)
        last = best_line(demand, scratch, arrays, market, rates, arrays.highest)
    totals[0] += weight * a
    totals[1] += weight * q
    totals[2] += weight * closed
    slack, left, noise = max(slack, unproven, last[2]), 0.0, 1e-13 * abs(a)
    pending = [(last[0], last[1], arrays.highest)]  # lines to the right, with their delta
    while pending:
        next_a, next_q, right = pending[-1]
        if next_q < q:
            delta = min(max((a - next_a) / (q - next_q), left), right)
            line = best_line(demand, scratch, arrays, market, rates, delta)
            excess = line[0] - a - (line[1] - q) * delta
            if excess > noise and next_q < line[1] < q:
                pending.append((line[0], line[1], delta))
                continue
            slack = max(slack, line[2] + excess)
            corners.append((delta, weight * (q - next_q)))
            a, q, left = a - (q - next_q) * delta, next_q, delta
        pending.pop()
    totals[3] += weight * slack


@kernel
def merged_corners(corners: list[tuple[float, float]], corner_start: np.ndarray) -> np.ndarray:
    """Several markets' corners by rising delta, each with its market's place as a third column."""
    deltas, owners = np.zeros(len(corners)), np.zeros(len(corners))
    for owner in range(len(corner_start) - 1):
        for corner in range(corner_start[owner], corner_start[owner + 1]):
            deltas[corner], owners[corner] = corners[corner][0], owner
    merged, order = np.zeros((len(corners), 3)), rising_order(deltas)
    for row in range(len(order)):
        merged[row, 0], merged[row, 1] = corners[order[row]]
        merged[row, 2] = owners[order[row]]
    return merged


@kernel
def summed(envelopes: Envelopes) -> tuple[np.ndarray, float, float]:
    """The pieces of the weighted sum, its gain with the resource sold out, and its slack.

    A row of pieces is the delta at which one begins, and its a and q. An end marker follows.
    """
    a, q, closed, slack = 0.0, 0.0, 0.0, 0.0
    for owner in range(len(envelopes.weights)):
        weight = envelopes.weights[owner]
        a, q = a + weight * envelopes.totals[owner, 0], q + weight * envelopes.totals[owner, 1]
        closed = closed + weight * envelopes.totals[owner, 2]
        slack = slack + weight * envelopes.totals[owner, 3]
    pieces = np.zeros((len(envelopes.corners) + 2, 3))
    pieces[0, 0], pieces[0, 1], pieces[0, 2], pieces[-1, 0] = -np.inf, a, q, np.inf
    for row in range(len(envelopes.corners)):
        delta = envelopes.corners[row, 0]
        fall = envelopes.corners[row, 1] * envelopes.weights[int(envelopes.corners[row, 2])]
        a, q = a - fall * delta, q - fall
        pieces[row + 1, 0], pieces[row + 1, 1], pieces[row + 1, 2] = delta, a, q
    return pieces, closed, slack


@kernel
def envelopes_at_prices(
    demand: Demand, scratch: Scratch, supply: Supply, arrays: EnvelopeArrays, markets: np.ndarray,
    rates: np.ndarray, resource: int, prices: np.ndarray,
) -> Envelopes:  # fmt: skip
    """Each market's envelope, averaged over the rows of `prices` for the other resources."""
    totals, weights = np.zeros((len(markets), 4)), np.zeros(len(markets))
    corners, corner_start = [(0.0, 0.0) for _ in range(0)], np.zeros(len(markets) + 1, np.int64)
    for k in range(len(markets)):
        for row in range(len(prices) if has_customers(demand, markets[k], rates) else 0):
            charge_others(demand, supply, arrays, markets[k], resource, prices[row])
            add_envelope(
                demand, scratch, arrays, markets[k], rates, 1 / len(prices), totals[k], corners
            )
        weights[k], corner_start[k + 1] = 1.0, len(corners)
    return Envelopes(totals, merged_corners(corners, corner_start), weights)


@inner_kernel
def has_customers(demand: Demand, market: int, rates: np.ndarray) -> bool:
    total = 0.0
    for k in range(demand.segment_start[market], demand.segment_start[market + 1]):
        total += rates[demand.segments[k]]
    return total > 0


@inner_kernel
def find_piece(pieces: np.ndarray, piece: int, delta: float) -> int:
    while delta > pieces[piece + 1, 0]:
        piece += 1
    while delta < pieces[piece, 0]:
        piece -= 1
    return piece


@inner_kernel
def gain_at(pieces: np.ndarray, closed: float, delta: float) -> float:
    if delta == np.inf:
        return closed
    piece = find_piece(pieces, 0, delta)
    return pieces[piece, 1] - pieces[piece, 2] * delta


@kernel
def rising_order(keys: np.ndarray) -> np.ndarray:
    """`np.argsort`, by Shell's method."""
    order, gap = np.zeros(len(keys), np.int64), len(keys)
    for position in range(len(keys)):
        order[position] = position
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for last in range(gap, len(keys)):
            moved, position = order[last], last
            while position >= gap and keys[order[position - gap]] > keys[moved]:
                order[position] = order[position - gap]
                position -= gap
            order[position] = moved
    return order
