"""Networks of the size that carriers and hotels have. They are rmlib's own, from no paper.

In every market, business customers book late and leisure customers early. Each route has four
fares, of which the two segments share the third.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rmlib.errors import InputError, require_count, require_option
from rmlib.instances.printed import seeded_rng
from rmlib.model import MNL, Network, Product, Resource, Segment
from rmlib.model.network import require_network

FARE_RATIOS = (3, 2, 1.4, 1)
AIRCRAFT_SEATS = (100, 150, 180)
MAX_CONNECTIONS = 12  # from one spoke
STAY_SHARES = (0.45, 0.25, 0.15, 0.1, 0.05)  # of one night, two nights, ...
NIGHTLY_FARE = 70
PERIODS_PER_CUSTOMER = 1.02  # in the busiest part of the horizon
FLEXIBLE_LOSSES = (0, 0.4), (0.5, 0.25), (0.8, 0.12), (0.95, 0.05)  # from a share of the horizon on
FIRM_LOSS = 0.03


class _CustomerType(NamedTuple):
    weights: Mapping[int, float]  # by fare class
    no_purchase_weight: float
    shares: tuple[float, float]  # of the market's customers, in each half of the horizon


CUSTOMER_TYPES = {
    "business": _CustomerType({0: 2, 1: 3, 2: 4}, 1.5, (0.06, 0.24)),
    "leisure": _CustomerType({2: 1, 3: 6}, 2.0, (0.5, 0.2)),
}


def airline(spokes: int, banks: int, seed: int = 0) -> Network:
    """One hub, where each bank has a flight in from every spoke and a flight out to it.

    Banks compete in pairs. Each pair sells the trips to and from the hub, and connections from
    every spoke to at most 12 others. There are 2 * `spokes` * `banks` flights.

    >>> net = rm.instances.airline(spokes=3, banks=2)
    >>> len(net.resources), len(net.products), len(net.segments)
    (12, 96, 24)
    """
    require_count("spokes", spokes, least=2)
    require_count("banks", banks, least=2)
    if banks % 2:
        raise InputError(f"banks is {banks}, but banks compete in pairs. Give an even number.")
    rng = seeded_rng(seed)
    flights = [f"{way}{s}b{b}" for b in range(banks) for s in range(spokes) for way in "IO"]
    seats = {flight: int(rng.choice(AIRCRAFT_SEATS)) for flight in flights}
    markets = _Markets(rng)
    for bank in range(0, banks, 2):
        for origin in range(spokes):
            for way in "IO":
                routes = [[f"{way}{origin}b{b}"] for b in (bank, bank + 1)]
                fare, customers = rng.uniform(80, 160), rng.uniform(180, 320)
                markets.add(f"{way}{origin}b{bank}", routes, fare, customers)
            others = [s for s in rng.permutation(spokes) if s != origin][:MAX_CONNECTIONS]
            for other in others:
                routes = [[f"I{origin}b{b}", f"O{other}b{b}"] for b in (bank, bank + 1)]
                fare, customers = rng.uniform(130, 260), rng.uniform(150, 450) / len(others)
                markets.add(f"{origin}-{other}b{bank}", routes, fare, customers)
    return markets.network(seats)


def hotel(nights: int, rooms: int, seed: int = 0) -> Network:
    """A hotel that sells stays of one to five nights, and is busy on four nights of seven.

    >>> net = rm.instances.hotel(nights=7, rooms=20)
    >>> len(net.resources), len(net.products), len(net.segments)
    (7, 100, 50)
    """
    require_count("nights", nights, least=1)
    require_count("rooms", rooms, least=1)
    names, markets = [f"N{night}" for night in range(nights)], _Markets(seeded_rng(seed))
    for night in range(nights):
        load = 1.3 if night % 7 < 4 else 0.6
        for stay, share in enumerate(STAY_SHARES[: nights - night], start=1):
            route = names[night : night + stay]
            markets.add(f"n{night}x{stay}", [route], NIGHTLY_FARE * stay, rooms * share * load)
    return markets.network(dict.fromkeys(names, rooms))


def with_booking_curves(net: Network, days: int = 120, seed: int = 0) -> Network:
    """The same customers, with each segment on a daily booking curve of its own.

    Bookings grow by a factor of e every 8 to 14 days for a segment with "business" in its name,
    and every 25 to 45 days for any other. A day has as many periods as its customers need.

    >>> net = rm.instances.with_booking_curves(rm.instances.hotel(7, 20), days=30)
    >>> bool((net.rates(1) != net.rates(net.periods)).any())
    True
    """
    require_network(net)
    require_count("days", days, least=1)
    if net.sale_windows or net.dates or net.cancellations or net.denied_costs or net.bookings:
        raise InputError(
            "with_booking_curves lays out a new horizon, in which sale windows, dates, losses and "
            "bookings would have no place. Give the segments `customers` by day instead."
        )
    rng = seeded_rng(seed)
    growth = [rng.uniform(8, 14) if "business" in s else rng.uniform(25, 45) for s in net.segments]
    curves = np.exp(np.arange(1 - days, 1) / np.array(growth)[:, None])
    curves *= (np.diff(net.block_edges) @ net.block_rates / curves.sum(axis=1))[:, None]
    lengths = (PERIODS_PER_CUSTOMER * curves.sum(axis=0) + 1).astype(int)
    spans = [(before + 1, last) for before, last in pairwise([0, *np.cumsum(lengths).tolist()])]
    segments = {
        name: Segment(choice, dict(zip(spans, rates.tolist(), strict=True)))
        for name, choice, rates in zip(net.segments, net.choices, curves / lengths, strict=True)
    }
    products = {
        name: Product(fare, [net.resources[i] for i in used])
        for name, fare, used in zip(net.products, net.fares, net.uses, strict=True)
    }
    return Network(dict(zip(net.resources, net.capacity.tolist(), strict=True)), products, segments)


def with_cancellations(net: Network, denied_cost: float = 400) -> Network:
    """A network of `airline` or `hotel` with a sixth less capacity, and bookings that are lost.

    The three dearer fares are refunded in full, and 40% of their early bookings are lost. The
    cheapest is firm: it is never refunded, and 3% do not show.

    >>> net = rm.instances.with_cancellations(rm.instances.hotel(nights=7, rooms=24))
    >>> net.overbooks, int(net.capacity[0]), sorted(net.cancellations)
    (True, 20, ['Firm', 'Flexible'])
    """
    require_network(net)
    if net.calendar or net.sale_windows or net.dates or net.cancellations or net.bookings:
        raise InputError(
            "with_cancellations is for the networks of `airline` and `hotel`. For your own, give "
            "rm.Network its `cancellations`."
        )
    flexible = {
        max(net.periods - 1 - round(start * net.periods), 0): lost
        for start, lost in FLEXIBLE_LOSSES
    }
    terms = {"Flexible": [(*row, 1.0) for row in flexible.items()], "Firm": [(0, FIRM_LOSS, 0.0)]}
    resources = {
        name: Resource(round(units / 1.2), denied_cost=denied_cost)
        for name, units in zip(net.resources, net.capacity.tolist(), strict=True)
    }
    products = {
        name: Product(
            fare,
            [net.resources[i] for i in used],
            terms="Firm" if name.endswith(f"/{len(FARE_RATIOS) - 1}") else "Flexible",
        )
        for name, fare, used in zip(net.products, net.fares, net.uses, strict=True)
    }
    spans = [(before + 1, last) for before, last in pairwise(net.block_edges.tolist())]
    segments = {
        name: Segment(choice, dict(zip(spans, rates.tolist(), strict=True)))
        for name, choice, rates in zip(net.segments, net.choices, net.block_rates.T, strict=True)
    }
    return Network(resources, products, segments, cancellations=terms)


_NAMED: dict[str, Callable[[], Network]] = {
    "hotel_14": lambda: hotel(14, 100),
    "airline_40": lambda: airline(10, 2),
    "hotel_90": lambda: hotel(90, 200),
    "airline_200": lambda: airline(25, 4),
    "airline_200_curves": lambda: with_booking_curves(airline(25, 4)),
    "hotel_365": lambda: hotel(365, 300),
    "airline_600": lambda: airline(50, 6),
}
REAL_SIZES = tuple(_NAMED)
_NAMED["hotel_14_cancellations"] = lambda: with_cancellations(hotel(14, 120))
_NAMED["hotel_365_cancellations"] = lambda: with_cancellations(hotel(365, 360))


def real_size(name: str) -> Network:
    """One of the benchmark's networks, which `REAL_SIZES` lists. The number counts resources.

    "hotel_14_cancellations" and "hotel_365_cancellations" are two more, whose bookings can be lost.

    >>> net = rm.instances.real_size("hotel_14")
    >>> len(net.resources), len(net.products), len(net.segments)
    (14, 240, 120)
    """
    require_option("name", name, _NAMED)
    return _NAMED[name]()


class _Markets:
    """The products and segments drawn so far."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.products: dict[str, Product] = {}
        self.choices: dict[str, MNL] = {}
        self.customers: dict[str, list[float]] = {}  # in each half of the horizon

    def add(self, name: str, routes: Sequence[list[str]], fare: float, customers: float) -> None:
        """A market whose lowest fare is about `fare`."""
        draw = self.rng.uniform
        for k, route in enumerate(routes):
            for fare_class, ratio in enumerate(FARE_RATIOS):
                price = round(fare * ratio * draw(0.95, 1.05))
                self.products[f"{name}/{k}/{fare_class}"] = Product(price, route)
        for label, kind in CUSTOMER_TYPES.items():
            weights = {
                f"{name}/{k}/{fare_class}": round(weight * draw(0.7, 1.3) / len(routes), 3)
                for k in range(len(routes))
                for fare_class, weight in kind.weights.items()
            }
            self.choices[f"{name} {label}"] = MNL(weights, kind.no_purchase_weight)
            self.customers[f"{name} {label}"] = [share * customers for share in kind.shares]

    def network(self, capacity: Mapping[str, int]) -> Network:
        busiest = max(map(sum, zip(*self.customers.values(), strict=True)))
        half = int(PERIODS_PER_CUSTOMER * busiest + 1)
        segments = {
            name: Segment(
                self.choices[name], {(1, half): early / half, (half + 1, 2 * half): late / half}
            )
            for name, (early, late) in self.customers.items()
        }
        return Network(capacity, self.products, segments)
