"""Branch and bound, for a market whose offer sets are too many to list.

Left alone, each segment has a best set of its own: for the logit, the products whose fare beats
a threshold. The sum of those values bounds the market's. Where the segments agree the bound is
met; where they disagree on a product, the search branches on it.
"""

import numpy as np

from rmlib.assortment.heuristic_kernels import local_search, market_entries
from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EXACT_MARKET, TINY
from rmlib.compiled.kernel_cache import inner_kernel
from rmlib.compiled.packed import Demand

CLOSED, OPEN, FREE = 0, 1, 2


@inner_kernel
def search_by_branching(
    d: Demand, w: Scratch, market: int, fares: np.ndarray, rates: np.ndarray, offer: np.ndarray,
    effort: int,
) -> tuple[float, float]:  # fmt: skip
    """`search_market`, from an offer of nothing."""
    first, last = d.product_start[market], d.product_start[market + 1]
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
