"""The one type of network that methods solve, and the one conversion to it."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Self, TypeVar

import numpy as np
from scipy import sparse

from rmlib.errors import refuse
from rmlib.model.arrivals import MAX_RATE_CELLS, merged_blocks
from rmlib.model.choice import FrozenDict
from rmlib.model.losses import Bands
from rmlib.model.markets import Phase, find_phases, phases_by_rates
from rmlib.model.network import Network, require_network
from rmlib.model.windows import split_by_windows

Derived = TypeVar("Derived")
Plain = TypeVar("Plain", bound="Solvable")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Solvable(Network):
    """A network in which nobody considers a product outside its sale window.

    So a method can ignore the windows. Only `solvable` makes one. If it `overbooks`, no block
    crosses the close of a band. If not, the bookings on hand are taken out of its capacity.
    """

    origins: tuple[tuple[str, tuple[str, ...]], ...]  # by segment: its name and products as given
    sampled: bool  # whether its rates stand for one sample of demand
    timed: bool  # whether a share of a phase's customers must be the same share of its time
    settled: Mapping[str, int]  # the bookings that were taken out
    loads: np.ndarray | None  # by band: what a policy counts a booking for, if not its show rate

    @cached_property
    def bands(self) -> Bands:
        bands = super().bands
        return bands if self.loads is None else bands._replace(shows=self.loads)

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        find = phases_by_rates if self.timed else find_phases
        if not self.overbooks:
            return find(self.markets, self.block_edges, self.block_rates)
        start, close, begins = self.bands.start, self.bands.close, self.block_edges[:-1]
        closes = (
            {t for j in m.products for t in close[start[j] : start[j + 1]]} for m in self.markets
        )
        eras = [np.searchsorted(sorted(each), begins, "right") for each in closes]
        return find(self.markets, self.block_edges, self.block_rates, eras)

    @cached_property
    def usage(self) -> sparse.csc_array:
        """By resource and band: the units that a sale is expected to take."""
        if not self.overbooks:
            return self.incidence
        shows = sparse.diags_array(self.bands.shows)
        return sparse.csc_array(self.incidence[:, self.bands.product] @ shows)

    @cached_property
    def room(self) -> np.ndarray:
        """By resource: its capacity, less the expected shows of the bookings on hand."""
        if not self.bookings:
            return self.capacity
        return self.capacity - self.incidence @ (self.booked * self.show_rates())

    def _with_bookings(
        self, booked: Mapping[str, int] | None = None, remaining: Mapping[str, int] | None = None
    ) -> Self:
        if booked is None or self.overbooks:
            return super()._with_bookings(booked, remaining)
        return _settle(Network._with_bookings(unsettled(self), booked, remaining))


def solvable(net: Network) -> Solvable:
    """Split each segment into a part for each set of its products on sale while it arrives.

    All else stays, the windows too. Without windows the result equals the network.
    """
    require_network(net)
    if isinstance(net, Solvable):
        return net
    if "_solvable" not in vars(net):
        given = tuple(zip(net.segments, (choice.products for choice in net.choices), strict=True))
        made = object.__new__(Solvable)
        vars(made).update(
            vars(net), origins=given, sampled=False, timed=False, settled={}, loads=None
        )
        made = _split_segments(made) if net.sale_windows or net.dates else made
        vars(net)["_solvable"] = _cut_at_closes(made) if net.overbooks else _settle(made)
    return vars(net)["_solvable"]


def _settle(net: Plain) -> Plain:
    if not (net.bookings or net.terms or net.denied_costs):
        return net
    nothing = dict.fromkeys(("bookings", "terms", "denied_costs"), FrozenDict())
    return net._replace(capacity=net.capacity - net.held, settled=net.bookings, **nothing)


def unsettled(net: Plain) -> Plain:
    """With its whole capacity and all its bookings on hand, as it was given."""
    if not net.settled:
        return net
    whole = net._replace(bookings=net.settled, settled=FrozenDict())
    return whole._replace(capacity=net.capacity + whole.held)


def _cut_at_closes(net: Solvable) -> Solvable:
    edges = np.union1d(net.block_edges, np.minimum(net.bands.close, net.periods))
    too_many = (
        f"The cancellations cut the horizon into {len(edges):,} spans, for {len(net.segments):,} "
        f"segments. Give the terms fewer rows, so that the two counts multiply to at most "
        f"{MAX_RATE_CELLS:,}."
    )
    refuse([too_many] if len(edges) * len(net.segments) > MAX_RATE_CELLS else [])
    blocks = net.block_edges.searchsorted(edges[:-1], "right") - 1
    return net._replace(block_edges=edges, block_rates=net.block_rates[blocks])


def ignoring_windows(net: Network) -> Solvable:
    """For a problem without time, such as one assortment: the segments stay as they are given."""
    if (net.sale_windows or net.dates) and not isinstance(net, Solvable):
        net = net._replace(sale_windows={}, dates={})
    return solvable(net)


def timed(net: Solvable) -> Solvable:
    """For constraints on how long a product is on sale. It changes no relaxation's value."""
    return net._replace(timed=True)


def _split_segments(net: Solvable) -> Solvable:
    on_sale = [net.sale_periods[products] for products in net.considered]
    parts, choices, edges, rates = split_by_windows(
        net.choices, on_sale, net.block_edges, net.block_rates
    )
    counts = Counter(segment for segment, _ in parts)
    names = tuple(
        net.segments[segment] + (f", from {net.when(first)}" if counts[segment] > 1 else "")
        for segment, first in parts
    )
    edges, rates = merged_blocks(edges, rates)
    return net._replace(
        segments=names,
        origins=tuple(net.origins[segment] for segment, _ in parts),
        choices=choices,
        block_edges=edges,
        block_rates=rates,
        customers=None,
    )


def require_solvable(net: Solvable) -> None:
    if not isinstance(net, Solvable):
        raise TypeError(
            f"Expected a Solvable, not {type(net).__name__}, whose sale windows would be ignored. "
            "Convert it with rmlib.model.solvable.solvable."
        )


def once_per_network(build: Callable[[Solvable], Derived]) -> Callable[[Solvable], Derived]:
    """For what the layers above derive from a network: it is kept with the network."""

    @wraps(build)
    def kept(net: Solvable) -> Derived:
        require_solvable(net)
        cache = vars(net).setdefault("_derived", {})
        if build not in cache:
            cache[build] = build(net)
        return cache[build]

    return kept


def net_fares(net: Solvable, prices: np.ndarray) -> np.ndarray:
    """-inf for a product that needs a resource without capacity."""
    return net.fares - net.incidence.T @ np.where(net.capacity > 0, prices, np.inf)


@once_per_network
def market_resources(net: Solvable) -> tuple[np.ndarray, ...]:
    """By market: the resources that its products use."""
    return tuple(
        np.array(sorted({i for j in m.products for i in net.uses[j]})) for m in net.markets
    )
