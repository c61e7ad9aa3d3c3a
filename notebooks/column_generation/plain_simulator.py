"""The paper's simulation written a second time, with its open choices as arguments.

It suits the paper's networks only: constant rates, small markets and at most two legs to a trip.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np
import pandas as pd
import simulator_kernels as kernels
from simulator_kernels import EXACT, GREEDY, GREEDY_WITHOUT_RATES, NO_SUBSTITUTION
from table_cells import outcomes

import rmlib as rm

__all__ = ["EXACT", "GREEDY", "GREEDY_WITHOUT_RATES", "NO_SUBSTITUTION", "Simulator", "on_threads"]

RESOLVES = 100


class Simulator:
    """The customers that `rm.simulate` draws from the same seed, and policies to meet them.

    A run has a row per stream. `ties` is "open", "closed", or the margin by which a fare must beat
    the cost of its seats. ROPT also takes "random": a coin for each product at each re-solve.
    """

    def __init__(self, net, streams, seed):
        self.net, self.streams, self.seed, self.arrays = net, streams, seed, _arrays(net)
        children = np.random.SeedSequence(seed).spawn(streams)
        draws = np.array([np.random.default_rng(child).random(net.periods) for child in children])
        draws, ends = np.ascontiguousarray(draws.T), np.cumsum([0, *net.rates(1)])
        self.segments = ends[1:].searchsorted(draws, "right")
        self.tastes = (draws - ends[self.segments]) / np.append(np.diff(ends), 1)[self.segments]
        self._programs = {}

    @cached_property
    def decomposition(self):
        return rm.policies.decomposition(self.net, published_boundary=True)

    def dcomp(self, beta=1.0, offers=EXACT, programs=EXACT, ties="open"):
        """`programs` is the rule for offer sets inside (12), and `offers` that in (15)."""
        prices = self.decomposition.bid_prices.to_numpy()
        return self._run(beta * self.seat_values(programs), (1 - beta) * prices, offers, ties)

    def seat_values(self, programs):
        """By period, leg and seats left."""
        if programs not in self._programs:
            exact = programs == EXACT
            values = self._values_of(self.decomposition) if exact else self._solved(programs)
            self._programs[programs] = values
        return self._programs[programs]

    def without_substitution(self):
        """INDEP, when each customer wants what they would buy from the full range, or nothing."""
        values = self._values_of(rm.policies.independent(self.net, published_boundary=True))
        return self._run(values, np.zeros(len(self.net.capacity)), NO_SUBSTITUTION, "open")

    def ropt(self, offers=EXACT, ties="open"):
        net, (left, revenue) = self.net, self._unsold()
        tableaus = np.tile(_tableau(net, self.arrays), (self.streams, 1, 1))
        # Of several optimal prices, a sliver of extra capacity picks one.
        nudge = np.random.default_rng(0).uniform(1e-5, 1e-4, len(net.capacity))
        prices, coins = np.zeros(left.shape), np.random.default_rng(self.seed)
        margins = self._margins("closed" if ties == "random" else ties)
        everyone = np.arange(self.streams)
        for periods in np.array_split(np.arange(net.periods), RESOLVES):
            slot = slice(periods[0], periods[-1] + 1)
            kernels.resolve(tableaus, left, net.periods - slot.start, nudge, prices)
            if ties == "random":
                margins *= 2 * coins.integers(2, size=margins.shape, dtype=np.int8) - 1
            customers, no_values = (self.segments[slot], self.tastes[slot]), np.zeros((0, 0, 0))
            costs = no_values, prices, margins
            kernels.book(self.arrays, *customers, *costs, offers, left, revenue, everyone)
        return self._outcomes(left, revenue)

    def library(self, policy):
        """A run of one of rmlib's own policies."""
        run = rm.simulate(self.net, {"": policy}, self.streams, self.seed, workers=1)
        return outcomes(run, "")

    def _run(self, values, prices, rule, ties):
        left, revenue = self._unsold()
        costs = values, np.tile(prices, (self.streams, 1)), self._margins(ties)
        arguments = self.arrays, self.segments, self.tastes, *costs, rule, left, revenue
        on_threads(partial(kernels.book, *arguments), np.array_split(np.arange(self.streams), 4))
        return self._outcomes(left, revenue)

    def _solved(self, rule):
        net, prices = self.net, self.decomposition.bid_prices.to_numpy()
        values = np.zeros((net.periods, len(prices), net.capacity.max() + 1))

        def solve(leg):
            others = np.where(np.arange(len(prices)) == leg, 0, prices)
            at_prices = net.fares - net.incidence.T @ others
            found = kernels.leg_program(self.arrays, leg, at_prices, net.periods, rule)
            values[:, leg, : found.shape[1]] = found

        on_threads(solve, range(len(prices)))
        return values

    def _values_of(self, policy):
        net = self.net
        values = np.zeros((net.periods, len(net.capacity), net.capacity.max() + 1))
        for leg, name in enumerate(net.resources):
            values[:, leg, 1 : net.capacity[leg] + 1] = policy.seat_values(name)
        return values

    def _margins(self, ties):
        tie = 1e-7 * self.net.fares.max()  # as in rmlib
        margin = {"open": -tie, "closed": tie}.get(ties, ties)
        return np.full((self.streams, len(self.net.products)), float(margin))

    def _unsold(self):
        return np.tile(self.net.capacity, (self.streams, 1)), np.zeros(self.streams)

    def _outcomes(self, left, revenue):
        capacity = self.net.capacity
        seat_load = 100 * (1 - left.sum(axis=1) / capacity.sum())
        load = 100 * (1 - left / capacity).mean()
        return pd.DataFrame({"revenue": revenue, "seat_load": seat_load, "load": load})


def on_threads(function, items):
    """The kernels let go of Python's lock, so threads share the cores without new processes."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(function, items))


def _arrays(net):
    sizes = np.array([len(market.products) for market in net.markets])
    width, segments = sizes.max(), len(net.segments)
    offered = np.arange(2**width)[:, None] >> np.arange(width) & 1
    products, alone = np.zeros((len(sizes), width), int), np.zeros((len(sizes), width))
    sales, chances = np.zeros((len(sizes), *offered.shape)), np.zeros((segments, *offered.shape))
    market_of, places = np.zeros(segments, int), np.zeros((segments, width), int)
    for m, market in enumerate(net.markets):
        products[m, : sizes[m]] = market.products
        names = [net.products[product] for product in market.products]
        for segment in market.segments:
            choice = net.choices[segment]
            own = [names.index(name) for name in choice.products]
            v, v0 = np.array([choice.weights[names[k]] for k in own]), choice.no_purchase_weight
            shares = offered[:, own] * v / (offered[:, own] @ v + v0)[:, None]
            sales[m][:, own] += net.rates(1)[segment] * shares
            alone[m, own] += v / (v + v0)
            market_of[segment], places[segment, : len(own)] = m, own
            chances[segment, :, : len(own)] = shares.cumsum(axis=1)
    legs = np.array([[*used, len(net.resources)][:2] for used in net.uses])
    supply = np.array(net.fares, float), legs, np.array(net.capacity)
    return kernels.Arrays(*supply, sizes, products, sales, alone, market_of, places, chances)


def _tableau(net, a):
    """The CDLP at prices of zero: each market plays its best set, and each leg has its slack."""
    legs, markets, incidence = len(a.capacity), len(a.size), net.incidence.toarray()
    columns, costs, owners = [np.eye(legs + markets)], [np.zeros(legs + markets)], []
    for m, size in enumerate(a.size):
        sales, products = a.sales[m, 1 : 2**size, :size], a.products[m, :size]
        time = np.outer(np.arange(markets) == m, np.ones(len(sales)))
        owners.append(sum(map(len, costs)) + (sales @ a.fares[products]).argmax())
        columns.append(np.vstack([incidence[:, products] @ sales.T, time]))
        costs.append(sales @ a.fares[products])
    matrix, cost, basis = np.hstack(columns), np.concatenate(costs), [*range(legs), *owners]
    body = np.linalg.solve(matrix[:, basis], matrix)
    return np.vstack([body, cost[basis] @ body - cost])
