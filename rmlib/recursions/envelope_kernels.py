"""A phase's best value as a function of one resource's price.

Offer set S earns a(S) - q(S) delta when the resource costs delta, so the best of them is convex and
piecewise linear in delta. Its corners are found with a few searches each.
"""

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.timeline import Timeline

PROHIBITIVE = 1e8  # in top fares: above what any seat can be worth


@kernel
def best_line(
    d: Demand, w: Scratch, s: Supply, market: int, rates: np.ndarray, prices: np.ndarray,
    resource: int, delta: float, fares: np.ndarray, sales: np.ndarray, offer: np.ndarray,
) -> tuple[float, float, float]:  # fmt: skip
    """(a, q, slack) of the best offer, with `delta` in place of the resource's price.

    An infinite price closes a resource. The slack is what the search could not rule out.
    """
    first, last = d.product_start[market], d.product_start[market + 1]
    for k in range(first, last):
        product = d.products[k]
        fares[product] = s.fares[product]
        for use in range(s.use_start[product], s.use_start[product + 1]):
            fares[product] -= delta if s.uses[use] == resource else prices[s.uses[use]]
    value, upper = search_market(d, w, market, fares, rates, offer, EFFORT)
    market_sales(d, market, rates, offer, sales)
    a, q = 0.0, 0.0
    for k in range(first, last):
        product = d.products[k]
        if offer[product]:
            a += sales[product] * s.fares[product]
            for use in range(s.use_start[product], s.use_start[product + 1]):
                if s.uses[use] == resource:
                    q += sales[product]
                else:
                    a -= sales[product] * prices[s.uses[use]]
    return a, q, upper - value


@kernel
def phase_lines(
    d: Demand, w: Scratch, s: Supply, t: Timeline, markets: np.ndarray, active: np.ndarray,
    prices: np.ndarray, resource: int, lines: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """The envelopes of these markets' active phases, for a resource (-1: none, so constants).

    Row p of `lines` receives a and q at delta = 0, the value with the resource closed, and the
    slack. The result has a row per corner, sorted: its delta, the fall in q, market and phase.
    """
    count = len(s.fares)
    rates, fares, sales = np.zeros(len(d.no_purchase)), np.zeros(count), np.zeros(count)
    offer, highest = np.zeros(count, np.bool_), PROHIBITIVE * s.fares.max()
    corners = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for market in markets:
        for phase in range(t.phase_start[market], t.phase_start[market + 1]):
            if not active[phase]:
                continue
            for k in range(d.segment_start[market], d.segment_start[market + 1]):
                rates[d.segments[k]] = t.customers[
                    t.customer_start[phase] + k - d.segment_start[market]
                ]
            a, q, slack = best_line(
                d, w, s, market, rates, prices, resource, 0.0, fares, sales, offer
            )
            lines[phase, 0], lines[phase, 1], lines[phase, 2] = a, q, a
            pending = [(0.0, 0.0, 0.0) for _ in range(0)]  # lines to the right, with their delta
            for delta in (np.inf, highest):
                if resource >= 0:
                    line = best_line(
                        d, w, s, market, rates, prices, resource, delta, fares, sales, offer
                    )
                    slack = max(slack, line[2])
                    if delta == np.inf:
                        lines[phase, 2] = line[0]
                    else:
                        pending.append((line[0], line[1], delta))
            left, noise = 0.0, 1e-13 * abs(a)
            while pending:
                next_a, next_q, right = pending[-1]
                if next_q < q:
                    delta = min(max((a - next_a) / (q - next_q), left), right)
                    line = best_line(
                        d, w, s, market, rates, prices, resource, delta, fares, sales, offer
                    )
                    excess = line[0] - a - (line[1] - q) * delta
                    if excess > noise and next_q < line[1] < q:
                        pending.append((line[0], line[1], delta))
                        continue
                    slack = max(slack, line[2] + excess)
                    corners.append((delta, q - next_q, float(market), float(phase)))
                    a, q, left = a - (q - next_q) * delta, next_q, delta
                pending.pop()
            lines[phase, 3] = slack
    table = np.empty((len(corners), 4))
    for row, corner in enumerate(corners):
        table[row, 0], table[row, 1], table[row, 2], table[row, 3] = corner
    return table[np.argsort(table[:, 0])]


@kernel
def period_envelope(
    t: Timeline, block: int, markets: np.ndarray, lines: np.ndarray, corners: np.ndarray,
    pieces: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """The sum of the envelopes over one period: return its closed value and its slack.

    Row k of `pieces` receives the delta at which piece k begins, and its a and q. The first
    begins at -inf, and an end marker at +inf.
    """
    a, q, closed, slack = 0.0, 0.0, 0.0, 0.0
    for market in markets:
        phase, weight = t.phase[block, market], t.weight[block, market]
        if phase >= 0:
            a, q = a + weight * lines[phase, 0], q + weight * lines[phase, 1]
            closed, slack = closed + weight * lines[phase, 2], slack + weight * lines[phase, 3]
    pieces[0, 0], pieces[0, 1], pieces[0, 2] = -np.inf, a, q
    count = 1
    for row in range(len(corners)):
        market = int(corners[row, 2])
        if t.phase[block, market] == corners[row, 3]:
            fall = t.weight[block, market] * corners[row, 1]
            a, q = a - fall * corners[row, 0], q - fall
            pieces[count, 0], pieces[count, 1], pieces[count, 2] = corners[row, 0], a, q
            count += 1
    pieces[count, 0] = np.inf
    return closed, slack
