"""The two tables that a reservation system loads, and the policy that plays exactly those."""

import math

import numpy as np
import pandas as pd

from rmlib.model import Network
from rmlib.policies.base import Policy
from rmlib.policies.control import COVER_PRICES, Control
from rmlib.policies.decision_kernels import unit_prices
from rmlib.policies.state_based.joint_tables import joint_values
from rmlib.policies.state_based.seat_values import SeatValued
from rmlib.recursions.state_values import grid_of
from rmlib.report.controls.adjusted_fares import adjusted_fares
from rmlib.report.controls.spans import in_days, middles, span_columns, span_of_period, span_starts

SEAT_CELLS, FARE_ROWS = 4_000_000, 250_000  # about the most in each table
MOST_LEVELS = 500  # columns of units left


class LoadedTables(Policy):
    """Open a product while its adjusted fare is at least the sum of its resources' seat values.

    The policy's network is the rest of `whole`, in whose days or periods the tables speak.
    """

    def __init__(self, policy: Policy, whole: Network, seed: int) -> None:
        super().__init__(policy.net, "loaded tables")
        net, by_day = self.net, in_days(whole)
        self.source, self._whole = policy.name, whole
        grids = [grid_of(net, np.array([resource])) for resource in range(len(net.resources))]
        tops = np.array([grid.tops[0] for grid in grids])
        self._levels, digits = _levels(int(tops.max())), _decimals(net.fares)
        self._seat_starts = span_starts(net, by_day, SEAT_CELLS / max(tops.sum(), 1))
        self._fare_starts = span_starts(net, by_day, FARE_ROWS / len(net.products))
        self._fares = adjusted_fares(policy, self._fare_starts, seed).round(digits) + 0.0

        periods, self._values, sums = middles(net, self._seat_starts), [], []
        for resource, top in enumerate(tops):
            values = _seat_values(policy, resource, periods, self._levels[self._levels <= top])
            # Down, so that the last unit still sells at the fare that it is being kept for.
            self._values.append(np.floor(np.maximum(values, 0) * 10**digits + 1e-6) / 10**digits)
            by_unit = self._values[-1][
                :, self._levels.searchsorted(1 + np.arange(top), "right") - 1
            ]
            sums.append(np.pad(by_unit, ((0, 0), (1, 0))).cumsum(axis=1).ravel())
        joint = joint_values(net, grids, self._seat_starts, np.concatenate(sums))
        self.opening = Control(
            np.zeros((1, len(tops))),
            COVER_PRICES,
            tie=10**-digits / 2,
            offer_row=span_of_period(net, self._fare_starts),
            joint=joint._replace(row=span_of_period(net, self._seat_starts).astype(float)),
            hurdles=np.where(np.isnan(self._fares), np.inf, net.fares - self._fares),
        )

    def seat_value_table(self) -> pd.DataFrame:
        """By resource and span, with a column for each number of units left."""
        changes = np.array([_changes(values).any(axis=1) for values in self._values])
        changes[:, 0] = True  # also for a resource with no units
        resources, spans = np.nonzero(changes)
        cells = np.full((len(spans), len(self._levels)), np.nan)
        for resource, values in enumerate(self._values):
            cells[resources == resource, : values.shape[1]] = values[changes[resource]]
        names = {"resource": np.array(self.net.resources, object)[resources]}
        keys = pd.DataFrame(names | self._ends(self._seat_starts[spans]))
        return pd.concat([keys, pd.DataFrame(cells, columns=self._levels.tolist())], axis=1)

    def adjusted_fare_table(self) -> pd.DataFrame:
        net = self.net
        products, spans = np.nonzero(_changes(np.nan_to_num(self._fares, nan=np.inf)).T)
        return pd.DataFrame(
            {
                "product": np.array(net.products, object)[products],
                "resources": route_names(net)[products],
                **self._ends(self._fare_starts[spans]),
                "fare": net.fares[products],
                "adjusted_fare": self._fares[spans, products],
            }
        )

    def _ends(self, starts: np.ndarray) -> dict[str, np.ndarray]:
        """Each row holds until the next begins, or to the end if the next is another's first."""
        ends, passed = np.roll(starts, -1), self._whole.periods - self.net.periods
        ends[ends == 0] = self.net.periods
        return span_columns(self._whole, passed + starts + 1, passed + ends)


def route_names(net: Network) -> np.ndarray:
    """By product: its resources, as the network's files join them."""
    return np.array(["+".join(net.resources[i] for i in used) for used in net.uses], object)


def _seat_values(
    policy: Policy, resource: int, periods: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    net = policy.net
    if isinstance(policy, SeatValued):
        values = policy.seat_values(net.resources[resource], periods + 1).to_numpy()
    else:
        state = np.zeros(len(periods), np.int64), np.array([net.capacity])
        values = unit_prices(policy.opening, periods, *state, np.array([resource]))
    return values[:, np.minimum(levels, values.shape[1]) - 1]


def _changes(rows: np.ndarray) -> np.ndarray:
    return np.vstack([np.ones((1, rows.shape[1]), bool), rows[1:] != rows[:-1]])


def _levels(top: int) -> np.ndarray:
    """Every number of units, or else steps that grow as the spread of demand does."""
    if top <= MOST_LEVELS:
        return np.arange(1, top + 1)
    return np.unique(np.ceil(top * np.linspace(0, 1, MOST_LEVELS + 1)[1:] ** 2)).astype(np.int64)


def _decimals(fares: np.ndarray) -> int:
    """Cents, or more where fares are small, but no more than sums of the largest can hold."""
    positive = fares[fares > 0] if fares.any() else np.ones(1)
    least, most = (math.floor(math.log10(fare)) for fare in (positive.min(), positive.max()))
    return min(max(2, 3 - least), 8 - most)
