"""What a policy charges for a unit, by the period and the units left."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rmlib.errors import InputError, did_you_mean
from rmlib.policies.base import Policy


class SeatValued(Policy):
    """A policy that values units by state."""

    def seat_values(self, resource: str, periods: Iterable[int] | None = None) -> pd.DataFrame:
        """What the policy charges for a unit of a resource, by period and by units remaining.

        These are the first solve's values, for every period or the given ones. Units past the last
        column, which could never all be sold, cost the same as that.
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
        values = control.seats.after(periods, resource)
        values += control.prices[0, resource]
        if len(control.by_period):
            values += control.by_period[periods, resource, None]
        return values
