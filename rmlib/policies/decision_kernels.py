"""The decision of every built-in policy, shared by `offer` and the compiled simulation."""

from typing import Any

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.compiled.seat_table import SeatTable
from rmlib.policies.control import BEST_OFFER, FIXED_OFFERS, Control, JointValues


@inner_kernel
def decide(
    d: Demand, w: Scratch, s: Supply, c: Control, market: int, period: int, stream: int,
    rates: np.ndarray, seats: np.ndarray, fares: np.ndarray, offer: np.ndarray,
) -> None:  # fmt: skip
    """Write one market's net fares into `fares`, and its offer into `offer`."""
    for k in range(s.resource_start[market], s.resource_start[market + 1]):
        w.prices[s.resources[k]] = unit_price(c, s.resources[k], period, stream, seats)
    for k in range(d.product_start[market], d.product_start[market + 1]):
        product = d.products[k]
        fare = s.fares[product] + c.tie
        for use in range(s.use_start[product], s.use_start[product + 1]):
            fare -= w.prices[s.uses[use]]
        if len(c.joint.links) and fare > -np.inf:
            fare -= _joint_cost(c.joint, product, period, seats)
        fares[product] = fare
        if c.rule == FIXED_OFFERS:
            offer[product] = fare > -np.inf and c.offers[c.offer_row[period], product]
        elif len(c.hurdles):
            offer[product] = fare > c.hurdles[c.offer_row[period], product]
        else:
            offer[product] = fare > 0
    if c.rule == BEST_OFFER:
        signed: Any = np.int64(market)  # as other callers have it, so the search is compiled once
        search_market(d, w, signed, fares, rates, offer, EFFORT)


@inner_kernel
def sale_cost(
    s: Supply, c: Control, product: int, period: int, stream: int, seats: np.ndarray
) -> float:
    """What `decide` takes off one product's fare."""
    cost = 0.0
    for use in range(s.use_start[product], s.use_start[product + 1]):
        cost += unit_price(c, s.uses[use], period, stream, seats)
    if len(c.joint.links) and cost < np.inf:
        cost += _joint_cost(c.joint, product, period, seats)
    return cost


@inner_kernel
def unit_price(c: Control, resource: int, period: int, stream: int, seats: np.ndarray) -> float:
    """Infinite for a resource that is sold out."""
    row = np.uint64(min(stream, len(c.prices) - 1))
    price = c.prices[row, resource] if seats[resource] > 0 else np.inf
    if len(c.by_period):
        price += c.by_period[period, resource]
    if len(c.seats.values):
        price += seat_value(c.seats, resource, period, seats[resource])
    return price


@inner_kernel
def seat_value(table: SeatTable, resource: int, period: int, seats: int) -> float:
    column = np.uint64(min(table.seat_start[resource] + seats, table.seat_start[resource + 1] - 1))
    if not len(table.scale):
        return table.values[np.uint64(period - table.first), column]
    block = table.clocks.block[period]
    left = table.clocks.left[block, resource] - period * table.clocks.pace[block, resource]
    position = np.sqrt(max(left, 0.0) * table.scale[resource])
    row = min(int(position), len(table.values) - 2)
    later, earlier = table.values[row, column], table.values[row + 1, column]
    return later + (position - row) * (earlier - later)


@inner_kernel
def _joint_cost(j: JointValues, product: int, period: int, seats: np.ndarray) -> float:
    row = int(j.row[period])
    later, cost = j.row[period] - row, 0.0
    for link in range(j.link_start[product], j.link_start[product + 1]):
        cells, drop = j.links[link, 3], j.links[link, 4]
        cell = j.links[link, 2] + row * cells
        for axis in range(j.links[link, 0], j.links[link, 1]):
            cell += min(seats[j.axes[axis, 0]], j.axes[axis, 1]) * j.axes[axis, 2]
        cost += (1 - later) * (j.values[cell] - j.values[cell - drop])
        if later > 0:
            cost += later * (j.values[cell + cells] - j.values[cell + cells - drop])
    return j.weight * cost


@kernel
def unit_prices(
    c: Control, periods: np.ndarray, rows: np.ndarray, states: np.ndarray, resources: np.ndarray
) -> np.ndarray:
    """For each period, in its row of `states`: what a unit of each of the resources costs."""
    prices = np.empty((len(periods), len(resources)))
    first_unit = len(c.joint.link_start) - 1 - states.shape[1]
    for k, period in enumerate(periods):
        for column, resource in enumerate(resources):
            price = unit_price(c, resource, period, 0, states[rows[k]])
            if len(c.joint.links) and price < np.inf:
                price += _joint_cost(c.joint, first_unit + resource, period, states[rows[k]])
            prices[k, column] = price
    return prices


@kernel
def decide_all(
    d: Demand, w: Scratch, s: Supply, c: Control, period: int, rates: np.ndarray, seats: np.ndarray
) -> np.ndarray:
    fares, offer = np.zeros(len(s.fares)), np.zeros(len(s.fares), np.bool_)
    for market in range(len(d.logit)):
        decide(d, w, s, c, market, period, 0, rates, seats, fares, offer)
    return offer
