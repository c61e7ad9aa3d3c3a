"""Compiled loops of the assortment search over many markets."""

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key, market_sales
from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import kernel
from rmlib.compiled.packed import Demand


@kernel
def solve_all(
    d: Demand, w: Scratch, markets: np.ndarray, customers: np.ndarray, fares: np.ndarray,
    effort: int, offers: np.ndarray, search: bool,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Search each problem, or with `search` off keep its offer. Return sales, and slack.

    `customers` runs over the segments of each problem's market, one problem after another;
    `offers` and the sales run likewise over the products. The slack is how far the best value
    may lie above the one found.
    """
    rates = np.zeros(len(d.no_purchase))
    offer, sold = np.zeros(len(fares), np.bool_), np.zeros(len(fares))
    sales, slack = np.zeros(len(offers)), np.zeros(len(markets))
    next_customer, next_product = 0, 0
    for problem, market in enumerate(markets):
        for k in range(d.segment_start[market], d.segment_start[market + 1]):
            rates[d.segments[k]] = customers[next_customer]
            next_customer += 1
        first, last = d.product_start[market], d.product_start[market + 1]
        if search:
            value, upper = search_market(d, w, market, fares, rates, offer, effort)
            slack[problem] = upper - value
        else:
            for k in range(first, last):
                offer[d.products[k]] = offers[next_product + k - first]
        market_sales(d, market, rates, offer, sold)
        for k in range(first, last):
            offers[next_product], sales[next_product] = offer[d.products[k]], sold[d.products[k]]
            next_product += 1
    return sales, slack


@kernel
def customer_worth(d: Demand, w: Scratch, rates: np.ndarray, fares: np.ndarray) -> np.ndarray:
    """By block and segment: the fare that a customer brings on average, under the best offer."""
    worth, offer = np.zeros(rates.shape), np.zeros(len(fares), np.bool_)
    for block in range(len(rates)):
        for market in range(len(d.logit)):
            search_market(d, w, market, fares, rates[block], offer, EFFORT)
            for segment in d.segments[d.segment_start[market] : d.segment_start[market + 1]]:
                key = chance_key(d, segment, offer)
                for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
                    if offer[d.entry_product[entry]]:
                        share = chance(d, segment, entry, offer, key)
                        worth[block, segment] += share * fares[d.entry_product[entry]]
    return worth
