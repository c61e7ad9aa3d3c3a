"""Nested limits on each resource, as airlines and hotels set them: EMSR-b by leg, and DAVN.

A class is a product on one of its resources in one stretch of time. At each reading, a resource
protects units from every class for the dearer classes that are still to come.

Where bookings can be lost, classes are counted in expected shows, and the limits are set against
an overbooking limit in place of the capacity.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import bdtrc, ndtri, pdtrc

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of
from rmlib.errors import InputError, is_amount, refuse, require_flag
from rmlib.model.solvable import Solvable
from rmlib.policies.cdlp_prices import MOST_ROWS, CdlpPrices
from rmlib.policies.class_kernels import fare_classes
from rmlib.policies.seat_values import opening_plan
from rmlib.policies.tables import NEVER_OPEN, level_control
from rmlib.recursions.expected_shows import planned_shows
from rmlib.recursions.stretches import averaged, stretch_starts
from rmlib.simulation.decision_kernels import Control
from rmlib.simulation.policy import Policy, tie_shift
from rmlib.solving.entry import policy_method, require_final_sales
from rmlib.solving.results import price_series

USUAL_WORK, MOST_WORK = 1e8, 5e9  # classes times stretches
MOST_STRETCHES = 400  # besides those that `resolves` asks for
LEAST_RATIO = 1e-4  # of a fare to the dearer ones: a free seat is still sold if there is room
LEAST_SHARE = 0.002  # of a resource's demand: served, or turned away


def protection_levels(
    fares: Iterable[float], means: Iterable[float], std_devs: Iterable[float]
) -> np.ndarray:
    """EMSR-b: the seats protected from each class for the dearer ones, dearest first, unrounded.

    Each class has a normal demand of its own. Those above a class are pooled at their mean fare,
    and Littlewood's rule sets the level. No level is below 0, or below that of a dearer class.

    >>> levels = rm.policies.protection_levels([1000, 600, 300], [20, 30, 50], [6, 8, 12])
    >>> levels.round(1).tolist()
    [0.0, 18.5, 52.7]
    """
    given = {"fares": fares, "means": means, "std_devs": std_devs}
    fare, mean, deviation = (_amounts(name, values) for name, values in given.items())
    if not len(fare) == len(mean) == len(deviation):
        raise InputError(
            f"There are {len(fare)} fares, {len(mean)} means and {len(deviation)} std_devs. Give "
            "one of each for every class."
        )
    if (np.diff(fare) > 0).any():
        raise InputError("The fares rise somewhere. Give the classes in order, dearest first.")
    dearer = fare[:, None] < fare
    levels = _littlewood(fare, dearer @ (fare * mean), dearer @ mean, dearer @ deviation**2, 0.0)
    return np.maximum.accumulate(levels)


def _amounts(name: str, values: object) -> np.ndarray:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | dict | set)
    if not (listed := list(values) if isinstance(values, Iterable) and is_list else []):
        raise InputError(f"{name} is {values!r}. Give a list with a number for each class.")
    refuse([f"{name} holds {x!r}. Give numbers, 0 or more." for x in listed if not is_amount(x)])
    return np.array(listed, float)


def _littlewood(
    fare: np.ndarray, revenue: np.ndarray, mean: np.ndarray, variance: np.ndarray, least: float
) -> np.ndarray:
    """The level at which the dearer classes' pooled fare, times its chance, equals `fare`."""
    ratio = np.divide(fare * mean, revenue, out=np.ones(len(fare)), where=revenue > 0)
    quantile = np.where(variance > 0, -ndtri(np.clip(ratio, least, 1)), 0.0)
    return np.maximum(mean + np.sqrt(variance) * quantile, 0.0)


def overbooking_limits(net: Solvable, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By start and resource: the most bookings to hold, and the show rate that this assumes.

    It is the static model: each booking shows by itself, and one more is accepted while what it
    earns covers the denied cost times the chance that the others fill the capacity. The show rate
    and the earnings are the means over the CDLP's bookings.
    """
    bands, plan = net.bands, opening_plan(net).sales + 1e-9
    finals, counts = bands.start[1:] - 1, np.maximum(np.diff(net.incidence.indptr), 1)
    shows, rates = planned_shows(net, plan), []
    for start in starts:
        now = bands.at(start)
        rates.append(net.incidence @ shows[now] + 1e-300)
        rates[-1] /= net.incidence @ (shows[now] / bands.shows[now]) + 1e-300
    earned = np.bincount(bands.product, plan * bands.fares) / counts
    sold = shows[finals] - net.booked * net.show_rates()
    worth = net.incidence @ earned / np.maximum(net.incidence @ sold, 1e-300)
    risk, rate = worth / np.maximum(net.denied, 1e-300), np.clip(rates, 1e-9, 1.0)
    low = np.broadcast_to(net.capacity, rate.shape) - 1  # so many bookings leave room for one more
    high = np.where(net.denied < np.inf, (2 * net.capacity + 40) / rate, low + 1).astype(np.int64)
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        full = np.where(net.capacity > 0, bdtrc(np.maximum(net.capacity - 1, 0), middle, rate), 1)
        accept = (full <= np.minimum(risk, 1 - 1e-9)) & (middle < high)
        low, high = np.where(accept, middle, low), np.where(accept, high, middle)
    return high, rate


class NestedLimits(Policy):
    """The limits of every reading are in `opening`, unless a subclass solves again."""

    def __init__(self, net: Solvable, name: str, resolves: int) -> None:
        super().__init__(net, name, resolves)
        resolves, self.stages = len(self.stages) - 1, self.stages[[0, -1]]
        self._products = np.repeat(np.arange(len(net.products)), np.diff(net.incidence.indptr))
        self._resources, self._tie = net.incidence.indices, tie_shift(net, "open")
        if resolves > (most := math.isqrt(int(MOST_WORK / len(self._products)))):
            raise InputError(f"resolves is {resolves:,}. Give at most {most:,} on this network.")
        self.readings, changes = stretch_starts(net, resolves), net.block_edges[:-1]
        most = min(math.isqrt(int(USUAL_WORK / len(self._products))), MOST_STRETCHES)
        if len(changes) > most:
            changes = changes[np.arange(most) * len(changes) // most]
        self._starts, self._share = np.union1d(self.readings, changes), 1 / resolves

    def _classes(
        self, rates: np.ndarray, worth: np.ndarray, own: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        net = self.net
        return fare_classes(demand_of(net), scratch_for(net), supply_of(net), rates, worth, own)

    def _rates(self, starts: np.ndarray) -> np.ndarray:
        """By stretch from each start to the next, and segment."""
        return np.array(averaged(self.net, starts).block_rates, order="C")

    def _fares(self, seats: np.ndarray) -> np.ndarray:
        """-inf for a product that is sold out."""
        gone = (seats == 0) & (self.net.denied == np.inf)
        sold_out = np.bincount(self._products, gone[self._resources]) > 0
        return np.where(sold_out, -np.inf, _fares_per_show(self.net) + self._tie)

    def _by_resource(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self._resources, amounts, len(self.net.resources))

    def _limits(
        self, starts: np.ndarray, values: np.ndarray, sales: np.ndarray, count: int
    ) -> Control:
        """The closing levels of the first `count` stretches. `sales` are per period."""
        means = (
            np.where(values >= 0, sales, 0.0) * np.diff(starts, append=self.net.periods)[:, None]
        )
        net, limits, rates = self.net, np.zeros(0), np.zeros(0)
        if net.overbooks:
            means *= [net.show_rates(start + 1)[self._products] for start in starts]
            limits, rates = overbooking_limits(net, starts)
        # Fares that differ only by rounding are one class.
        tie = self._tie or 1.0
        fares = (np.maximum(values, 0) / tie).round().ravel() * tie
        stretch, use = np.divmod(np.arange(values.size), values.shape[1])
        kept = np.flatnonzero((means.ravel() > 0) | (stretch < count))
        order = kept[np.lexsort((-fares[kept], self._resources[use[kept]]))]
        fares, stretch, use = fares[order], stretch[order], use[order]
        resource, demands = self._resources[use], means.ravel()[order]
        first = resource.searchsorted(resource)
        is_new = (np.diff(fares, prepend=-1.0) != 0) | (first == np.arange(len(first)))
        tied = np.maximum.accumulate(np.where(is_new, np.arange(len(first)), 0))
        levels = np.empty((count, values.shape[1]), np.int64)
        for row, read in enumerate(self._last_readings(starts[:count], means)):
            to_come, now = demands * (stretch >= read[resource]), np.flatnonzero(stretch == row)
            mean, revenue = (
                sums[tied[now]] - sums[first[now]]
                for sums in (np.append(0.0, x.cumsum()) for x in (to_come, to_come * fares))
            )
            protected = _littlewood(fares[now], revenue, mean, mean, LEAST_RATIO)
            if net.overbooks:  # from shows to the bookings on hand that they displace
                protected /= rates[row, resource[now]]
            units = (protected + 0.5).astype(int)
            apart = resource[now] * (units.max() + 1)  # so that each resource nests by itself
            levels[row, use[now]] = np.maximum.accumulate(units + apart) - apart
        if net.overbooks:
            levels -= (limits - net.capacity)[:count, self._resources]
        levels[values[:count] < 0] = NEVER_OPEN
        return level_control(self.net, starts[:count], levels)

    def _last_readings(self, starts: np.ndarray, means: np.ndarray) -> Iterator[np.ndarray]:
        """For each stretch, by resource: the stretch at whose start the forecast was last read.

        A resource also reads it when a class's demand ends, as at the close of a sale window, and
        when more than one reading's share of its demand has come since the last.
        """
        read, since = np.zeros(len(self.net.resources), int), np.zeros(len(self.net.resources))
        most = self._share * self._by_resource(means.sum(axis=0)) if len(starts) > 1 else since
        for row, start in enumerate(starts):
            if row:
                since = since + self._by_resource(means[row - 1])
                ended = self._by_resource((means[row - 1] > 0) & ~means[row:].any(axis=0)) > 0
                due = (start in self.readings) | ended | (since > most)
                read, since = np.where(due, row, read), np.where(due, 0.0, since)
            yield read


def _fares_per_show(net: Solvable) -> np.ndarray:
    """By product: its fare, or where bookings can be lost, the mean over its time on sale."""
    if not net.overbooks:
        return net.fares
    bands, (first, last) = net.bands, (net.sale_periods - 1).T
    moments = np.linspace(first, last, 16).astype(np.int64)
    return (bands.fares / bands.shows)[bands.at(np.maximum(moments, 0))].mean(axis=0)


class EmsrB(NestedLimits):
    def __init__(self, net: Solvable, resolves: int) -> None:
        super().__init__(net, "EMSR-b", resolves)
        starts, products = self._starts, self._products
        rates, fares = self._rates(starts), self._fares(net.capacity)
        # A customer who moves to another flight is a gain only as far as that has room.
        demand = self._demand(*self._classes(rates, fares, fares[products]))
        room = np.maximum(net.room, 0)
        served = np.clip(room / demand, LEAST_SHARE, 1)[self._resources]
        fits = np.minimum.reduceat(served, net.incidence.indptr[:-1])
        values, sales = self._classes(rates, fares * fits, fares[products])
        spill = LEAST_SHARE + _spill(self._demand(values, sales), room // 1)[self._resources]
        shares = spill / np.bincount(products, spill)[products]
        self.opening = self._limits(starts, values * shares, sales, len(starts))

    def _demand(self, values: np.ndarray, sales: np.ndarray) -> np.ndarray:
        """By resource: that of the classes which are worth opening. Never quite 0."""
        lengths = np.diff(self._starts, append=self.net.periods)
        if self.net.overbooks:
            sales = sales * [self.net.show_rates(t + 1)[self._products] for t in self._starts]
        return self._by_resource(lengths @ (sales * (values >= 0))) + 1e-9


def _spill(demand: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """The expected share of a Poisson demand that finds no room."""
    at_least = np.where(capacity > 0, pdtrc(np.maximum(capacity - 1, 0), demand), 1.0)
    return np.maximum(at_least - capacity / demand * pdtrc(capacity, demand), 0.0)


@policy_method("emsr-b")
def emsr_b(net: Solvable, resolves: int = 10) -> Policy:
    """Nested limits by EMSR-b on each resource alone, worked out `resolves` times.

    The forecast allows for buying down, and a fare is split among its resources by the share of
    demand that each turns away. The levels depend on the demand to come, not on the units left.
    Where bookings can be lost, each resource also gets a static overbooking limit.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.emsr_b(net)
    >>> round(rm.expected_revenue(net, policy))
    2716
    """
    return EmsrB(net, resolves)


class Davn(NestedLimits):
    def __init__(self, net: Solvable, resolves: int, reprice: bool | None) -> None:
        super().__init__(net, "DAVN", resolves)
        if reprice is None:
            reprice = len(net.resources) + len(net.phases) <= MOST_ROWS and not net.overbooks
        require_flag("reprice", reprice, ", or None to go by the network's size")
        if reprice:
            require_final_sales(net, "DAVN with reprice=True")
        source = CdlpPrices(net)
        prices = source.prices(1, np.array([net.room]))[0]
        self.bid_prices, starts = price_series(net, prices), self._starts
        self.opening = self._displaced(
            starts, self._rates(starts), len(starts), prices, net.capacity
        )
        if reprice:
            self._source, self.stages = source, np.append(self.readings, net.periods)

    def resolve(self, first: int, seats: np.ndarray) -> Iterator[tuple[slice, Control]]:
        later = self.readings[self.readings > first]
        end = later[0] if len(later) else self.net.periods
        now = np.union1d(first, self._starts[(self._starts > first) & (self._starts < end)])
        starts = np.append(now, later)
        rates, known = self._rates(starts), dict[bytes, Control]()
        for row, prices in enumerate(self._source.prices(first + 1, seats)):
            if (key := np.where(seats[row] > 0, prices, -1).tobytes()) not in known:
                control = self._displaced(starts, rates, len(now), prices, seats[row])
                known[key] = control._replace(prices=np.array([prices]))  # for the estimate alone
            yield slice(row, row + 1), known[key]

    def _displaced(
        self, starts: np.ndarray, rates: np.ndarray, count: int, prices: np.ndarray,
        seats: np.ndarray,
    ) -> Control:  # fmt: skip
        costs = prices[self._resources]
        worth = self._fares(seats) - np.bincount(self._products, costs)
        return self._limits(
            starts, *self._classes(rates, worth, worth[self._products] + costs), count
        )


@policy_method("davn")
def davn(net: Solvable, resolves: int = 10, *, reprice: bool | None = None) -> Policy:
    """Displacement-adjusted virtual nesting, with its limits worked out `resolves` times.

    On each resource a fare counts less the CDLP's prices of its other resources, and EMSR-b sets
    the limits. With `reprice`, the CDLP is solved again each time from the stream's own units
    left. By default that is done where the LP is small, and no booking can be lost. Where one can,
    each resource gets a static overbooking limit.

    >>> net = rm.instances.parallel_flights(alpha=0.6)
    >>> rm.policies.davn(net).offer(1, {"Noon": 0, "Evening": 0})
    ('Morning high',)
    """
    return Davn(net, resolves, reprice)
