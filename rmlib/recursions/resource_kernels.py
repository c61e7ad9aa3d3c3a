"""The dynamic program of one resource, with the others at fixed prices.

With g the best value of a period and delta_t(x) = V_t(x) - V_t(x - 1),

    V_t(x) = V_{t+1}(x) + g(delta_{t+1}(x)),

so the marginal values follow a recursion of their own.
"""

import numpy as np

from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Scratch, Supply
from rmlib.compiled.timeline import Timeline
from rmlib.recursions.envelope_kernels import period_envelope, phase_lines


@kernel
def step_back(
    d: Demand, w: Scratch, s: Supply, t: Timeline, prices: np.ndarray, first: int,
    seat_start: np.ndarray, published: bool, deltas: np.ndarray, empty: np.ndarray,
    table: np.ndarray,
) -> None:  # fmt: skip
    """Carry every resource's `deltas` and V(0), `empty`, back over the periods of `table`.

    Row k receives the marginal values that hold after period `first + k`. With `published`,
    V(0) stays 0. Whatever a search leaves unproven is added to `empty`, so V remains a bound.
    """
    active = np.zeros(len(t.customer_start) - 1, np.bool_)
    blocks = range(t.block[first], t.block[first + len(table) - 1] + 1)
    every_market = np.arange(t.phase.shape[1])
    for block in blocks:
        for market in every_market:
            if t.phase[block, market] >= 0:
                active[t.phase[block, market]] = True
    fixed, lines = np.zeros((len(active), 4)), np.zeros((len(active), 4))
    none = phase_lines(d, w, s, t, every_market, active, prices, -1, fixed)
    totals, unused = np.zeros(len(t.rates)), np.zeros((2, 3))
    for block in blocks:
        value, slack = period_envelope(t, block, every_market, fixed, none, unused)
        totals[block] = value + slack
    for resource in range(len(prices)):
        markets = t.markets[t.market_start[resource] : t.market_start[resource + 1]]
        corners = phase_lines(d, w, s, t, markets, active, prices, resource, lines)
        pieces, columns = (
            np.empty((len(corners) + 2, 3)),
            slice(seat_start[resource], seat_start[resource + 1]),
        )
        block, closed, elsewhere = -1, 0.0, 0.0
        for row in range(len(table) - 1, -1, -1):
            if t.block[first + row] != block:
                block = t.block[first + row]
                value, slack = period_envelope(t, block, markets, fixed, none, unused)
                closed, unproven = period_envelope(t, block, markets, lines, corners, pieces)
                elsewhere = totals[block] - value - slack + unproven
            _step(deltas[columns], table[row, columns], pieces, -elsewhere if published else closed)
            if not published:
                empty[resource] += closed + elsewhere


@inner_kernel
def _step(deltas: np.ndarray, saved: np.ndarray, pieces: np.ndarray, below: float) -> None:
    """One period. `below` is the gain with one seat fewer; neighbours lie on nearby pieces."""
    piece, saved[0] = 0, 0.0
    low, high, a, q = np.inf, -np.inf, 0.0, 0.0
    for seats in range(1, len(deltas)):
        delta = saved[seats] = deltas[seats]
        if not low <= delta <= high:
            piece = find_piece(pieces, piece, delta)
            low, high, a, q = (
                pieces[piece, 0],
                pieces[piece + 1, 0],
                pieces[piece, 1],
                pieces[piece, 2],
            )
        gain = a - q * delta
        deltas[seats], below = delta + (gain - below), gain


@inner_kernel
def find_piece(pieces: np.ndarray, piece: int, delta: float) -> int:
    while delta > pieces[piece + 1, 0]:
        piece += 1
    while delta < pieces[piece, 0]:
        piece -= 1
    return piece
