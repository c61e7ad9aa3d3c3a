"""What a simulation returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmlib.model.calendar import Calendar
from rmlib.simulation.intervals import UNMET, half_widths, student_half_widths
from rmlib.text import NO_FORMULAS

VAGUE = 0.5  # a half-width, as a share of its mean


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One column per policy. Loads are in percent of the capacity.

    Where bookings can be lost, a load counts those that are used, and the last four fields are
    given. A booking that is denied counts on each resource that turns it away.
    """

    revenues: pd.DataFrame  # by stream
    load_factors: pd.DataFrame  # by stream: units sold over all units
    resource_loads: pd.DataFrame  # by resource, the mean over the streams
    bookings: pd.DataFrame  # by period: the mean load at its end
    estimates: pd.DataFrame | None = None  # by stream: the revenue less the luck of its draw
    unit_revenues: pd.Series | None = None  # by policy: the mean revenue of a unit sold
    calendar: Calendar | None = None  # the network's
    unmet: pd.Series | None = None  # by policy: how far events in no stream can move its mean
    twins: pd.Series | None = None  # by policy: a number that copies of one policy share
    misfits: pd.Series | None = None  # by policy: how far such events moved its estimate's fit
    denied: pd.DataFrame | None = None  # by stream: the units that showed up beyond a capacity
    empty: pd.DataFrame | None = None  # by stream: the units that stayed unused
    resource_denied: pd.DataFrame | None = None  # by resource, the mean over the streams
    denial_chances: pd.DataFrame | None = None  # by resource: the share of streams with any denied

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Mean revenue and load, and the gap: the percent by which a mean trails the first.

        `estimate` has the same expectation as `mean`, and less noise. Half-widths are those of
        95% intervals. The gap's is paired, stream by stream. All but that of `mean` allow for
        rare events. Where bookings can be lost, the mean units `denied` and `empty` follow.
        """
        table, evened = self._compared(self.revenues), self.estimated
        table["half_width"] = student_half_widths(self.revenues)
        table.insert(2, "load_factor", self.load_factors.mean())
        table = table.assign(estimate=evened["mean"], estimate_half_width=evened["half_width"])
        for name, units in (("denied", self.denied), ("empty", self.empty)):
            if units is not None:
                table[name] = units.mean()
                table[f"{name}_half_width"] = half_widths(units, UNMET / len(units))
        return table

    @cached_property
    def estimated(self) -> pd.DataFrame:
        """`mean`, `half_width`, `gap` and `gap_half_width`, from the estimates."""
        estimates = self.revenues if self.estimates is None else self.estimates
        return self._compared(estimates, self.misfits)

    def _compared(self, revenues: pd.DataFrame, misfits: pd.Series | None = None) -> pd.DataFrame:
        first, means, unmet = revenues.iloc[:, 0], revenues.mean(), self.unmet
        if unmet is None:  # saved by an earlier release
            unit = 0.0 if self.unit_revenues is None else self.unit_revenues
            unmet = pd.Series(UNMET * unit / len(revenues), means.index)
        if misfits is None:
            misfits = pd.Series(0.0, means.index)
        base = first.mean() or np.nan
        # The gap is a ratio of means, whose error is that of these residuals.
        residuals = revenues - np.outer(first, means / base)
        # Policies that agree in every stream may still part in one that was not run.
        twins = means.index.to_series() if self.twins is None else self.twins
        ratios, shift = (means / base).abs(), misfits.iloc[0]
        apart = unmet * np.maximum(ratios, 1) + misfits.abs() + ratios * abs(shift)
        # The error is a share of the true base, which a misfit may have overstated.
        apart *= (twins != twins.iloc[0]) * max(abs(base / (base - shift or np.nan)), 1)
        gaps, widths = 1 - means / base, half_widths(revenues, unmet + misfits.abs())
        # The residuals take the base as nearly known. A vague one blurs the gap in proportion.
        if widths.iloc[0] > VAGUE * abs(base):
            apart = np.maximum(apart, gaps.abs() * widths.iloc[0])
        if self.denied is not None and base < 0:  # by denied costs; above 0 must still mean less
            gaps = 0.0 - gaps
        columns = {
            "mean": means,
            "half_width": widths,
            "gap": 100 * gaps,
            "gap_half_width": 100 * half_widths(residuals, apart) / abs(base),
        }
        return pd.DataFrame(columns).rename_axis("policy")

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:z,.2f}".format)

    def _repr_html_(self) -> str:
        return self.summary.to_html(float_format="{:z,.2f}".format, classes=NO_FORMULAS)
