"""What a simulation returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmlib.model.calendar import Calendar
from rmlib.text import NO_FORMULAS


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One column per policy. Loads are in percent of the capacity."""

    revenues: pd.DataFrame  # by stream
    load_factors: pd.DataFrame  # by stream: units sold over all units
    resource_loads: pd.DataFrame  # by resource, the mean over the streams
    bookings: pd.DataFrame  # by period: the mean load at its end
    estimates: pd.DataFrame | None = None  # by stream: the revenue less the luck of its draw
    unit_revenues: pd.Series | None = None  # by policy: the mean revenue of a unit sold
    calendar: Calendar | None = None  # the network's

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Mean revenue and load, and the gap: the percent by which a mean trails the first.

        `estimate` has the same expectation as `mean`, and less noise. Half-widths are those of
        95% intervals. The gap's is paired, stream by stream.
        """
        table, evened = _compared(self.revenues), self.estimated
        table.insert(2, "load_factor", self.load_factors.mean())
        return table.assign(estimate=evened["mean"], estimate_half_width=evened["half_width"])

    @cached_property
    def estimated(self) -> pd.DataFrame:
        """`mean`, `half_width`, `gap` and `gap_half_width`, from the estimates."""
        plain = _compared(self.revenues)
        table = plain if self.estimates is None else _compared(self.estimates)
        # With the luck gone, a rare sell-out may be all the noise there is, and no stream need
        # have met one. Its chance is then up to 3 in the number of streams, and it costs a sale.
        unit = 0.0 if self.unit_revenues is None else self.unit_revenues
        unmet = plain["half_width"].clip(upper=3 * unit / len(self.revenues))
        least = np.maximum(unmet, 1e-10 * table["mean"].abs())  # or else rounding
        return table.assign(half_width=np.maximum(table["half_width"], least))

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:z,.2f}".format)

    def _repr_html_(self) -> str:
        return self.summary.to_html(float_format="{:z,.2f}".format, classes=NO_FORMULAS)


def _compared(revenues: pd.DataFrame) -> pd.DataFrame:
    first, means = revenues.iloc[:, 0], revenues.mean()
    base = first.mean() or np.nan
    # The gap is a ratio of means, whose error is that of these residuals.
    residuals = revenues - np.outer(first, means / base)
    quantile = stdtrit(len(first) - 1, 0.975)
    columns = {
        "mean": means,
        "half_width": quantile * revenues.sem(),
        "gap": 100 * (1 - means / base),
        "gap_half_width": 100 * quantile * residuals.sem() / base,
    }
    return pd.DataFrame(columns).rename_axis("policy")
