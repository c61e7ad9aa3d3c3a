"""Tiny networks whose bookings can be lost, and brute force over every product's bookings.

The answers come from a network's given fields alone, and share no code with the library. A sale
is credited its fare less its expected refund, which leaves out the fares and the refunds of the
bookings on hand at the start. Their denied costs count.
"""

from bisect import bisect_left
from itertools import product as cartesian
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.stats import binom

import rmlib as rm

CASES = ("no_shows", "late_fee", "lost_one_leg", "lost_two_legs")
NEGLIGIBLE = 1e-12


class Outcome(NamedTuple):
    revenue: float
    denied: np.ndarray  # by resource
    used: np.ndarray  # by resource: the lesser of its shows and its capacity


def _prospects(rows, days_before):
    """A booking's chance of being used, and its expected refund as a share of the fare."""
    if not rows or days_before < 0:
        return 1.0, 0.0
    rows = sorted(rows)
    band = min(bisect_left([row[0] for row in rows], days_before), len(rows) - 1)
    alive, refunded = 1.0, 0.0
    for k in range(band, -1, -1):
        _, lost, refund = rows[k]
        survives = (1 - lost) / (1 - (rows[k - 1][1] if k else 0))
        refunded += alive * (1 - survives) * refund
        alive *= survives
    return alive, refunded


class _Model:
    """A network as plain arrays. Those by period start with period 1 in row 0."""

    def __init__(self, net):
        products, calendar = net.products, net.calendar
        self.periods, self.capacity = net.periods, np.array(net.capacity)
        self.start = np.array([net.bookings.get(name, 0) for name in products])
        self.hard = np.array([name not in net.denied_costs for name in net.resources])
        self.costs = np.array([net.denied_costs.get(name, 0.0) for name in net.resources])
        self.uses = np.array([[i in own for own in net.uses] for i in range(len(self.hard))], int)

        edges = calendar.edges if calendar else range(net.periods + 1)
        position = calendar.position if calendar else lambda period: period - 1
        days = np.searchsorted(edges, np.arange(1, net.periods + 1)) - 1
        self.on_sale = np.empty((net.periods, len(products)), bool)
        self.shows, self.net_fares = np.empty((2, *self.on_sale.shape))
        self.start_shows = np.empty(len(products))
        for j, name in enumerate(products):
            own = [net.resources[i] for i in net.uses[j]]
            dates = [position(net.dates[r]) for r in own if r in net.dates]
            day = min(dates, default=len(edges) - 2)
            opens, closes = net.sale_windows.get(name, (None, None))
            first = 0 if opens is None else position(opens)
            last = day if closes is None else min(day, position(closes))
            self.on_sale[:, j] = (first <= days) & (days <= last)
            rows = net.cancellations[net.terms[name]] if name in net.terms else ()
            self.shows[:, j], refunded = np.transpose([_prospects(rows, day - d) for d in days])
            self.net_fares[:, j] = net.fares[j] * (1 - refunded)
            self.start_shows[j] = _prospects(rows, day)[0]

        # Row t is the chance of getting from period t to the next. Row 0 covers opening days that
        # hold no period, and the last row every loss after the last sale.
        chain = np.vstack([self.start_shows, self.shows, np.ones(len(products))])
        self.survival = np.minimum(chain[:-1] / chain[1:], 1)

        # An offer's row is its flags read as a binary number.
        self.offers = np.array(list(cartesian([False, True], repeat=len(products))))
        self.bits = 2 ** np.arange(len(products))[::-1]
        self.by_segment = np.zeros((len(net.choices), *self.offers.shape))
        for s, choice in enumerate(net.choices):
            for k, flags in enumerate(self.offers):
                shown = frozenset(p for p, flag in zip(products, flags, strict=True) if flag)
                for name, chance in choice.probabilities(shown & set(choice.products)).items():
                    self.by_segment[s, k, products.index(name)] = chance
        rates = np.array([net.rates(period) for period in range(1, net.periods + 1)])
        self.sales = np.tensordot(rates, self.by_segment, 1)  # periods by offers by products
        self.allowed = ~(self.offers & ~self.on_sale[:, None]).any(axis=2)  # periods by offers

    def has_room(self, booked, limited):
        """States by products: whether a unit is free on each of its `limited` resources."""
        full = (booked @ self.uses.T >= self.capacity) & limited
        return full @ self.uses == 0

    def is_regular(self):
        """Whether closing a product never lowers the sales of another."""
        rows = np.arange(len(self.offers))
        return all(
            np.delete(self.by_segment[:, rows & ~bit] - self.by_segment, j, axis=2).min(initial=0)
            > -NEGLIGIBLE
            for j, bit in enumerate(self.bits)
        )

    def most_reached(self, j):
        """A count that no policy passes, but for a negligible chance.

        No policy holds more than the one that sells this product as fast as it can.
        """
        size = self.start[j] + self.periods + 1
        held, passing = np.zeros(size), np.zeros(size)
        held[self.start[j]] = 1
        for t, chance in enumerate((self.sales[:, :, j] * self.allowed).max(axis=1)):
            held = _thinned(held, self.survival[t, [j]])
            passing += chance * np.cumsum(held[::-1])[::-1]
            held = (1 - chance) * held + chance * np.append(0, held[:-1])
        assert passing[-1] < NEGLIGIBLE
        return int(np.argmax(passing < NEGLIGIBLE))

    def most_wanted(self, j, most):
        """A count from which one more sale is sure to lose money, or else `most`.

        The sale is denied at least when it shows and the product's own bookings fill a resource.
        """
        shows, fares = (values[self.on_sale[:, j], j] for values in (self.shows, self.net_fares))
        shows, fares = np.unique([shows, fares], axis=1)
        filled = binom.sf(self.capacity - 1, np.arange(most)[:, None, None], shows[:, None])
        loses = (fares <= shows * (filled @ (self.costs * self.uses[:, j]))).all(axis=1)
        return int(np.argmax(np.append(loses, True)))

    def shape(self, limited):
        """The counts that an optimal policy needs."""
        tops, regular = [], self.is_regular()
        for j, start in enumerate(self.start):
            most = self.capacity[limited & (self.uses[:, j] > 0)].min(initial=self.most_reached(j))
            # Under irregular choice a product that loses money may be worth showing as a decoy.
            tops.append(max(start, self.most_wanted(j, most) if regular else most))
        return tuple(top + 1 for top in tops)


def _states(shape):
    return np.indices(shape).reshape(len(shape), -1).T


def _thinned(array, survival, backward=False):
    """Chances after each booking survives by itself, or with `backward`, values before."""
    for axis, chance in enumerate(survival):
        if chance < 1:
            counts = np.arange(array.shape[axis])
            step = binom.pmf(counts, counts[:, None], chance)  # before by after
            array = np.tensordot(step if backward else step.T, array, (1, axis))
            array = np.moveaxis(array, 0, axis)
    return array


def _best(model, limited):
    shape = model.shape(limited)
    booked = _states(shape)
    closed = ~model.has_room(booked, limited) | (booked + 1 == shape)
    barred = np.where(model.offers @ closed.T, -np.inf, 0)  # offers by states
    excess = np.maximum(booked @ model.uses.T - model.capacity, 0)
    value = -(excess @ model.costs).reshape(shape)
    gains = np.zeros((len(shape), *shape))
    for t in reversed(range(model.periods)):
        value = _thinned(value, model.survival[t + 1], backward=True)
        for j, fare in enumerate(model.net_fares[t]):
            gains[j][(slice(None),) * j + (slice(-1),)] = fare + np.diff(value, axis=j)
        by_offer = model.sales[t] @ gains.reshape(len(shape), -1)
        by_offer += barred
        by_offer[~model.allowed[t]] = -np.inf
        value = value + by_offer.max(axis=0).reshape(shape)
    return float(_thinned(value, model.survival[0], backward=True)[tuple(model.start)])


def optimum(net):
    """The best expected revenue of any policy."""
    model = _Model(net)
    return _best(model, model.hard)


def never_overbook(net):
    """The best expected revenue if a sale needs a unit that no booking holds.

    It foresees the losses, so it earns more than a policy that merely resells what is freed.
    """
    model = _Model(net)
    return _best(model, np.ones_like(model.hard))


def evaluate(net, offers):
    """The expected outcome of `offers(period, booked)`, both arrays being states by products.

    A product that is off sale, or has no room on a hard resource, is closed whatever it says.
    """
    model = _Model(net)
    chances = np.zeros(model.start + 1)
    chances[tuple(model.start)] = 1
    revenue = unasked = 0.0
    for t in range(model.periods):
        chances = _thinned(chances, model.survival[t])
        likely = chances > NEGLIGIBLE
        booked, mass = np.argwhere(likely), chances[likely]
        unasked += chances[~likely].sum()  # these keep their bookings, and are offered nothing
        shown = np.asarray(offers(t + 1, booked.copy()), bool)
        assert shown.shape == booked.shape
        shown = shown & model.on_sale[t] & model.has_room(booked, model.hard)
        sold = mass[:, None] * model.sales[t, shown @ model.bits]
        revenue += sold.sum(axis=0) @ model.net_fares[t]
        growth = np.maximum(booked.max(axis=0) + 2 - chances.shape, 0)
        chances = np.pad(chances, [(0, extra) for extra in growth])
        chances[tuple(booked.T)] -= sold.sum(axis=1)
        for j, step in enumerate(np.eye(len(growth), dtype=int)):
            chances[tuple((booked + step).T)] += sold[:, j]
    assert unasked < 1e-6
    chances = _thinned(chances, model.survival[-1])
    assert abs(chances.sum() - 1) < 1e-9
    shows = _states(chances.shape) @ model.uses.T
    denied = chances.ravel() @ np.maximum(shows - model.capacity, 0)
    used = chances.ravel() @ np.minimum(shows, model.capacity)
    return Outcome(float(revenue - denied @ model.costs), denied, used)


def fluid_bound(net):
    """The CDLP, with one variable for every offer set in every run of alike periods."""
    model = _Model(net)
    traits = [model.sales.reshape(net.periods, -1), model.on_sale, model.shows, model.net_fares]
    changes = np.diff(np.hstack(traits), axis=0).any(axis=1)
    firsts = np.flatnonzero(np.append(True, changes))
    run, offer = np.nonzero(model.allowed[firsts])
    t = firsts[run]
    sales = model.sales[t, offer]
    extra = np.eye(len(model.hard))[:, ~model.hard]
    in_run = run == np.arange(len(firsts))[:, None]
    result = linprog(
        np.append(-(sales * model.net_fares[t]).sum(axis=1), model.costs @ extra),
        np.hstack([model.uses @ (sales * model.shows[t]).T, -extra]),
        model.capacity - model.uses @ (model.start * model.start_shows),
        np.hstack([in_run, np.zeros((len(firsts), extra.shape[1]))]),
        np.diff(firsts, append=net.periods),
    )
    assert result.success
    return -result.fun


def _inn(rooms, customers, rows):
    return rm.Network(
        {"Rooms": rm.Resource(rooms, denied_cost=300)},
        {"Flex": rm.Product(100, ["Rooms"], terms="Flexible")},
        {"Guests": rm.Segment(rm.MNL({"Flex": 1}, 0), customers=customers)},
        cancellations={"Flexible": rows},
    )


def _three_fares(legs, sales, rates, lost):
    return rm.Network(
        {f"R{i}": rm.Resource(units, denied_cost=cost) for i, (units, cost) in enumerate(legs)},
        {f"P{j}": rm.Product(fare, used, terms=f"T{j}") for j, (fare, used) in enumerate(sales)},
        {
            "S0": rm.Segment(rm.MNL({"P0": 3, "P1": 4}, 1), rates[0]),
            "S1": rm.Segment(rm.MNL({"P1": 1, "P2": 6}, 1.5), rates[1]),
        },
        90,
        cancellations={
            "T0": [(9, lost[0], 1), (39, lost[1], 1), (89, lost[2], 1)],
            "T1": [(19, 0.1, 0.8), (89, lost[2], 0.8)],
            "T2": [(0, 0.04, 0)],
        },
    )


def case(name):
    """One of `CASES`."""
    return {
        "no_shows": lambda: _inn(10, 80, [(0, 0.5, 1)]),
        "late_fee": lambda: _inn(100, {(20, 1): 30}, [(0, 0.1, 0), (30, 0.4, 1)]),
        "lost_one_leg": lambda: _three_fares(
            legs=[(13, 424)],
            sales=[(182, ["R0"]), (114, ["R0"]), (65, ["R0"])],
            rates=(0.10272601810583461, 0.19077689076797857),
            lost=(0.12, 0.24, 0.47),
        ),
        "lost_two_legs": lambda: _three_fares(
            legs=[(11, 639), (11, 471)],
            sales=[(177, ["R0"]), (111, ["R1"]), (236, ["R0", "R1"])],
            rates=(0.13523324402702958, 0.251147453193055),
            lost=(0.08, 0.16, 0.33),
        ),
    }[name]()


def _random_terms(rng, periods):
    bands = int(rng.integers(1, 4))
    days = np.sort(rng.choice(periods, bands, replace=False))
    lost = np.sort(rng.uniform(0.03, 0.5, bands))
    refunds = rng.uniform(-0.4, 1.4, bands).clip(0, 1)  # so that none and all are common
    return list(zip(days.tolist(), lost.round(2).tolist(), refunds.round(2).tolist(), strict=True))


def tiny_network(seed, resources):
    """A random network of 1 or 2 resources. Any 12 seeds in a row have each of these features.

    A final sale, dates inside and after the horizon, varying rates, and bookings on hand, oversold
    or not. Two resources share a product if the seed is even, and the second is sometimes hard.
    """
    rng = np.random.default_rng([seed, resources])
    final, varying = seed % 3 == 1, seed % 5 in (1, 3)
    dated, on_hand, oversold = seed % 4 >= 2, seed % 6 in (3, 5), seed % 12 == 5
    through, hard = resources == 2 and seed % 2 == 0, resources == 2 and seed % 12 in (4, 7, 10)

    periods = int(rng.integers(30, 91))
    legs = [f"R{i}" for i in range(resources)]
    units = rng.integers(4, 14, resources)
    routes = [legs[:1], legs[-1:], legs if through else legs[:1]]
    routes = routes[: 3 if through or rng.random() < 0.65 else 2]
    names = [f"P{j}" for j in range(len(routes))]
    scale = rng.choice([0.1, 1, 1, 50])
    fares = [scale * int(rng.integers(50, 200) * len(route) ** 0.7) for route in routes]

    cancellations, products = {}, {}
    for j, (name, fare, route) in enumerate(zip(names, fares, routes, strict=True)):
        is_final = legs[-1] in route if hard else final and name == names[-1]
        terms = None if is_final else f"T{j}"
        if terms:
            cancellations[terms] = _random_terms(rng, periods)
        products[name] = rm.Product(fare, route, terms=terms)

    dates = [None] * resources
    if dated:
        inside, after = rng.integers(periods // 2, periods), periods + rng.integers(1, periods // 2)
        dates = [int(inside), int(after)][:: 1 if seed % 4 == 2 else -1][:resources]
    # A network is refused if a booking earns more for each show than it costs to deny.
    least = 1.3 * max(fares)
    for item in products.values():
        for days_before, _, _ in (rows := cancellations.get(item.terms, ())):
            shows, refunded = _prospects(rows, days_before)
            least = max(least, 1.02 * item.fare * (1 - refunded) / shows)
    costs = rng.uniform(least, 5 * max(fares), resources).tolist()
    if hard:
        costs[-1] = None
    stock = {
        leg: rm.Resource(int(size), date, cost)
        for leg, size, date, cost in zip(legs, units, dates, costs, strict=True)
    }

    bookings = {}
    if on_hand:
        bookings = {name: int(rng.integers(1, units.min() // 2 + 1)) for name in names[:2]}
    if oversold:
        bookings["P0"] = int(units[0] + rng.integers(1, 4))

    customers = rng.uniform(0.7, 3) * units.sum()
    cuts = [0, periods // 3, 2 * periods // 3, periods] if varying else [0, periods]
    rates = rng.dirichlet([2, 2], len(cuts) - 1) * customers / periods
    if varying:
        rates *= rng.uniform(0.3, 1.7, (len(rates), 1))
    rates /= np.maximum(rates.sum(axis=1, keepdims=True) / 0.9, 1)
    segments = {}
    for s, own in enumerate([names[:2], names[1:]]):
        choice = rm.MNL({name: rng.uniform(1, 8) for name in own}, rng.uniform(0.5, 3))
        spans = {(cuts[b] + 1, cuts[b + 1]): rate for b, rate in enumerate(rates[:, s].tolist())}
        segments[f"S{s}"] = rm.Segment(choice, spans)
    return rm.Network(
        stock, products, segments, periods, cancellations=cancellations, bookings=bookings
    )
