"""The units left, and the cost of a sale, at which a policy closes each product."""

from typing import Any

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.recursions.envelope_kernels import EnvelopeArrays, add_envelope, best_line
from rmlib.simulation.decision_kernels import Control, decide, sale_cost


@kernel
def closing_levels(
    demand: Demand, scratch: Scratch, supply: Supply, control: Control, rates: np.ndarray,
    seats: np.ndarray, most: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """By product and resource, as in `supply.uses`: the most units left at which it is closed.

    That is in the first period, with the other resources at `seats`. No more than `most` units of
    a resource matter to the policy.
    """
    levels, left = np.full(len(supply.uses), -1), seats.copy()
    fares, offer = np.zeros(len(supply.fares)), np.zeros(len(supply.fares), np.bool_)
    for index in range(len(demand.logit)):
        market: Any = np.uint32(index)  # the simulator's type, so that `decide` is compiled once
        for resource in supply.resources[
            supply.resource_start[market] : supply.resource_start[market + 1]
        ]:
            units, some_open = seats[resource], True
            while some_open:
                left[resource], some_open = units, False
                decide(demand, scratch, supply, control, market, 0, 0, rates, left, fares, offer)
                for product in demand.products[
                    demand.product_start[market] : demand.product_start[market + 1]
                ]:
                    for use in range(supply.use_start[product], supply.use_start[product + 1]):
                        if supply.uses[use] == resource and levels[use] < 0:
                            levels[use] = -1 if offer[product] else units
                            some_open |= levels[use] < 0
                units = min(units - 1, most[resource])
            left[resource] = seats[resource]
    return levels


@kernel
def sale_costs(supply: Supply, control: Control, period: int, seats: np.ndarray) -> np.ndarray:
    costs = np.empty(len(supply.fares))
    for index in range(len(costs)):
        product: Any = np.uint32(index)  # the simulator's type again
        costs[product] = sale_cost(supply, control, product, period, 0, seats)
    return costs


@kernel
def closing_costs(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, markets: np.ndarray,
    routes: np.ndarray, rates: np.ndarray, fares: np.ndarray, costs: np.ndarray, lowest: float,
) -> np.ndarray:  # fmt: skip
    """By product of the markets: the cost of its route at which it leaves the best offer.

    The other routes keep their `costs`. If it leaves more than once, the time nearest to its own
    cost counts. A product that is closed at every cost from `lowest` up gets `lowest`.
    """
    closing = np.full(len(fares), lowest)
    for market in markets:
        products = demand.products[demand.product_start[market] : demand.product_start[market + 1]]
        for k, first in enumerate(products):
            seen = False
            for product in products[:k]:
                seen |= routes[product] == routes[first]
            if seen:
                continue
            for product in products:
                arrays.needs[product] = routes[product] == routes[first]
                arrays.base[product] = fares[product] - (
                    lowest if arrays.needs[product] else costs[product]
                )
            corners = [(0.0, 0.0)]
            add_envelope(demand, scratch, arrays, market, rates, 1.0, np.zeros(4), corners)
            for piece in range(1, len(corners)):
                low, high = corners[piece - 1][0], corners[piece][0]
                best_line(demand, scratch, arrays, market, rates, (low + high) / 2)
                for product in products:
                    near = low + lowest <= costs[product] or closing[product] == low + lowest
                    if arrays.needs[product] > 0 and arrays.offer[product] and near:
                        closing[product] = high + lowest
    return closing
