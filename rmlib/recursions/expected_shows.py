"""An overbooked resource as the recursions see it: its expected shows, counted in steps.

A step is the highest chance h that a booking on sale or on hand is used. A sale with the chance q
takes a step with the chance q / h, and money is counted in h too, so that a step's worth is the
worth of an expected show. The "units" of a resource are the steps that it can take before a show
is all but sure to be denied. So the recursions are the usual ones, but for three things: the last
values are not 0, a unit beyond the last has a price, and values can be smoothed as bands close.

For a bound, the seller learns at each sale whether the booking takes its step, and after the last
sale which steps are used, each with the chance h. No real seller knows more.

For a policy, the news comes at the closes, with the variance that a plan's bookings would have.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, gammaln, xlog1py, xlogy

from rmlib.compiled.seat_table import clocks_of
from rmlib.model.choice import FrozenDict
from rmlib.model.losses import Bands
from rmlib.model.solvable import Solvable, once_per_network
from rmlib.solving.matrices import ragged

REACH = 4  # standard deviations of the shows, that the units cover beyond the capacity
NEGLIGIBLE = 1e-9  # in top fares: a last value that counts as 0


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Stepped(Solvable):
    """Its `capacity` is in steps, and `whole` is the network that it stands for."""

    whole: Solvable
    step: float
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

    @property
    def origin(self) -> np.ndarray:
        """By resource: the units left when the expected shows equal its capacity."""
        return self.capacity - self.whole.capacity / self.step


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


def in_steps(net: Solvable, plan: np.ndarray | None = None) -> Solvable:
    """For a bound, or with a `plan`'s sales by band for a policy. Final sales need no steps."""
    if not net.overbooks:
        return net
    step, closes, variances = _step(net), np.zeros(0, np.int64), np.zeros((0, len(net.resources)))
    rates = np.full(len(net.resources), step)
    if plan is not None:
        closes, variances, rates = _planned_news(net, plan, step)
    ends = zip(net.capacity.tolist(), net.denied, rates, variances.sum(axis=0), strict=True)
    least = NEGLIGIBLE * net.fares.max()
    tops, endings, beyond = zip(*(_ending(*each, step, least) for each in ends), strict=True)
    made = object.__new__(Stepped)
    made.__setstate__(
        net.__getstate__()
        | {"capacity": np.array(tops), "bookings": FrozenDict(), "whole": net, "step": step}
        | {"endings": endings, "closes": closes, "variances": variances / step**2}
    )
    vars(made)["beyond"] = np.array(beyond)  # writeable, as the kernels' other arrays are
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
    net: Solvable, plan: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The closes with their variances, and each resource's show rate after its last customer."""
    bands, shows = net.bands, planned_shows(net, plan)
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


def _ending(
    capacity: int, cost: float, rate: float, variance: float, step: float, least: float
) -> tuple[int, np.ndarray, float]:
    """A resource's units, their last worth, and the price beyond them.

    Its expected shows end as those of bookings that each show with the chance `rate`.
    """
    if cost == np.inf:
        return capacity, np.zeros(0), np.inf
    deviation = np.sqrt(capacity * (1 - rate) + variance)
    top = int((capacity + REACH * deviation + REACH**2 * (1 - rate)) / step) + 1
    fewest = max(capacity, int((capacity - 3 * REACH * deviation) / rate) - REACH**2)
    counts = np.arange(fewest, int((top + 1) * step / rate) + 2)
    full = bdtrc(capacity - 1, counts, rate) if capacity else np.ones(len(counts))
    denied = np.append(0.0, np.cumsum(rate * full))[:-1]  # expected, with so many bookings
    steps = np.arange(top + 1, max(int(fewest * rate / step) - 2, -1), -1)
    worth = -cost * np.diff(np.interp(steps * step / rate, counts, denied)) / step
    return top, worth[1:][worth[1:] > least], float(worth[0])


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
