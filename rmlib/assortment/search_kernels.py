"""The compiled assortment search: the best offer set of one market at given net fares.

A fare of -inf marks a product that cannot be sold. Up to `MAX_TABULATED` products in a market, the
search always runs to the end.
"""

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key, market_sales
from rmlib.assortment.scratch import SMALL_MARKET, TINY, Scratch, branch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand

EFFORT = 200_000  # entries that branching may visit in a market too large to search to the end
LANES = 16  # offer sets valued at once: all the subsets of four products
BITS = (np.arange(LANES) >> np.arange(4)[:, None] & 1).astype(float)


@inner_kernel
def search_market(
    demand: Demand, scratch: Scratch, market: int, fares: np.ndarray, rates: np.ndarray,
    offer: np.ndarray, effort: int,
) -> tuple[float, float]:  # fmt: skip
    """Write the market's best offer into `offer`. Return its value and an upper bound."""
    first, last = demand.product_start[market], demand.product_start[market + 1]
    candidates = 0
    for k in range(first, last):
        offer[demand.products[k]] = False
        if fares[demand.products[k]] > 0:
            scratch.stack[candidates] = demand.products[k]
            candidates += 1
    if demand.logit[market] and candidates <= SMALL_MARKET:
        value = _list_offers(demand, scratch, market, fares, rates, offer, candidates)
        return value, value
    return branch(scratch.branching, demand, scratch, market, fares, rates, offer, effort)


@inner_kernel
def _list_offers(
    demand: Demand, scratch: Scratch, market: int, fares: np.ndarray, rates: np.ndarray,
    offer: np.ndarray, candidates: int,
) -> float:  # fmt: skip
    """Try every subset of the few candidates in `scratch.stack`, for logit segments."""
    if candidates == 0:
        return 0.0
    total, weights, earnings = scratch.sums[0], scratch.sums[1], scratch.sums[2]
    batches = max(1, (1 << candidates) // LANES)
    for mask in range(batches * LANES):
        total[mask] = 0.0
    for bit in range(SMALL_MARKET):
        weights[bit], earnings[bit] = 0.0, 0.0
    for k in range(demand.segment_start[market], demand.segment_start[market + 1]):
        segment = demand.segments[k]
        for bit in range(candidates):
            scratch.wanted[np.uint32(scratch.stack[bit])] = 0.0
        for entry in range(demand.entry_start[segment], demand.entry_start[segment + 1]):
            scratch.wanted[demand.entry_product[entry]] = demand.entry_weight[entry]
        for bit in range(candidates):
            weights[bit] = scratch.wanted[np.uint32(scratch.stack[bit])]
            earnings[bit] = rates[segment] * weights[bit] * fares[np.uint32(scratch.stack[bit])]
        # Four candidates vary within a batch, in a loop of fixed length that runs as vectors.
        v0, v1, v2, v3 = weights[0], weights[1], weights[2], weights[3]
        e0, e1, e2, e3 = earnings[0], earnings[1], earnings[2], earnings[3]
        v4, v5, e4, e5 = weights[4], weights[5], earnings[4], earnings[5]
        for batch in range(batches):
            weight = demand.no_purchase[segment] + TINY + (batch & 1) * v4 + (batch >> 1) * v5
            revenue, part = (batch & 1) * e4 + (batch >> 1) * e5, total[batch * LANES :]
            for lane in range(LANES):
                b0, b1, b2, b3 = BITS[0, lane], BITS[1, lane], BITS[2, lane], BITS[3, lane]
                earned = revenue + b0 * e0 + b1 * e1 + b2 * e2 + b3 * e3
                part[lane] += earned / (weight + b0 * v0 + b1 * v1 + b2 * v2 + b3 * v3)
    # Four running maxima, so that no comparison waits for the one before.
    m0, m1, m2, m3 = 0.0, 0.0, 0.0, 0.0
    for quad in range(max(1, (1 << candidates) // 4)):
        part = total[4 * quad :]
        m0, m1, m2, m3 = max(m0, part[0]), max(m1, part[1]), max(m2, part[2]), max(m3, part[3])
    best, value = LANES * batches, max(max(m0, m1), max(m2, m3))
    for mask in range(1 << candidates):
        best = min(best, mask if total[mask] == value else LANES * batches)
    for bit in range(candidates):
        offer[np.uint32(scratch.stack[bit])] = best >> bit & 1
    return value


@kernel
def solve_all(
    demand: Demand, scratch: Scratch, markets: np.ndarray, customers: np.ndarray,
    earnings: np.ndarray, products: int, effort: int, offers: np.ndarray, search: bool,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Search each problem, or with `search` off keep its offer. Return sales, and slack.

    `customers` runs over the segments of each problem's market, one problem after another;
    `earnings`, `offers` and the sales run likewise over the products. The slack is how far the
    best value may lie above the one found.
    """
    rates = np.zeros(len(demand.no_purchase))
    offer, sold, fares = np.zeros(products, np.bool_), np.zeros(products), np.zeros(products)
    sales, slack = np.zeros(len(offers)), np.zeros(len(markets))
    next_customer, next_product = 0, 0
    for problem, market in enumerate(markets):
        for k in range(demand.segment_start[market], demand.segment_start[market + 1]):
            rates[demand.segments[k]] = customers[next_customer]
            next_customer += 1
        first, last = demand.product_start[market], demand.product_start[market + 1]
        if search:
            for k in range(first, last):
                fares[demand.products[k]] = earnings[next_product + k - first]
            value, upper = search_market(demand, scratch, market, fares, rates, offer, effort)
            slack[problem] = upper - value
        else:
            for k in range(first, last):
                offer[demand.products[k]] = offers[next_product + k - first]
        market_sales(demand, scratch, market, rates, offer, sold)
        for k in range(first, last):
            offers[next_product] = offer[demand.products[k]]
            sales[next_product] = sold[demand.products[k]]
            next_product += 1
    return sales, slack


@kernel
def customer_worth(
    demand: Demand, scratch: Scratch, rates: np.ndarray, fares: np.ndarray
) -> np.ndarray:
    """By block and segment: the fare that a customer brings on average, under the best offer."""
    worth, offer = np.zeros(rates.shape), np.zeros(len(fares), np.bool_)
    for block in range(len(rates)):
        for market in range(len(demand.logit)):
            search_market(demand, scratch, market, fares, rates[block], offer, EFFORT)
            first, last = demand.segment_start[market], demand.segment_start[market + 1]
            for segment in demand.segments[first:last]:
                key = chance_key(demand, scratch, segment, offer)
                for entry in range(demand.entry_start[segment], demand.entry_start[segment + 1]):
                    if offer[demand.entry_product[entry]]:
                        share = chance(demand, scratch, segment, entry, offer, key)
                        worth[block, segment] += share * fares[demand.entry_product[entry]]
    return worth
