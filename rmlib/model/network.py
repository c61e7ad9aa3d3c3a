"""The network: resources, products, segments and their arrivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from rmlib.errors import InputError, did_you_mean, refuse, require_count
from rmlib.model.assembly import checked_fields
from rmlib.model.calendar import Calendar, Day, in_words
from rmlib.model.choice import MNL, Choice, FrozenDict
from rmlib.model.forecast import Forecast, forecasts_from
from rmlib.model.losses import Bands, Terms, bands_of, checked_bookings, day_number, periods_passed
from rmlib.model.markets import Market, Phase, find_markets, find_phases, read_only
from rmlib.model.parts import Product, Resource, Segment, When, resource_faults
from rmlib.model.subsets import MAX_TABULATED
from rmlib.model.windows import Window, window_periods, windows_from

# The fields of a network without days, windows or losses. Released pickles lack them.
IN_PERIODS = {"calendar": None, "customers": None} | dict.fromkeys(
    ("sale_windows", "dates", "denied_costs", "terms", "cancellations", "bookings"), FrozenDict()
)
UNITS_ALONE = (
    "This network's bookings can be lost, so the units left do not say how many will be used. "
    "Give the bookings on hand by product, as `booked`."
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """An immutable, validated network.

    `periods` may be left out when every rate names its own periods, and is left out when the
    segments give `customers`. Arrays follow the order of the names. Block b covers periods
    `block_edges[b] + 1` to `block_edges[b + 1]`.

    `cancellations` has, for each name of terms, rows of (days_before, lost, refund). `bookings`
    are those on hand when the horizon opens, by product.

    >>> fares = {"Flex": rm.Product(800, ["Noon"]), "Saver": rm.Product(400, ["Noon"])}
    >>> leisure = rm.Segment(rm.MNL({"Flex": 1, "Saver": 5}, 4), rate=0.2)
    >>> net = rm.Network({"Noon": 30}, fares, {"Leisure": leisure}, periods=300)
    >>> net.products
    ('Flex', 'Saver')
    """

    resources: tuple[str, ...]
    products: tuple[str, ...]
    segments: tuple[str, ...]
    capacity: np.ndarray
    fares: np.ndarray
    uses: tuple[tuple[int, ...], ...]  # by product: the positions of its resources
    choices: tuple[Choice, ...]  # by segment
    block_edges: np.ndarray
    block_rates: np.ndarray  # blocks by segments
    calendar: Calendar | None  # None for a network given in periods
    customers: Mapping[str, Forecast] | None  # by segment, as given
    sale_windows: Mapping[str, Window]  # as given, for the products that have one
    dates: Mapping[str, Day]  # for the resources that have one
    denied_costs: Mapping[str, float]  # likewise
    terms: Mapping[str, str]  # for the products that have some: a name in `cancellations`
    cancellations: Mapping[str, Terms]
    bookings: Mapping[str, int]  # on hand when the horizon opens, for the products that have any

    def __init__(
        self,
        resources: Mapping[str, int | Resource],
        products: Mapping[str, Product | tuple[float, Sequence[str]]],
        segments: Mapping[str, Segment],
        periods: int | None = None,
        *,
        cancellations: Mapping[str, Sequence[tuple[int, float, float]]] | None = None,
        bookings: Mapping[str, int] | None = None,
    ) -> None:
        losses: list[Any] = [{} if each is None else each for each in (cancellations, bookings)]
        self.__setstate__(checked_fields(resources, products, segments, periods, *losses))
        refuse([fault for _, _, fault in self._denial_faults()])

    @property
    def periods(self) -> int:
        return int(self.block_edges[-1])

    @cached_property
    def incidence(self) -> sparse.csc_array:
        """A: entry (i, j) is 1 when product j uses resource i."""
        starts = np.cumsum([0, *map(len, self.uses)])
        rows = [resource for used in self.uses for resource in sorted(used)]
        shape = (len(self.resources), len(self.products))
        return sparse.csc_array((read_only(np.ones(len(rows))), rows, starts), shape=shape)

    @cached_property
    def considered(self) -> tuple[np.ndarray, ...]:
        """By segment: the positions of its products, in its choice model's order."""
        position = {name: index for index, name in enumerate(self.products)}
        return tuple(
            read_only(np.array([position[name] for name in choice.products], dtype=np.int64))
            for choice in self.choices
        )

    @cached_property
    def markets(self) -> tuple[Market, ...]:
        return find_markets(self.considered, len(self.products))

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        return find_phases(self.markets, self.block_edges, self.block_rates)

    def block_of(self, period: int) -> int:
        """The block that holds a period, counted from 1."""
        if self.calendar and isinstance(period, str | date | np.datetime64):
            raise InputError(f"period is {period!r}. For a day, give net.period(day).")
        require_count("period", period, least=1)
        if period > self.periods:
            raise InputError(f"period is {period}. Give one from 1 to {self.periods}.")
        return int(np.searchsorted(self.block_edges, period)) - 1

    def rates(self, period: int) -> np.ndarray:
        """Each segment's chance of arriving in a period.

        >>> rm.instances.parallel_flights().rates(1).tolist()
        [0.1, 0.15, 0.2, 0.05]
        """
        return self.block_rates[self.block_of(period)]

    def period(self, day: When) -> int:
        """The first period of a day: a date, or days before. Without a calendar, a period.

        >>> guests = rm.Segment(rm.MNL({"Rack": 1}), customers={(2, 0): 12})
        >>> inn = rm.Network({"Rooms": 5}, {"Rack": rm.Product(150, ["Rooms"])}, {"Guests": guests})
        >>> inn.period(2)  # two days before the last is the first day
        1
        """
        if self.calendar:
            return self.calendar.period(day)
        if isinstance(day, str | date | np.datetime64):
            raise InputError(
                f"This network is in periods, and has no day {day!r}. Give a period from 1 to "
                f"{self.periods}, or give the network its customers by day."
            )
        self.block_of(day)
        return int(day)

    def day(self, period: int) -> Day:
        """The day that holds a period: a date, or days before. Without a calendar, the period.

        >>> guests = rm.Segment(rm.MNL({"Rack": 1}), customers={(2, 0): 12})
        >>> inn = rm.Network({"Rooms": 5}, {"Rack": rm.Product(150, ["Rooms"])}, {"Guests": guests})
        >>> inn.day(1), inn.day(inn.periods)  # days before the last
        (2, 0)
        """
        self.block_of(period)
        return self.calendar.day(period) if self.calendar else int(period)

    def days(self) -> Sequence[Day]:
        """The days of the horizon, in order.

        >>> guests = rm.Segment(rm.MNL({"Rack": 1}), customers={(2, 0): 12})
        >>> inn = rm.Network({"Rooms": 5}, {"Rack": rm.Product(150, ["Rooms"])}, {"Guests": guests})
        >>> list(inn.days())
        [2, 1, 0]
        """
        return self.calendar.days if self.calendar else range(1, self.periods + 1)

    def when(self, period: int) -> str:
        """A period in words, with its day if there is a calendar."""
        return f"period {period}" + (f" ({in_words(self.day(period))})" if self.calendar else "")

    @cached_property
    def sale_periods(self) -> np.ndarray:
        """By product: the first and last period of its sale window, up to its own day."""
        windows = (self.sale_windows.get(name, (None, None)) for name in self.products)
        spans = np.array(
            [window_periods(w, self.calendar, self.periods) for w in windows], np.int64
        )
        if self.dates:
            ends = periods_passed(self._product_days, self.calendar, self.periods)
            spans[:, 1] = np.minimum(spans[:, 1], ends)
        return read_only(spans)

    @cached_property
    def _product_days(self) -> np.ndarray:
        """As `day_number` counts them: the earliest date among each product's resources."""
        last, *days = (
            day_number(day, self.calendar, self.periods) for day in (None, *self.dates.values())
        )
        dated, names = dict(zip(self.dates, days, strict=True)), self.resources
        by_use = ([dated[names[i]] for i in used if names[i] in dated] for used in self.uses)
        return np.array([min(each, default=last) for each in by_use], np.int64)

    @cached_property
    def bands(self) -> Bands:
        """The stretches of time in which a product's bookings have one chance of being used."""
        if not self.terms:
            return Bands.of_final_sales(self.fares)
        terms = [self.cancellations.get(self.terms.get(name, ""), ()) for name in self.products]
        return bands_of(self.fares, terms, self._product_days, self.calendar, self.periods)

    def show_rates(self, period: int = 1) -> np.ndarray:
        """By product: the chance that a booking on hand in a period is used.

        >>> inn = rm.instances.with_cancellations(rm.instances.hotel(1, 20))
        >>> inn.show_rates(1).tolist(), inn.show_rates(inn.periods).tolist()
        ([0.6, 0.6, 0.6, 0.97], [0.95, 0.95, 0.95, 0.97])
        """
        self.block_of(period)
        return self.bands.shows[self.bands.at(int(period) - 1)]

    @cached_property
    def booked(self) -> np.ndarray:
        """`bookings`, in the order of the products."""
        return read_only(np.array([self.bookings.get(j, 0) for j in self.products], np.int64))

    @cached_property
    def held(self) -> np.ndarray:
        """By resource: the units that the bookings on hand take."""
        return read_only((self.incidence @ self.booked).astype(np.int64))

    @cached_property
    def denied(self) -> np.ndarray:
        """By resource: its denied cost, which is infinite if it cannot be overbooked."""
        return read_only(np.array([self.denied_costs.get(i, np.inf) for i in self.resources]))

    @cached_property
    def overbooks(self) -> bool:
        """Whether a booking can be lost, or a denied cost can matter in another way."""
        if not self.denied_costs:
            return False
        least = np.minimum.reduceat(self.denied[self.incidence.indices], self.incidence.indptr[:-1])
        return bool(self._may_be_lost.any() or (self.fares > least).any() or self._oversold.any())

    @property
    def _may_be_lost(self) -> np.ndarray:
        lossy = {name for name, rows in self.cancellations.items() if rows[-1].lost > 0}
        return np.array([self.terms.get(name) in lossy for name in self.products])

    @property
    def _oversold(self) -> np.ndarray:
        return self.held > self.capacity

    def _denial_faults(self) -> list[tuple[str, str, str]]:
        """For denied costs that are missing or too low: the kind of part, its name, the fault."""
        if not (self.terms or self.denied_costs or self.bookings):
            return []
        faults, hard, bands = [], np.isinf(self.denied), self.bands
        lost = self.incidence @ self._may_be_lost > 0
        for i in np.flatnonzero(hard & (lost | self._oversold)):
            name = self.resources[i]
            cause = f"{self.held[i]:,} bookings for {self.capacity[i]:,} units"
            cause = "bookings that can be lost" if lost[i] else cause
            fault = (
                f"Resource {name!r} has {cause}, and no denied_cost. Give the cost of each booking "
                "that shows up beyond the capacity. A very high one keeps overbooking rare."
            )
            faults.append(("resource", name, fault))
        opens, closes = (self.sale_periods - [1, 0])[bands.product].T
        begins = np.where(np.diff(bands.product, prepend=-1) > 0, 0, np.roll(bands.close, 1))
        sold = np.maximum(begins, opens) < np.minimum(bands.close, closes)
        costs, earned = self.incidence.T @ self.denied, bands.fares / bands.shows
        endless = sold & (earned > costs[bands.product] * (1 + 1e-9))
        for j in np.unique(bands.product[endless]):
            name, most = self.products[j], earned[endless & (bands.product == j)].max()
            route = " and ".join(repr(self.resources[i]) for i in self.uses[j])
            fault = (
                f"Product {name!r} earns {most:,.2f} for each booking that shows up, and denying "
                f"one costs only {costs[j]:,.2f}, so it would pay to sell without end and deny. "
                f"Raise the denied_cost of {route}. It must include the fare that is handed back."
            )
            faults.append(("product", name, fault))
        return faults

    def on_sale(self, period: int) -> np.ndarray:
        """By product: whether a period lies in its sale window.

        >>> fares = {"Early": rm.Product(60, ["Rooms"], sale_until=4)}
        >>> guests = rm.Segment(rm.MNL({"Early": 1}), rate=0.5)
        >>> inn = rm.Network({"Rooms": 5}, fares, {"Guests": guests}, periods=10)
        >>> inn.on_sale(4).tolist(), inn.on_sale(5).tolist()
        ([True], [False])
        """
        self.block_of(period)
        return (self.sale_periods[:, 0] <= period) & (period <= self.sale_periods[:, 1])

    def seats(self, remaining: Mapping[str, int]) -> np.ndarray:
        """Units by resource as an array; a resource that is not named keeps its capacity."""
        if not hasattr(remaining, "items"):
            raise InputError(
                f"The units are {remaining!r}. Give a dict of resource names to units."
            )
        units = dict(zip(self.resources, self.capacity.tolist(), strict=True))
        faults = [
            f"There is no resource {name!r}. Correct the name." + did_you_mean(name, units)
            for name, _ in remaining.items()
            if name not in units
        ]
        units.update(remaining.items())
        refuse(faults or resource_faults(units))
        return np.array(list(units.values()), dtype=np.int64)

    def with_capacity(self, capacity: Mapping[str, int]) -> Self:
        """A copy in which the named resources have other capacities.

        >>> rm.instances.parallel_flights().with_capacity({"Noon": 10}).capacity.tolist()
        [30, 10, 40]
        """
        return self._replace(capacity=self.seats(capacity))._with_bookings()

    def starting(
        self,
        period: int,
        remaining: Mapping[str, int] | None = None,
        *,
        booked: Mapping[str, int] | None = None,
    ) -> Self:
        """The rest of the horizon, in which `period` is the first, with the units that are left.

        A resource that `remaining` does not name keeps its capacity. For a day, pass
        `net.period(day)`. `booked` has the bookings then on hand, by product, in place of the
        network's own. Where bookings can be lost, `remaining` alone is refused.

        >>> today = rm.instances.parallel_flights().starting(201, remaining={"Noon": 3})
        >>> today.periods, today.capacity.tolist()
        (100, [30, 3, 40])
        """
        block, period = self.block_of(period), int(period)
        if remaining is not None and booked is None and self.overbooks:
            raise InputError(UNITS_ALONE)
        rest: dict[str, Any] = {
            "block_edges": np.maximum(self.block_edges[block:] - (period - 1), 0),
            "block_rates": self.block_rates[block:],
        }
        if self.calendar is None:
            rest["sale_windows"] = windows_from(self.sale_windows, period, self.periods)
            ends = {name: day_number(day, None, 0) - period + 1 for name, day in self.dates.items()}
            rest["dates"] = FrozenDict({name: max(end, 0) for name, end in ends.items()})
        else:
            rest["calendar"] = self.calendar.starting(period)
            if self.customers:
                rest["customers"] = forecasts_from(self.customers, self.calendar, period)
        return self._replace(**rest)._with_bookings(booked, remaining)

    def _with_bookings(
        self, booked: Mapping[str, int] | None = None, remaining: Mapping[str, int] | None = None
    ) -> Self:
        """With these bookings, if any are given. A resource with units `remaining` has both."""
        net = self
        if booked is not None:
            net = net._replace(bookings=checked_bookings(booked, self.products))
        if remaining is not None:
            units = net.seats(remaining)
            if net.bookings:
                units += net.held * np.isin(net.resources, [name for name, _ in remaining.items()])
            net = net._replace(capacity=units)
        refuse([fault for _, _, fault in net._denial_faults()] if net.bookings else [])
        return net

    def _replace(self, **changes: Any) -> Self:
        """A copy with other fields, unchecked: for values that the library derives itself."""
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__() | changes)
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in (IN_PERIODS | state).items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(Network))
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)

    def __hash__(self) -> int:
        return hash((self.resources, self.products, self.segments))

    def _counts(self) -> dict[str, int]:
        return {
            "resources": len(self.resources),
            "products": len(self.products),
            "segments": len(self.segments),
            "markets": len(self.markets),
            **({"days": len(self.calendar.days)} if self.calendar else {}),
            "periods": self.periods,
        }

    def __repr__(self) -> str:
        return f"Network({', '.join(f'{name}={n}' for name, n in self._counts().items())})"

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{name}</th>" for name in self._counts())
        body = "".join(f"<td>{count:,}</td>" for count in self._counts().values())
        return f"<table><tr>{head}</tr><tr>{body}</tr></table>"


def require_network(net: object) -> None:
    if not isinstance(net, Network):
        raise InputError(
            f"Expected a network, not {type(net).__name__}. "
            "Get one from rm.read_network, rm.instances or rm.Network."
        )


def is_logit(net: Network) -> bool:
    return all(isinstance(choice, MNL) for choice in net.choices)


def require_logit(net: Network, method: str, instead: str) -> None:
    """Refuse a network with another choice model, naming what would work."""
    require_network(net)
    for name, choice in zip(net.segments, net.choices, strict=True):
        if not isinstance(choice, MNL):
            if instead == "rm.bounds.sdcp" and len(choice.products) >= MAX_TABULATED:
                instead = "rm.bounds.cdlp"  # the SDCP would list its offer sets
            raise InputError(
                f"{method} holds only for the logit model, and segment {name!r} has another. "
                f"Use {instead}, which takes any choice model."
            )
