"""What a policy charges for a unit, by the period and the units left."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from rmlib.bounds.column_generation import Solution, by_market
from rmlib.errors import InputError, did_you_mean
from rmlib.model.solvable import Solvable, once_per_network
from rmlib.recursions.expected_shows import Stepped, in_steps
from rmlib.recursions.state_kernels import Grid
from rmlib.recursions.state_values import cell_count
from rmlib.recursions.stretches import stretch_starts
from rmlib.simulation.decision_kernels import GRAIN, JointValues, Overbooked, unit_prices
from rmlib.simulation.policy import Policy
from rmlib.simulation.trials import states_met
from rmlib.solving.deadline import Deadline
from rmlib.solving.matrices import ragged

USUAL_STREAMS, USUAL_PERIODS = 32, 256  # from which the usual states are taken


@once_per_network
def opening_plan(net: Solvable) -> Solution:
    return by_market(net, Deadline())


def for_recursions(net: Solvable) -> Solvable:
    """The network on which a policy's programs run: in steps, if it overbooks."""
    return _in_planned_steps(net) if net.overbooks else net


@once_per_network
def _in_planned_steps(net: Solvable) -> Solvable:
    return in_steps(net, opening_plan(net))


def overbooked(net: Solvable) -> Overbooked:
    """How a rule reads the tables that come from `for_recursions(net)`."""
    if isinstance(stepped := for_recursions(net), Stepped):
        return Overbooked(net.denied < np.inf, stepped.origin, stepped.step)
    return Overbooked()


def margins(net: Solvable) -> np.ndarray:
    """By resource: what an expected show counts for in `for_recursions(net)`."""
    stepped = for_recursions(net)
    return stepped.margins if isinstance(stepped, Stepped) else np.ones(len(net.resources))


def as_counted(net: Solvable, resource: int, free: np.ndarray) -> np.ndarray:
    """The capacity less what a `SeatValued` policy counts, if so many units are expected free."""
    return net.capacity[resource] - margins(net)[resource] * (net.capacity[resource] - free)


def lowest_free(net: Solvable) -> np.ndarray:
    """By resource: the first column of its seat values. Fewer free units cost the same."""
    if not net.overbooks:
        return np.ones(len(net.resources), np.int64)
    over = overbooked(net)
    shows = (net.capacity - (1 - over.origin) * over.step) / margins(net)
    return np.floor(net.capacity - shows + 1e-9).astype(np.int64)


class SeatValued(Policy):
    """A policy whose `opening` values units by the period and the units left."""

    @property
    def counted(self) -> Solvable:
        stepped = for_recursions(self.net)
        return stepped.whole if isinstance(stepped, Stepped) else self.net

    def seat_values(self, resource: str, periods: Iterable[int] | None = None) -> pd.DataFrame:
        """What the policy charges for a unit of a resource, by period and by units remaining.

        These are the first solve's values, for every period or the given ones. Units past the last
        column, which could never all be sold, cost the same as that. Where the charge depends on
        other resources too, those have the units that they are left with on average.

        Where bookings can be lost, a value is that of an expected show, and the columns are the
        units `free`: the capacity less the expected shows, which can be below 0.
        """
        net = self.net
        if resource not in net.resources:
            hint = did_you_mean(resource, net.resources)
            raise InputError(f"There is no resource {resource!r}. Give one of net.resources.{hint}")
        rows: pd.Index = pd.RangeIndex(1, net.periods + 1, name="period")
        if periods is not None:
            if not isinstance(periods, Iterable):
                raise InputError(f"periods is {periods!r}. Give a list of periods, such as [1].")
            periods = list(periods)
            for period in periods:
                net.block_of(period)  # refuses a period outside the horizon
            rows = pd.Index(periods, int)
        index = net.resources.index(resource)
        values, first = (
            self._seat_values(index, rows.to_numpy() - 1)[:, 1:],
            lowest_free(net)[index],
        )
        name = "free" if net.overbooks else "remaining"
        columns = pd.RangeIndex(first, first + values.shape[1], name=name)
        return pd.DataFrame(values, rows.rename("period"), columns, copy=False)

    def _seat_values(self, resource: int, periods: np.ndarray) -> np.ndarray:
        control = self.opening
        if control.prices_jointly or self.net.overbooks or not len(control.seats.values):
            return self._joint_seat_values(resource, periods)
        values = control.seats.after(periods, resource)
        values += control.prices[0, resource]
        if len(control.by_period):
            values += control.by_period[periods, resource, None]
        return values

    def _joint_seat_values(self, resource: int, periods: np.ndarray) -> np.ndarray:
        starts, usual = self.usual_states
        rows, states = starts.searchsorted(periods, "right") - 1, usual.copy()
        net, first = self.net, lowest_free(self.net)[resource]
        most = min(net.capacity[resource], net.periods + 1 - 2 * (first - 1))
        values = np.zeros((len(periods), most - first + 2))
        for column, units in enumerate(range(first, most + 1), start=1):
            states[:, resource] = units
            if net.overbooks:
                states[:, len(net.resources) + resource] = GRAIN * as_counted(
                    net, resource, np.array(units)
                )
            prices = unit_prices(self.opening, periods, rows, states, np.array([resource]))
            values[:, column] = margins(net)[resource] * prices[:, 0]
        return values

    @cached_property
    def usual_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Some periods (from 0), and for each the mean units left by resource, rounded up."""
        starts = stretch_starts(self.net, USUAL_PERIODS)
        means = states_met(self, starts, USUAL_STREAMS, seed=0).mean(axis=1)
        return starts, np.ceil(means).astype(np.int64)


def joint_values(
    net: Solvable, grids: Sequence[Grid], periods: np.ndarray, values: np.ndarray
) -> JointValues:
    """`values` holds one grid after another, each with a row of cells for each of `periods`.

    Those rise from 0 to the last period. In between, the rows are interpolated.
    """
    cells = np.array([cell_count(grid.tops) for grid in grids], np.int64)
    offsets = len(periods) * (np.cumsum(cells) - cells)
    axis_start, _ = ragged([grid.resources for grid in grids])
    axes = [np.column_stack([grid.resources, grid.tops, grid.strides]) for grid in grids]
    links = []
    for k, grid in enumerate(grids):
        sold = np.flatnonzero(grid.drops)
        sales = [*sold, *len(net.products) + grid.resources]
        for sale, drop in zip(sales, [*grid.drops[sold], *grid.strides], strict=True):
            links.append((sale, axis_start[k], axis_start[k + 1], offsets[k], cells[k], drop))
    by_sale = np.array(sorted(links), np.int64).reshape(-1, 6)
    return JointValues(
        values,
        np.interp(np.arange(net.periods), periods, np.arange(len(periods))),
        np.concatenate([np.zeros((0, 3), np.int64), *axes]),
        by_sale[:, 0].searchsorted(np.arange(len(net.products) + len(net.resources) + 1)),
        np.ascontiguousarray(by_sale[:, 1:]),
    )
