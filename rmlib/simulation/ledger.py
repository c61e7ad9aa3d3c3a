"""The bookings on hand in each stream: which are lost and when, and what that costs.

A booking's fate is settled by one uniform number, which depends on its stream and its period
alone. So policies that make the same sale also lose the same booking.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from rmlib.model.solvable import Solvable, once_per_network
from rmlib.recursions.expected_shows import last_customers
from rmlib.simulation.decision_kernels import GRAIN

MOST_CELLS = 20_000_000  # streams times bands, in one ledger
AT_ONCE = 1_000_000  # bookings on hand, over all streams


def states_of(net: Solvable, booked: np.ndarray, passed: int) -> np.ndarray:
    """The kernels' rows of `seats`, for bookings by stream and product in a net that overbooks."""
    grains = (GRAIN * net.bands.shows[net.bands.at(passed)] + 0.5).astype(np.int64)
    uses = _whole_uses(net)
    taken = (uses @ booked.T).T, (uses @ (booked * grains).T).T
    return np.ascontiguousarray(
        np.hstack([net.capacity - taken[0], GRAIN * net.capacity - taken[1]])
    )


@once_per_network
def _whole_uses(net: Solvable) -> sparse.csr_array:
    return net.incidence.astype(np.int64).tocsr()


def opening_state(net: Solvable) -> np.ndarray:
    return states_of(net, net.booked[None], 0)[0] if net.overbooks else np.array(net.capacity)


@once_per_network
def closes_of(net: Solvable) -> np.ndarray:
    """The periods that have passed whenever a band closes, and at the end."""
    return np.union1d(np.minimum(net.bands.close, net.periods), net.periods)


def spans(net: Solvable, first: int, last: int) -> list[tuple[int, int]]:
    """The periods from `first` (from 0) to `last`, cut wherever a band closes."""
    closes = closes_of(net)
    return list(pairwise([first, *closes[(first < closes) & (closes < last)].tolist(), last]))


class Ledger:
    """It keeps `seats`, the streams' rows of a batch, in step with `booked` as it is `counted`.

    `revenue` is by stream, so far. `luck` has two sums of mean 0, in money: of the losses while a
    resource still sells, valued at `prices`, and of those after that.
    """

    def __init__(
        self, net: Solvable, counted: Solvable, prices: np.ndarray, streams: range, seed: int,
        seats: np.ndarray, sold: np.ndarray,
    ) -> None:  # fmt: skip
        self.net, self._counted, self._prices = net, counted, prices
        self._seats, self._sold = seats, sold
        on_hand = [net.settled.get(name, 0) for name in net.products] if net.settled else net.booked
        self.booked = np.tile(on_hand, (len(streams), 1))
        self.revenue, self.luck = np.zeros(len(streams)), np.zeros((len(streams), 2))
        if not net.overbooks:
            return
        self._keys = _bits(
            np.random.SeedSequence(seed).generate_state(1, np.uint64), np.array(streams)
        )
        self._lost = np.zeros((len(streams), len(net.bands.product)), np.int32)  # at each close
        self._refunds = np.zeros((len(streams), len(closes_of(net))))  # likewise
        self._by_shows = 2 * net.bands.product + net.bands.shows  # rising
        bands = np.repeat(net.bands.at(0), net.booked)
        count = len(streams) * len(bands)
        for first in range(0, count, AT_ONCE):
            rows, numbers = np.divmod(np.arange(first, min(first + AT_ONCE, count)), len(bands))
            self._foresee(rows, bands[numbers], net.periods + numbers)

    def record(self, first: int, bought: np.ndarray) -> None:
        """The products sold by period, from `first`, and by stream; -1 for none."""
        net, (periods, rows) = self.net, np.nonzero(bought >= 0)
        products = bought[periods, rows]
        np.add.at(self.booked, (rows, products), 1)
        np.add.at(self.revenue, rows, net.fares[products])
        if net.overbooks:
            rows, bands = self._foresee(rows, net.bands.at(first, products), first + periods)
            closes = closes_of(net).searchsorted(net.bands.close[bands])
            np.add.at(self._refunds, (rows, closes), net.bands.refunds[bands])
            passed = first + len(bought)
            if closes_of(net)[close := closes_of(net).searchsorted(passed)] == passed:
                self.revenue -= self._refunds[:, close]
                self._close(passed)

    def _foresee(
        self, rows: np.ndarray, bands: np.ndarray, numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of these new bookings, the rows of those that will be lost, and in which bands."""
        uniform = ((_bits(self._keys[rows], numbers) >> np.uint64(12)) + 0.5) / 2**52
        rising = self.net.bands.shows[bands] / uniform  # it is lost when its chance would pass this
        rows, bands, rising = (each[rising <= 1] for each in (rows, bands, rising))
        reached = self._by_shows.searchsorted(2 * self.net.bands.product[bands] + rising)
        bands = np.maximum(reached - 1, bands)
        np.add.at(self._lost, (rows, bands), 1)
        return rows, bands

    def _close(self, passed: int) -> None:
        net, count = self.net, len(self.net.resources)
        before, after = (net.bands.shows[net.bands.at(each)] for each in (passed - 1, passed))
        shows, oversold = self.booked * before, self._seats[:, :count] < 0
        closing = np.flatnonzero(net.bands.close == passed)
        np.subtract.at(self.booked.T, net.bands.product[closing], self._lost[:, closing].T)
        self._sold[passed - 1] += self._seats[:, :count].sum()
        self._seats[:] = states_of(self._counted, self.booked, passed)
        self._sold[passed - 1] -= self._seats[:, :count].sum()
        amounts = shows, self.booked * after - shows, shows * (after - before), shows * (1 - before)
        expected, rise, now, in_all = ((net.incidence @ each.T).T for each in amounts)
        room, late = net.capacity - expected, passed >= last_customers(net)
        self.luck[:, 0] -= rise @ (self._prices * ~late)
        # Two terms of the denied cost's series in the rise, whose variance is `now` of `in_all`.
        deviation = np.sqrt(in_all) + 1e-3
        z, costs = room / deviation, np.where(net.denied < np.inf, net.denied, 0.0)
        bend = np.exp(-(z**2) / 2) / np.sqrt(8 * np.pi) / deviation
        self.luck[:, 1] -= (oversold * (ndtr(-z) * rise + bend * (rise**2 - now))) @ (costs * late)
        if passed == net.periods:
            self.revenue += np.minimum(self._seats[:, :count], 0) @ costs


def _bits(keys: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """These outputs of the generator SplitMix64, which can be read in any order."""
    bits = keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits
