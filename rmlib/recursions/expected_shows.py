"""An overbooked resource as the recursions see it: its expected shows, counted in steps.

A step is the highest chance h that a booking on sale or on hand is used. A sale with the chance q
takes a step with the chance q / h, and money is counted in h too, so that a step's worth is the
worth of an expected show. The "units" of a resource are the steps that it can take before a show
is all but sure to be denied. So the recursions are the usual ones, but for three things: the last
values are not 0, a unit beyond the last has a price, and values can be smoothed as bands close.

For a bound, the seller learns at each sale whether the booking takes its step, and after the last
sale which steps are used, each with the chance h. No real seller knows more.

For a policy, the news comes at the closes, with the variance that a plan's bookings would have.
A booking in doubt also counts for a little more than q, for the variance that it leaves at the end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import bdtrc, gammaln, ndtri, xlog1py, xlogy

from rmlib.compiled.seat_table import clocks_of
from rmlib.model.choice import FrozenDict
from rmlib.model.losses import Bands
from rmlib.model.solvable import Solvable, once_per_network
from rmlib.solving.matrices import ragged

REACH = 4  # standard deviations of the shows, that the units cover beyond the capacity
NEGLIGIBLE = 1e-9  # in top fares: a last value that counts as 0
DENIAL_CHANCES = 0.1, 0.6  # the range in which a resource's risk is priced


class Plan(Protocol):
    """The CDLP's solution."""

    @property
    def sales(self) -> np.ndarray: ...  # by band

    @property
    def prices(self) -> np.ndarray: ...


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Stepped(Solvable):
    """Its `capacity` is in steps, and `whole` is the network that it stands for."""

    whole: Solvable
    step: float
    origin: np.ndarray  # by resource: the units left when what it counts equals its capacity
    margins: np.ndarray  # by resource: what a planned show counts for
    endings: tuple[np.ndarray, ...]  # by resource: the last worth of its first units; then 0
    beyond: np.ndarray  # by resource: the price of a unit past the last; infinite if it has none
    closes: np.ndarray  # periods passed
    variances: np.ndarray  # by close and resource, in steps

    @cached_property
    def bands(self) -> Bands:
        bands = self.whole.bands
        return bands._replace(shows=bands.shows / self.step, fares=bands.fares / self.step)

    @property
    def overbooks(self) -> bool:
        return True


class Overbooking(NamedTuple):
    """`Stepped` for the kernels. All is empty for a network that does not overbook."""

    bands: Bands
    beyond: np.ndarray = np.zeros(0)
    ending_start: np.ndarray = np.zeros(0, np.int64)
    endings: np.ndarray = np.zeros(0)
    noise: np.ndarray = np.zeros((0, 0))  # by block and resource: the variance at the block's end


@once_per_network
def overbooking_of(net: Solvable) -> Overbooking:
    if not isinstance(net, Stepped):
        assert not net.overbooks, "The recursions take an overbooked network in steps."
        return Overbooking(Bands.of_final_sales(np.zeros(0)))
    noise = np.zeros((len(net.block_rates), len(net.resources)))
    np.add.at(noise, net.block_edges.searchsorted(net.closes) - 1, net.variances)
    return Overbooking(net.bands, net.beyond, *ragged(net.endings, float), noise)


def spare_units(net: Solvable) -> np.ndarray:
    """By resource: the units that can be worth something with no customer to come."""
    if not isinstance(net, Stepped):
        return np.zeros(len(net.resources), np.int64)
    blur = np.ceil(REACH * np.sqrt(net.variances.sum(axis=0))).astype(np.int64)
    return blur + [len(ending) for ending in net.endings]


def in_steps(net: Solvable, plan: Plan | None = None) -> Solvable:
    """For a bound, or with a `plan` for a policy. Final sales need no steps."""
    if not net.overbooks:
        return net
    count, step = len(net.resources), _step(net)
    closes, variances, rates = np.zeros(0, np.int64), np.zeros((0, count)), np.full(count, step)
    counted, margins, aims = net, np.ones(count), np.full(count, np.nan)
    if plan is not None:
        shows, aims = planned_shows(net, plan.sales), plan.prices
        closes, variances, rates = _planned_news(net, shows, step)
        counted, margins = _with_margins(net, shows, aims, rates)
        step = _step(counted)
    sizes, least = step / margins, NEGLIGIBLE * net.fares.max()
    ends = zip(
        net.capacity.tolist(), net.denied, rates, variances.sum(axis=0), sizes, aims, strict=True
    )
    tops, empty, worth = zip(*(_ending(*each) for each in ends), strict=True)
    worth = tuple(each / margin for each, margin in zip(worth, margins, strict=True))
    made = object.__new__(Stepped)
    made.__setstate__(
        counted.__getstate__()
        | {"capacity": np.array(tops), "bookings": FrozenDict(), "whole": counted, "step": step}
        | {"margins": margins, "closes": closes, "variances": variances / sizes**2}
        | {"endings": tuple(each[1:][each[1:] > least] for each in worth)}
    )
    # Writeable, as the kernels' other arrays are.
    vars(made)["beyond"] = np.array([each[0] for each in worth])
    vars(made)["origin"] = empty - net.capacity / step
    return made


@once_per_network
def last_customers(net: Solvable) -> np.ndarray:
    """By resource: the periods that have passed when its last customer can come."""
    return ((clocks_of(net).pace > 0) * net.block_edges[1:, None]).max(axis=0)


def _step(net: Solvable) -> float:
    """The highest chance of being used that a booking has while any of its resources sells."""
    uses, bands = net.incidence, net.bands
    last = np.maximum.reduceat(last_customers(net)[uses.indices], uses.indptr[:-1])
    counts = net.booked > 0
    counts[np.concatenate(net.considered)] = True
    return float(bands.shows[bands.at(np.maximum(last - 1, 0))][counts].max(initial=0.0) or 1.0)


def planned_shows(net: Solvable, plan: np.ndarray) -> np.ndarray:
    """By band: the expected shows of the bookings on hand at its close, if a plan is followed."""
    bands = net.bands
    added = plan.copy()
    added[bands.start[:-1]] += net.booked
    sums = np.cumsum(added * bands.shows)
    return np.maximum(sums - np.append(0.0, sums)[bands.start[bands.product]], 0.0)


def _planned_news(
    net: Solvable, shows: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The closes with their variances, and each resource's show rate after its last customer."""
    bands = net.bands
    closing = np.flatnonzero(bands.close <= net.periods)
    closes, rows = np.unique(bands.close[closing], return_inverse=True)
    uses = net.incidence[:, bands.product[closing]].tocoo()
    variance = shows[closing] * np.diff(bands.shows)[closing]
    variances = np.zeros((len(closes), len(net.resources)))
    np.add.at(variances, (rows[uses.col], uses.row), variance[uses.col])
    late = closes[:, None] >= last_customers(net)
    means = net.incidence @ shows[bands.start[1:] - 1]
    lost = (variances * late).sum(axis=0) / np.maximum(means, 1e-100)
    return closes, variances * ~late, np.where(means > 1e-9, 1 - lost, step)


def _with_margins(
    net: Solvable, shows: np.ndarray, prices: np.ndarray, rates: np.ndarray
) -> tuple[Solvable, np.ndarray]:
    """The network as a policy counts it, and by resource what a planned show then counts for.

    With normal shows, one more unit of variance costs as much as `risk` more expected shows.
    """
    bands, uses = net.bands, net.incidence[:, net.bands.product].tocoo()
    chance = np.clip(prices / np.maximum(net.denied, 1e-300), *DENIAL_CHANCES)
    density = np.exp(-(ndtri(chance) ** 2) / 2) / np.sqrt(2 * np.pi)
    risk = np.minimum(density / chance / 2 / (np.sqrt(net.capacity * (1 - rates)) + 0.3), 1.0)
    last = bands.at(np.maximum(last_customers(net)[uses.row] - 1, 0), bands.product[uses.col])
    doubt = 1 - bands.shows[np.maximum(last, uses.col)]  # left after the resource's last customer
    factors = 1 + np.bincount(uses.col, risk[uses.row] * doubt) / np.bincount(uses.col)
    planned = (shows[uses.col] + 1e-9) * (last == uses.col)
    loads, means = (
        np.bincount(uses.row, planned * each, len(prices)) + 1e-100
        for each in (factors[uses.col], 1)
    )
    return net._replace(loads=bands.shows * factors), loads / means


def _ending(
    capacity: int, cost: float, rate: float, variance: float, size: float, price: float
) -> tuple[int, float, np.ndarray]:
    """A resource's units, those left with no bookings, and the last worth of each from 0 up.

    A unit is `size` expected shows, and they end as those of bookings that each show with the
    chance `rate`. Their cost bends at each whole booking. Given a `price`, a unit ends at the bend
    where the cost passes it, so that the policy does not stop one booking short.
    """
    if cost == np.inf:
        return capacity, capacity, np.full(1, np.inf)
    deviation = np.sqrt(capacity * (1 - rate) + variance)
    top = int((capacity + REACH * deviation + REACH**2 * (1 - rate)) / size) + 2
    fewest = max(capacity, int((capacity - 3 * REACH * deviation) / rate) - REACH**2)
    counts = np.arange(fewest, int((top + 1) * size / rate) + 2)
    full = bdtrc(capacity - 1, counts, rate) if capacity else np.ones(len(counts))
    denied = np.append(0.0, np.cumsum(rate * full))[:-1]  # expected, with so many bookings
    bend = counts[:-1][cost * full[:-1] < price].max(initial=fewest - 1) + 1
    shift = 0.0 if np.isnan(price) else (1e-9 - bend * rate / size) % 1 - 1e-9
    steps = np.arange(top + 1, max(int(fewest * rate / size) - 2, -1), -1) - shift
    worth = -cost * np.diff(np.interp(steps * size / rate, counts, denied)) / size
    return top, top - shift, worth


def steps_taken(net: Solvable, products: np.ndarray) -> np.ndarray:
    """The chance of 0, 1, 2, ... steps being taken by the bookings on hand of these products."""
    chances = np.ones(1)
    if isinstance(net, Stepped):
        booked = net.whole.booked[products]
        rates, kinds = np.unique(net.show_rates()[products][booked > 0], return_inverse=True)
        for rate, count in zip(rates, np.bincount(kinds, booked[booked > 0]), strict=True):
            k = np.arange(count + 1)
            ways = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
            chances = np.convolve(
                chances, np.exp(ways + xlogy(k, rate) + xlog1py(count - k, -rate))
            )
    return chances / chances.sum()
