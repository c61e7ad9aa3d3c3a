"""Compiled purchase probabilities. `offer` and `fares` are arrays over all products."""

import numpy as np

from rmlib.compiled.kernel_cache import inner_kernel
from rmlib.compiled.packed import Demand


@inner_kernel
def chance_key(d: Demand, segment: int, offer: np.ndarray) -> float:
    """What `chance` needs to know of an offer: the logit's denominator, or the table's row."""
    first, last = d.entry_start[segment], d.entry_start[segment + 1]
    if d.table_start[segment] < 0:
        total = d.no_purchase[segment]
        for entry in range(first, last):
            total += d.entry_weight[entry] * offer[d.entry_product[entry]]
        return total if total > 0 else 1.0
    mask = 0
    for entry in range(first, last):
        if offer[d.entry_product[entry]]:
            mask |= 1 << (entry - first)
    return float(d.table_start[segment] + mask * (last - first) - first)


@inner_kernel
def chance(d: Demand, segment: int, entry: int, offer: np.ndarray, key: float) -> float:
    """The probability that a customer of the segment buys the entry's product."""
    if not offer[d.entry_product[entry]]:
        return 0.0
    if d.table_start[segment] < 0:
        return d.entry_weight[entry] / key
    return d.table[int(key) + entry]


@inner_kernel
def market_sales(
    d: Demand, market: int, rates: np.ndarray, offer: np.ndarray, sales: np.ndarray
) -> None:
    """Write the expected sales of the market's products into `sales`."""
    for k in range(d.product_start[market], d.product_start[market + 1]):
        sales[d.products[k]] = 0.0
    for k in range(d.segment_start[market], d.segment_start[market + 1]):
        segment = d.segments[k]
        key = chance_key(d, segment, offer)
        for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
            sales[d.entry_product[entry]] += rates[segment] * chance(d, segment, entry, offer, key)
