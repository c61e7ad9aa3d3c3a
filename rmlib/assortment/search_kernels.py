"""The compiled assortment search: the best offer set of one market at given net fares.

Left alone, each segment has a best set of its own: for the logit, the products whose fare beats
a threshold. The sum of those values bounds the market's. Where the segments agree the bound is
met; where they disagree on a product, the search branches on it. A fare of -inf marks a product
that cannot be sold.
"""

import numpy as np

from rmlib.assortment.heuristic_kernels import local_search, market_entries
from rmlib.compiled.kernel_cache import inner_kernel
from rmlib.compiled.packed import SMALL_MARKET, Demand, Scratch

EXACT_MARKET = 20  # up to this many products the search always runs to the end
EFFORT = 200_000  # entries that branching may visit in a larger market
CLOSED, OPEN, FREE = 0, 1, 2
LANES = 16
BITS = (np.arange(LANES) >> np.arange(4)[:, None] & 1).astype(float)
TINY = 1e-300  # marks a vote whose stake is zero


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
    nodes = -1 if last - first <= EXACT_MARKET else 1
    value, upper = 0.0, 0.0
    for attempt in range(2):
        value, upper = _branch(d, w, market, fares, rates, offer, value, nodes)
        if upper <= value or attempt == 1:
            break
        if d.logit[market]:
            value = local_search(d, w, market, fares, rates, offer)
        nodes = max(2, effort // market_entries(d, market))
    return value, upper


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


@inner_kernel
def _branch(
    d: Demand, w: Scratch, market: int, fares: np.ndarray, rates: np.ndarray, offer: np.ndarray,
    best: float, nodes: int,
) -> tuple[float, float]:  # fmt: skip
    """Improve on `offer`, worth `best`, within a number of nodes (-1: any number)."""
    products = d.products[d.product_start[market] : d.product_start[market + 1]]
    # Under other models a product that earns nothing may still draw sales to the rest.
    useless = 0.0 if d.logit[market] else -np.inf
    for product in products:
        w.state[product] = FREE if fares[product] > useless else CLOSED
    depth, root_bound = 0, -np.inf
    while nodes != 0:
        nodes -= 1
        bound = _poll_segments(d, w, market, fares, rates)
        root_bound = max(root_bound, bound)
        if bound > best * (1 + 1e-13):
            disputed, stake = -1, 0.0
            for product in products:
                if min(w.wanted[product], w.refused[product]) > stake:
                    disputed, stake = product, min(w.wanted[product], w.refused[product])
            if disputed >= 0:
                w.state[disputed] = OPEN if w.wanted[disputed] >= w.refused[disputed] else CLOSED
                w.stack[depth] = disputed
                depth += 1
                continue
            best = bound
            for product in products:
                offer[product] = w.state[product] == OPEN or w.wanted[product] > 0
        # A complemented product on the stack has had both of its branches.
        while depth > 0 and w.stack[depth - 1] < 0:
            depth -= 1
            w.state[~w.stack[depth]] = FREE
        if depth == 0:
            return best, best
        w.state[w.stack[depth - 1]] ^= 1
        w.stack[depth - 1] = ~w.stack[depth - 1]
    return best, max(root_bound, best)


@inner_kernel
def _poll_segments(
    d: Demand, w: Scratch, market: int, fares: np.ndarray, rates: np.ndarray
) -> float:
    """The sum of each segment's own best value. Each votes on its free products."""
    for k in range(d.product_start[market], d.product_start[market + 1]):
        w.wanted[d.products[k]] = 0.0
        w.refused[d.products[k]] = 0.0
    bound = 0.0
    for k in range(d.segment_start[market], d.segment_start[market + 1]):
        segment = d.segments[k]
        if rates[segment] > 0 and d.table_start[segment] < 0:
            bound += rates[segment] * _poll_logit(d, w, segment, fares, rates[segment])
        elif rates[segment] > 0:
            bound += rates[segment] * _poll_table(d, w, segment, fares, rates[segment])
    return bound


@inner_kernel
def _poll_logit(d: Demand, w: Scratch, segment: int, fares: np.ndarray, rate: float) -> float:
    """The closed form: raise the threshold to the value of the set above it until it stays."""
    first, last = d.entry_start[segment], d.entry_start[segment + 1]
    value, cutoff, trial, best_weight = -np.inf, np.inf, np.inf, 1.0
    while True:
        revenue, weight = 0.0, d.no_purchase[segment]
        for entry in range(first, last):
            product = d.entry_product[entry]
            if w.state[product] == OPEN or (w.state[product] == FREE and fares[product] > trial):
                revenue += d.entry_weight[entry] * fares[product]
                weight += d.entry_weight[entry]
        ratio = revenue / weight if weight > 0 else 0.0
        if not ratio > value:
            break
        value, cutoff, trial, best_weight = ratio, trial, ratio, weight
    for entry in range(first, last):
        product, added = d.entry_product[entry], d.entry_weight[entry]
        if w.state[product] == FREE and added > 0:
            stake = rate * added * abs(fares[product] - value) / (best_weight + added) + TINY
            if fares[product] > cutoff:
                w.wanted[product] += stake
            else:
                w.refused[product] += stake
    return value


@inner_kernel
def _poll_table(d: Demand, w: Scratch, segment: int, fares: np.ndarray, rate: float) -> float:
    first = d.entry_start[segment]
    size = d.entry_start[segment + 1] - first
    fixed, free = 0, 0
    for bit in range(size):
        state = w.state[d.entry_product[first + bit]]
        fixed |= (state == OPEN) << bit
        free |= (state == FREE) << bit
    value, best, extra = -np.inf, 0, 0
    while True:
        mask, revenue = fixed | extra, 0.0
        for bit in range(size):
            if mask >> bit & 1:
                bought = d.table[d.table_start[segment] + mask * size + bit]
                revenue += bought * fares[d.entry_product[first + bit]]
        if revenue > value:
            value, best = revenue, mask
        if extra == free:
            break
        extra = (extra - free) & free  # the next subset of `free`
    for bit in range(size):
        if free >> bit & 1 and best >> bit & 1:
            w.wanted[d.entry_product[first + bit]] += rate + TINY
        elif free >> bit & 1:
            w.refused[d.entry_product[first + bit]] += rate + TINY
    return value
