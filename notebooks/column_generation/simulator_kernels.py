"""The compiled loops of plain_simulator.py. Offer set number s holds the products of its bits."""

from typing import NamedTuple

import numpy as np
from numba import njit

EXACT, GREEDY, GREEDY_WITHOUT_RATES, NO_SUBSTITUTION = range(4)
SOLD_OUT = 1e12  # the price of a seat that is not there
compiled = njit(cache=True, nogil=True)
inlined = njit(inline="always")


class Arrays(NamedTuple):
    fares: np.ndarray
    legs: np.ndarray  # by product, its two legs; a missing one is the number of legs
    capacity: np.ndarray
    size: np.ndarray  # by market, the number of its products
    products: np.ndarray  # by market and place
    sales: np.ndarray  # by market, set and place: the chance of a sale in a period
    alone: np.ndarray  # by market and place: that of a lone product, if every rate were 1
    market: np.ndarray  # by segment
    places: np.ndarray  # by segment, the places of its products in their market
    chances: np.ndarray  # by segment and set, the running sum of its products' chances


@inlined
def worth(sales, market, size, offer, net_fares):
    total = 0.0
    for place in range(size):
        total += sales[market, offer, place] * net_fares[place]
    return total


@inlined
def choose(sales, alone, market, size, net_fares, rule):
    """The set that a market is offered: the best of all, or that of the paper's section 4.2.2."""
    chosen, best = 0, 0.0
    if rule == EXACT:
        for offer in range(1, 1 << size):
            value = worth(sales, market, size, offer, net_fares)
            if value > best:
                chosen, best = offer, value
        return chosen
    if rule == GREEDY_WITHOUT_RATES:
        for place in range(size):
            if alone[market, place] * net_fares[place] > best:
                chosen, best = 1 << place, alone[market, place] * net_fares[place]
        best = worth(sales, market, size, chosen, net_fares)
    before = -1
    while chosen != before:
        before = chosen
        for place in range(size):
            if net_fares[place] > 0 and not before >> place & 1:
                value = worth(sales, market, size, before | 1 << place, net_fares)
                if value > best:
                    chosen, best = before | 1 << place, value
    return chosen


@compiled
def leg_program(a, leg, at_prices, periods, rule):
    """(12) with V(0) = 0: by period and seats left, what the leg's last seat is worth afterwards.

    `at_prices` has each fare less the bid prices of its other legs.
    """
    sales, alone, products, legs, sizes = a.sales, a.alone, a.products, a.legs, a.size
    seats, net_fares = a.capacity[leg], np.zeros(products.shape[1])
    values, marginal = np.zeros(seats + 1), np.zeros((periods, seats + 1))
    costs, gains = np.full(len(sizes), np.inf), np.zeros(len(sizes))
    on_leg = np.ones(len(sizes))  # 0 once a market is seen not to use the leg
    for period in range(periods - 1, -1, -1):
        for left in range(seats, 0, -1):
            cost = marginal[period, left] = values[left] - values[left - 1]
            for market in range(len(sizes)):
                if on_leg[market] and abs(cost - costs[market]) > 1e-9:
                    size, on_leg[market] = sizes[market], 0
                    for place in range(size):
                        product = products[market, place]
                        net_fares[place] = at_prices[product]
                        if legs[product, 0] == leg or legs[product, 1] == leg:
                            net_fares[place] -= cost
                            on_leg[market] = 1
                    offer = choose(sales, alone, market, size, net_fares, rule)
                    gains[market] = worth(sales, market, size, offer, net_fares)
                    costs[market] = cost
                values[left] += gains[market]
    return marginal


@compiled
def dual_simplex(tableau, limits):
    """Solve the CDLP again for new limits, in place. The last row has the reduced costs.

    The first columns began as the identity, so they hold the basis's inverse and the duals.
    """
    rows, columns = len(limits), tableau.shape[1]
    for _ in range(100 * columns):
        leaving, lowest = -1, -1e-9
        for row in range(rows):
            level = 0.0
            for k in range(rows):
                level += tableau[row, k] * limits[k]
            if level < lowest:
                leaving, lowest = row, level
        if leaving < 0:
            return
        entering, least = -1, np.inf
        for column in range(columns):
            if tableau[leaving, column] < -1e-9:
                ratio = tableau[rows, column] / -tableau[leaving, column]
                if ratio < least:
                    entering, least = column, ratio
        pivot = tableau[leaving, entering]
        for column in range(columns):
            tableau[leaving, column] /= pivot
        for row in range(rows + 1):
            factor = tableau[row, entering]
            if row != leaving and factor != 0:
                for column in range(columns):
                    tableau[row, column] -= factor * tableau[leaving, column]
    raise ArithmeticError("The dual simplex method is cycling.")


@compiled
def resolve(tableaus, left, periods_left, nudge, prices):
    """Each stream's bid prices at its own seats, from its own last basis."""
    legs, limits = len(nudge), np.full(tableaus.shape[1] - 1, float(periods_left))
    for stream in range(len(left)):
        for leg in range(legs):
            limits[leg] = left[stream, leg] + nudge[leg]
        dual_simplex(tableaus[stream], limits)
        for leg in range(legs):
            prices[stream, leg] = tableaus[stream, -1, leg]


@compiled
def book(a, segments, tastes, seat_values, prices, margins, rule, left, revenue, streams):
    """Run some periods of some streams.

    A seat costs its value, by period, leg and seats left, plus its price, by stream and leg.
    A fare must beat the cost of its seats by its margin, given by stream and product.
    """
    sales, alone, products, legs, fares = a.sales, a.alone, a.products, a.legs, a.fares
    markets, sizes, places, chances = a.market, a.size, a.places, a.chances
    net_fares, no_leg = np.zeros(products.shape[1]), len(a.capacity)
    for period in range(len(segments)):
        for stream in streams:
            segment = segments[period, stream]
            if segment == len(markets):
                continue
            market = markets[segment]
            size = sizes[market]
            for place in range(size):
                product = products[market, place]
                net = fares[product] - margins[stream, product]
                for k in range(2):
                    leg = legs[product, k]
                    if leg != no_leg:
                        seats = left[stream, leg]
                        net -= prices[stream, leg] if seats else SOLD_OUT
                        if len(seat_values):
                            net -= seat_values[period, leg, seats]
                net_fares[place] = net
            if rule == NO_SUBSTITUTION:
                offer = (1 << size) - 1
            else:
                offer = choose(sales, alone, market, size, net_fares, rule)
            for k in range(places.shape[1]):
                if tastes[period, stream] < chances[segment, offer, k]:
                    if rule != NO_SUBSTITUTION or net_fares[places[segment, k]] > 0:
                        product = products[market, places[segment, k]]
                        revenue[stream] += fares[product]
                        for use in range(2):
                            if legs[product, use] != no_leg:
                                left[stream, legs[product, use]] -= 1
                    break
