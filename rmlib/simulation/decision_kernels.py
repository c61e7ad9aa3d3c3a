"""A policy's rule as arrays, and the compiled decision that `offer` and `simulate` share."""

from typing import Any, NamedTuple

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.assortment.search_kernels import EFFORT, search_market
from rmlib.compiled.kernel_cache import inner_kernel, kernel, shared_kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.compiled.seat_table import Clocks, PairTable, SeatTable

BEST_OFFER, COVER_PRICES, FIXED_OFFERS = 0, 1, 2
# A row of `seats` has each resource's capacity less its bookings. If the network overbooks, it goes
# on with each one's capacity less its expected shows, in this many parts of a unit.
GRAIN = 2**30


class JointValues(NamedTuple):
    """Values over the joint states of groups of resources.

    A link says how far a sale moves the state in one group's table. `link_start` runs over the
    products, and then over one unit of each resource.
    """

    values: np.ndarray = np.zeros(0)  # by group, stored period and cell
    row: np.ndarray = np.zeros(0)  # by period: where it lies among the stored ones, fractional
    axes: np.ndarray = np.zeros((0, 3), np.int64)  # resource, top and stride
    link_start: np.ndarray = np.zeros(0, np.int64)
    links: np.ndarray = np.zeros((0, 5), np.int64)  # first and last axis, offset, cells and drop
    weight: float = 1.0  # of the values


class Overbooked(NamedTuple):
    """How far a rule sells beyond the capacity, and how it reads its tables then.

    With x as the capacity less the expected shows, they are read at `origin + x / step` units: in
    between for `seats` and `pairs`, and at the nearest for `joint`. A price is for one such show.
    """

    allowed: np.ndarray = np.zeros(0, bool)  # by resource; if empty, none is
    origin: np.ndarray = np.zeros(0)  # by resource
    step: float = 1.0


class Control(NamedTuple):
    """A product's net fare is its fare, plus `tie`, less the prices of its resources.

    A price is the sum of `prices`, `by_period` and `seats`, where those are not empty.
    The product also pays the fall in the `joint` values that its sale causes.
    BEST_OFFER searches for the best set at the net fares, COVER_PRICES opens every product whose
    net fare is positive, or above its hurdle if there are any, and FIXED_OFFERS ignores them.
    It closes a product once one of its resources is down to its closing level, if there are any.
    """

    prices: np.ndarray  # by stream and resource; a single row serves every stream
    rule: int = BEST_OFFER
    tie: float = 0.0
    by_period: np.ndarray = np.zeros((0, 0))
    seats: SeatTable = SeatTable()
    offers: np.ndarray = np.zeros((0, 0), bool)  # by row and product
    offer_row: np.ndarray = np.zeros(0, np.int64)  # by period
    joint: JointValues = JointValues()
    hurdles: np.ndarray = np.zeros((0, 0))  # like `offers`
    levels: np.ndarray = np.zeros((0, 0), np.int64)  # by row, and then as in `supply.uses`
    pairs: PairTable = PairTable()  # for their resources, in the place of `seats`
    over: Overbooked = Overbooked()

    @property
    def prices_jointly(self) -> bool:
        """Whether what a unit costs depends on the units left of other resources."""
        return len(self.joint.links) + len(self.pairs.pair) > 0


@inner_kernel
def decide(
    demand: Demand, scratch: Scratch, supply: Supply, control: Control, market: int, period: int,
    stream: int, rates: np.ndarray, seats: np.ndarray, fares: np.ndarray, offer: np.ndarray,
) -> None:  # fmt: skip
    """Write one market's net fares into `fares`, and its offer into `offer`."""
    if len(supply.shows):
        first, last = demand.product_start[market], demand.product_start[market + 1]
        when: Any = np.int64(period), np.int64(stream)  # so that it is compiled once
        _net_of_shows(supply, control, demand.products[first:last], when[0], when[1], seats, fares)
    else:
        for k in range(supply.resource_start[market], supply.resource_start[market + 1]):
            resource = supply.resources[k]
            scratch.prices[resource] = unit_price(control, resource, period, stream, seats)
    for k in range(demand.product_start[market], demand.product_start[market + 1]):
        product = demand.products[k]
        fare = fares[product]
        if not len(supply.shows):
            fare = supply.fares[product] + control.tie
            for use in range(supply.use_start[product], supply.use_start[product + 1]):
                fare -= scratch.prices[supply.uses[use]]
            if len(control.joint.links) and fare > -np.inf:
                fare -= _joint_cost(control, product, period, seats)
            if len(control.pairs.pair) and fare > -np.inf:
                fare -= _cost_of_both(supply, control, product, period, seats, 1.0)
        fares[product] = fare
        if control.rule == FIXED_OFFERS:
            row = control.offer_row[period]
            offer[product] = fare > -np.inf and control.offers[row, product]
            if len(control.levels):
                for use in range(supply.use_start[product], supply.use_start[product + 1]):
                    offer[product] &= seats[supply.uses[use]] > control.levels[row, use]
        elif len(control.hurdles):
            offer[product] = fare > control.hurdles[control.offer_row[period], product]
        else:
            offer[product] = fare > 0
    if control.rule == BEST_OFFER:
        signed: Any = np.int64(market)  # as other callers have it, so the search is compiled once
        search_market(demand, scratch, signed, fares, rates, offer, EFFORT)


@inner_kernel
def sale_cost(
    supply: Supply, control: Control, product: int, period: int, stream: int, seats: np.ndarray
) -> float:
    """What `decide` takes off one product's fare."""
    cost = 0.0
    for use in range(supply.use_start[product], supply.use_start[product + 1]):
        cost += unit_price(control, supply.uses[use], period, stream, seats)
    if len(control.joint.links) and cost < np.inf:
        cost += _joint_cost(control, product, period, seats)
    if len(control.pairs.pair) and cost < np.inf:
        cost += _cost_of_both(supply, control, product, period, seats, 1.0)
    return cost


@shared_kernel
def _net_of_shows(
    supply: Supply, control: Control, products: np.ndarray, period: int, stream: int,
    seats: np.ndarray, fares: np.ndarray,
) -> None:  # fmt: skip
    cost = 0.0
    for k in range(len(products)):
        product = products[k]
        if k == 0 or not _cost_alike(supply, product, products[k - 1]):
            cost = show_cost(supply, control, product, period, stream, seats)
        fares[product] = supply.fares[product] + control.tie - supply.shows[product] * cost


@inner_kernel
def _cost_alike(supply: Supply, one: int, other: int) -> bool:
    """Whether two products have the same resources and show rate, as a route's fares often do."""
    first, second = supply.use_start[one], supply.use_start[other]
    count = supply.use_start[one + 1] - first
    alike = supply.shows[one] == supply.shows[other]
    alike &= supply.use_start[other + 1] - second == count
    for k in range(np.int64(count) if alike else 0):
        alike &= supply.uses[np.int64(first) + k] == supply.uses[np.int64(second) + k]
    return alike


@inner_kernel
def show_cost(
    supply: Supply, control: Control, product: int, period: int, stream: int, seats: np.ndarray
) -> float:
    """`sale_cost` in a network that overbooks, for each expected show of the product."""
    cost, shows = 0.0, supply.shows[product]
    for use in range(supply.use_start[product], supply.use_start[product + 1]):
        cost += _show_price(control, supply.uses[use], period, stream, seats, shows)
    if len(control.joint.links) and cost < np.inf:
        cost += _joint_cost(control, product, period, seats)
    if len(control.pairs.pair) and cost < np.inf:
        cost += _cost_of_both(supply, control, product, period, seats, shows)
    return cost


@inner_kernel
def _show_price(
    control: Control, resource: int, period: int, stream: int, seats: np.ndarray, shows: float
) -> float:
    """`unit_price` in a network that overbooks, for a sale with this chance of being used."""
    if seats[resource] <= 0 and not (len(control.over.allowed) and control.over.allowed[resource]):
        return np.inf
    price = control.prices[np.uint64(min(stream, len(control.prices) - 1)), resource]
    if len(control.by_period):
        price += control.by_period[period, resource]
    if len(control.pairs.pair) and control.pairs.pair[resource] >= 0:
        price += _paired_price(control, resource, period, seats, shows)
    elif len(control.seats.values):
        units = _units(control.over, seats, resource, shows)
        whole = int(units)
        below = seat_value(control.seats, resource, period, whole)
        price += below
        if units > whole:
            above = seat_value(control.seats, resource, period, whole + 1)
            price += (units - whole) * (above - below)
    return price


@inner_kernel
def _units(over: Overbooked, seats: np.ndarray, resource: int, shows: float) -> float:
    """The units left at which to read the cost of a sale with this chance of being used.

    Values are linear between whole units, so a sale pays for the part of each that it takes.
    """
    if not len(over.origin):
        return float(seats[resource])
    units = over.origin[resource] + seats[len(over.origin) + resource] / GRAIN / over.step
    if shows == 0:
        return max(units, 0.0)
    whole = np.ceil(units - 1e-6)
    return max(whole - max(1 - (units - whole + 1) * over.step / shows, 0.0), 1.0)


@inner_kernel
def _paired_price(
    control: Control, resource: int, period: int, seats: np.ndarray, shows: float
) -> float:
    pair = control.pairs.pair[resource]
    layer: Any = np.int64(control.pairs.layout[pair, 1] == resource)
    x = _units(control.over, seats, control.pairs.layout[pair, 0], shows * (1 - layer))
    y = _units(control.over, seats, control.pairs.layout[pair, 1], shows * layer)
    return _pair_cost(control.pairs, control.seats.clocks, pair, layer, period, x, y)


@inner_kernel
def unit_price(
    control: Control, resource: int, period: int, stream: int, seats: np.ndarray
) -> float:
    """Infinite for a resource that is sold out."""
    row = np.uint64(min(stream, len(control.prices) - 1))
    price = control.prices[row, resource] if seats[resource] > 0 else np.inf
    if len(control.by_period):
        price += control.by_period[period, resource]
    if len(control.pairs.pair) and control.pairs.pair[resource] >= 0:
        price += _paired_price(control, resource, period, seats, 1.0)
    elif len(control.seats.values):
        price += seat_value(control.seats, resource, period, seats[resource])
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
def _cost_of_both(
    supply: Supply, control: Control, product: int, period: int, seats: np.ndarray, shows: float
) -> float:
    """What a product pays beyond its units' costs, for using both resources of a pair."""
    cost, pairs, last = 0.0, control.pairs, supply.use_start[product + 1]
    for use in range(supply.use_start[product], last):
        pair = pairs.pair[supply.uses[use]]
        for other in range(use + 1, last):
            if pair >= 0 and pairs.pair[supply.uses[other]] == pair:
                x = _units(control.over, seats, pairs.layout[pair, 0], shows)
                y = _units(control.over, seats, pairs.layout[pair, 1], shows)
                cost += _pair_cost(pairs, control.seats.clocks, pair, 2, period, x, y)
    return cost


@shared_kernel
def _pair_cost(
    table: PairTable, clocks: Clocks, pair: int, layer: int, period: int, x: float, y: float
) -> float:
    """At x and y units left: interpolated between two checkpoints, and two knots of each axis."""
    one, other, top, other_top, first, width = table.layout[pair]
    block = clocks.block[period]
    left = clocks.left[block, one] + clocks.left[block, other]
    left -= period * (clocks.pace[block, one] + clocks.pace[block, other])
    time = np.sqrt(max(left, 0.0) * table.scale[pair])
    x, y = (
        _among_knots(table.position, min(x, top)),
        _among_knots(table.position, min(y, other_top)),
    )
    row = min(int(time), len(table.costs) - 2)
    i, j = max(int(np.ceil(x)) - 1, 0), max(int(np.ceil(y)) - 1, 0)
    cost = 0.0
    for k, weight in ((row, row + 1 - time), (row + 1, time - row)):
        for cell, share in (
            (first + i * width + j, i + 1 - x),
            (first + (i + 1) * width + j, x - i),
        ):
            near, far = table.costs[k, cell, layer], table.costs[k, cell + 1, layer]
            cost += weight * share * (near + (y - j) * (far - near))
    return cost


@inner_kernel
def _among_knots(position: np.ndarray, units: float) -> float:
    whole = int(units)
    if whole == units:
        return position[whole]
    return position[whole] + (units - whole) * (position[whole + 1] - position[whole])


@inner_kernel
def _joint_cost(control: Control, product: int, period: int, seats: np.ndarray) -> float:
    joint = control.joint
    row = int(joint.row[period])
    later, cost = joint.row[period] - row, 0.0
    for link in range(joint.link_start[product], joint.link_start[product + 1]):
        cells, drop = joint.links[link, 3], joint.links[link, 4]
        cell = joint.links[link, 2] + row * cells
        for axis in range(joint.links[link, 0], joint.links[link, 1]):
            units = seats[joint.axes[axis, 0]]
            if len(control.over.origin):
                units = max(
                    int(_units(control.over, seats, joint.axes[axis, 0], 0.0) + 0.500001), 1
                )
            cell += min(units, joint.axes[axis, 1]) * joint.axes[axis, 2]
        cost += (1 - later) * (joint.values[cell] - joint.values[cell - drop])
        if later > 0:
            cost += later * (joint.values[cell + cells] - joint.values[cell + cells - drop])
    return joint.weight * cost


@kernel
def unit_prices(
    control: Control, periods: np.ndarray, rows: np.ndarray, states: np.ndarray,
    resources: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """For each period, in its row of `states`: what a unit of each of the resources costs."""
    prices = np.empty((len(periods), len(resources)))
    count = control.prices.shape[1]
    first_unit = len(control.joint.link_start) - 1 - count
    for k, period in enumerate(periods):
        for column, resource in enumerate(resources):
            if states.shape[1] > count:
                price = _show_price(
                    control, resource, period, 0, states[rows[k]], control.over.step
                )
            else:
                price = unit_price(control, resource, period, 0, states[rows[k]])
            if len(control.joint.links) and price < np.inf:
                price += _joint_cost(control, first_unit + resource, period, states[rows[k]])
            prices[k, column] = price
    return prices


@kernel
def decide_all(
    demand: Demand, scratch: Scratch, supply: Supply, control: Control, period: int,
    rates: np.ndarray, seats: np.ndarray,
) -> np.ndarray:  # fmt: skip
    fares, offer = np.zeros(len(supply.fares)), np.zeros(len(supply.fares), np.bool_)
    for market in range(len(demand.logit)):
        decide(demand, scratch, supply, control, market, period, 0, rates, seats, fares, offer)
    return offer
