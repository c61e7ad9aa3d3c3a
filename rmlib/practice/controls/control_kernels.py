"""The units left, and the cost of a sale, at which a policy closes each product."""

from typing import Any

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.recursions.envelope_kernels import EnvelopeArrays, add_envelope, best_line
from rmlib.simulation.decision_kernels import (
    GRAIN,
    Control,
    decide,
    sale_cost,
    show_cost,
    unit_prices,
)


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
def bookings_accepted(
    demand: Demand, scratch: Scratch, supply: Supply, control: Control, rates: np.ndarray,
    seats: np.ndarray, most: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """In a network that overbooks: the further bookings of a product, up to `most`, that close it.

    First as in `supply.uses`, if they took that resource alone, and then by product. Each product
    moves the state by its own show rate, so each has a search: in growing steps, then by halves.
    """
    by_use, by_product = np.zeros(len(supply.uses), np.int64), np.zeros(len(most), np.int64)
    fares, offer = np.zeros(len(supply.fares)), np.zeros(len(supply.fares), np.bool_)
    left, count = seats.copy(), len(seats) // 2
    for index in range(len(demand.logit)):
        market: Any = np.uint32(index)
        for product in demand.products[
            demand.product_start[market] : demand.product_start[market + 1]
        ]:
            first, last = int(supply.use_start[product]), int(supply.use_start[product + 1])
            grains = int(GRAIN * supply.shows[product] + 0.5)
            for use in range(first, last + 1):
                taken = supply.uses[use : use + 1] if use < last else supply.uses[first:last]
                still_open, closed, more = -1, -1, 0
                while closed != still_open + 1:
                    for resource in taken:
                        left[resource] = seats[resource] - more
                        left[count + resource] = seats[count + resource] - more * grains
                    decide(
                        demand, scratch, supply, control, market, 0, 0, rates, left, fares, offer
                    )
                    if offer[product] and more < most[product]:
                        still_open = more
                    else:
                        closed = more
                    more = min(more + 1 + more // 4, most[product])
                    if closed >= 0:
                        more = (still_open + closed) // 2
                for resource in taken:
                    left[resource], left[count + resource] = (
                        seats[resource],
                        seats[count + resource],
                    )
                if use < last:
                    by_use[use] = closed
                else:
                    by_product[product] = closed
    return by_use, by_product


@kernel
def show_values(
    control: Control, periods: np.ndarray, rows: np.ndarray, states: np.ndarray, resource: int,
    levels: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """`unit_prices` for one resource of a network that overbooks, at each level of free units."""
    values, moved = np.empty((len(periods), len(levels))), states.copy()
    resources = np.full(1, resource)
    for column, free in enumerate(levels):
        for row in range(len(moved)):
            moved[row, resource] = max(free, 1)
            moved[row, states.shape[1] // 2 + resource] = GRAIN * free
        prices = unit_prices(control, periods, rows, moved, resources)
        for row in range(len(periods)):
            values[row, column] = prices[row, 0]
    return values


@kernel
def sale_costs(supply: Supply, control: Control, period: int, seats: np.ndarray) -> np.ndarray:
    """By product. Where the network overbooks, they are for each expected show."""
    costs = np.empty(len(supply.fares))
    for index in range(len(costs)):
        product: Any = np.uint32(index)  # the simulator's type again
        if len(supply.shows):
            costs[product] = show_cost(supply, control, product, period, 0, seats)
        else:
            costs[product] = sale_cost(supply, control, product, period, 0, seats)
    return costs


@kernel
def closing_costs(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, markets: np.ndarray,
    routes: np.ndarray, rates: np.ndarray, fares: np.ndarray, shows: np.ndarray, costs: np.ndarray,
    lowest: float,
) -> np.ndarray:  # fmt: skip
    """By product of the markets: the cost of its route at which it leaves the best offer.

    The other routes keep their `costs`. If it leaves more than once, the time nearest to its own
    cost counts. A product that is closed at every cost from `lowest` up gets `lowest`.
    A sale pays the cost `shows` times.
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
                arrays.needs[product] = shows[product] * (routes[product] == routes[first])
                arrays.base[product] = fares[product] - shows[product] * (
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


@kernel
def refit_unnested(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, routes: np.ndarray, rates: np.ndarray,
    fares: np.ndarray, shows: np.ndarray, costs: np.ndarray, closing: np.ndarray,
    adjusted: np.ndarray,
) -> None:  # fmt: skip
    """Improve the `adjusted` fares of each market of one route whose best offers are not nested.

    There a product leaves the offer at several costs, and their mean may suit no state. So each in
    turn takes the value that earns most over the states, by which `costs` and `closing` have rows.
    """
    gains = np.zeros(len(costs))  # of opening the product
    for market in range(len(demand.logit)):
        products = demand.products[demand.product_start[market] : demand.product_start[market + 1]]
        one_route, nested = True, True
        for product in products:
            one_route &= routes[product] == routes[products[0]]
            for state in range(len(costs)):
                nested &= closing[state, product] == closing[0, product]
        for turn in range(2 * len(products) if one_route and not nested else 0):
            product = products[turn % len(products)]
            for state in range(len(costs)):
                gains[state], cost = 0.0, costs[state, product]
                for sign in range(-1, 2 if fares[product] - cost > -np.inf else -1, 2):
                    for other in products:
                        arrays.offer[other] = fares[other] > -np.inf and adjusted[other] >= cost
                    arrays.offer[product] = sign > 0
                    market_sales(demand, scratch, market, rates, arrays.offer, arrays.sales)
                    for other in products:
                        if arrays.offer[other]:
                            earned = fares[other] - shows[other] * cost
                            gains[state] += sign * arrays.sales[other] * earned
            most, value = -np.inf, adjusted[product]
            for k in range(2 * len(costs) + 1):  # of values that earn the same, the first stays
                if k:
                    value = (closing if k <= len(costs) else costs)[(k - 1) % len(costs), product]
                total = 0.0
                for state in range(len(costs)):
                    total += gains[state] * (value >= costs[state, product])
                if total > most:
                    most, adjusted[product] = total, value
