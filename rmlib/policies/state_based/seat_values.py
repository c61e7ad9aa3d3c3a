"""What a policy charges for a unit, by the period and the units left."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from rmlib.errors import InputError, did_you_mean
from rmlib.policies.base import Policy
from rmlib.policies.decision_kernels import unit_prices
from rmlib.policies.trials import states_met
from rmlib.recursions.stretches import stretch_starts

USUAL_STREAMS, USUAL_PERIODS = 32, 256  # from which the usual states are taken


class SeatValued(Policy):
    """A policy that values units by state."""

    def seat_values(self, resource: str, periods: Iterable[int] | None = None) -> pd.DataFrame:
        """What the policy charges for a unit of a resource, by period and by units remaining.

        These are the first solve's values, for every period or the given ones. Units past the last
        column, which could never all be sold, cost the same as that. Where the charge depends on
        other resources too, those have the units that they are left with on average.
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
        values = self._seat_values(net.resources.index(resource), rows.to_numpy() - 1)[:, 1:]
        columns = pd.RangeIndex(1, values.shape[1] + 1, name="remaining")
        return pd.DataFrame(values, rows.rename("period"), columns, copy=False)

    def _seat_values(self, resource: int, periods: np.ndarray) -> np.ndarray:
        control = self.opening
        if len(control.joint.links) or not len(control.seats.values):
            return self._joint_seat_values(resource, periods)
        values = control.seats.after(periods, resource)
        values += control.prices[0, resource]
        if len(control.by_period):
            values += control.by_period[periods, resource, None]
        return values

    def _joint_seat_values(self, resource: int, periods: np.ndarray) -> np.ndarray:
        starts, usual = self.usual_states
        rows, states = starts.searchsorted(periods, "right") - 1, usual.copy()
        values = np.zeros(
            (len(periods), min(self.net.capacity[resource], self.net.periods + 1) + 1)
        )
        for units in range(1, values.shape[1]):
            states[:, resource] = units
            prices = unit_prices(self.opening, periods, rows, states, np.array([resource]))
            values[:, units] = prices[:, 0]
        return values

    @cached_property
    def usual_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Some periods (from 0), and for each the mean units left by resource, rounded up."""
        starts = stretch_starts(self.net, USUAL_PERIODS)
        means = states_met(self, starts, USUAL_STREAMS, seed=0).mean(axis=1)
        return starts, np.ceil(means).astype(np.int64)
