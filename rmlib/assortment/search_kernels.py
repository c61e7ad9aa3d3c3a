"""The compiled assortment search: the best offer set of one market at given net fares.

A fare of -inf marks a product that cannot be sold.
"""

import numpy as np

from rmlib.assortment.scratch import SMALL_MARKET, Scratch, branch
from rmlib.compiled.kernel_cache import inner_kernel
from rmlib.compiled.packed import Demand

EXACT_MARKET = 20  # up to this many products the search always runs to the end
EFFORT = 200_000  # entries that branching may visit in a larger market
LANES = 16
BITS = (np.arange(LANES) >> np.arange(4)[:, None] & 1).astype(float)
TINY = 1e-300  # keeps a denominator, or the stake of a vote, above zero


@inner_kernel
def search_market(
    d: Demand, w: Scratch, market: int, fares: np.ndarray, rates: np.ndarray, offer: np.ndarray,
    effort: int,
) -> tuple[float, float]:  # fmt: skip
    """Write the market's best offer into `offer`. Return its value and an upper bound."""
    first, last = d.product_start[market], d.product_start[market + 1]
    candidates = 0
    for k in range(first, last):
        offer[d.products[k]] = False
        if fares[d.products[k]] > 0:
            w.stack[candidates] = d.products[k]
            candidates += 1
    if d.logit[market] and candidates <= SMALL_MARKET:
        value = _list_offers(d, w, market, fares, rates, offer, candidates)
        return value, value
    return branch(d, w, market, fares, rates, offer, effort)


@inner_kernel
def _list_offers(
    d: Demand, w: Scratch, market: int, fares: np.ndarray, rates: np.ndarray, offer: np.ndarray,
    candidates: int,
) -> float:  # fmt: skip
    """Try every subset of the few candidates in `w.stack`, for logit segments."""
    if candidates == 0:
        return 0.0
    total, weights, earnings = w.sums[0], w.sums[1], w.sums[2]
    batches = max(1, (1 << candidates) // LANES)
    for mask in range(batches * LANES):
        total[mask] = 0.0
    for bit in range(SMALL_MARKET):
        weights[bit], earnings[bit] = 0.0, 0.0
    for k in range(d.segment_start[market], d.segment_start[market + 1]):
        segment = d.segments[k]
        for bit in range(candidates):
            w.wanted[np.uint32(w.stack[bit])] = 0.0
        for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
            w.wanted[d.entry_product[entry]] = d.entry_weight[entry]
        for bit in range(candidates):
            weights[bit] = w.wanted[np.uint32(w.stack[bit])]
            earnings[bit] = rates[segment] * weights[bit] * fares[np.uint32(w.stack[bit])]
        # Four candidates vary within a batch, in a loop of fixed length that runs as vectors.
        v0, v1, v2, v3, v4, v5 = (
            weights[0],
            weights[1],
            weights[2],
            weights[3],
            weights[4],
            weights[5],
        )
        e0, e1, e2, e3, e4, e5 = (
            earnings[0],
            earnings[1],
            earnings[2],
            earnings[3],
            earnings[4],
            earnings[5],
        )
        for batch in range(batches):
            weight = d.no_purchase[segment] + TINY + (batch & 1) * v4 + (batch >> 1) * v5
            revenue, part = (batch & 1) * e4 + (batch >> 1) * e5, total[batch * LANES :]
            for lane in range(LANES):
                b0, b1, b2, b3 = BITS[0, lane], BITS[1, lane], BITS[2, lane], BITS[3, lane]
                earned = revenue + b0 * e0 + b1 * e1 + b2 * e2 + b3 * e3
                part[lane] += earned / (weight + b0 * v0 + b1 * v1 + b2 * v2 + b3 * v3)
    best, value = 0, 0.0
    for mask in range(1 << candidates):
        better = total[mask] > value
        best += better * (mask - best)
        value = max(value, total[mask])
    for bit in range(candidates):
        offer[np.uint32(w.stack[bit])] = best >> bit & 1
    return value
