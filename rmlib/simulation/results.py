"""What a simulation returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmlib.text import NO_FORMULAS


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One column per policy. Loads are in percent of the capacity."""

    revenues: pd.DataFrame  # by stream
    load_factors: pd.DataFrame  # by stream: units sold over all units
    resource_loads: pd.DataFrame  # by resource, the mean over the streams
    bookings: pd.DataFrame  # by period: the mean load at its end

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Mean revenue and load, and the gap: the percent by which a policy trails the first.

        Half-widths are those of 95% intervals. The gap's is paired, stream by stream.
        """
        first, means = self.revenues.iloc[:, 0], self.revenues.mean()
        base = first.mean() or np.nan
        # The gap is a ratio of means, whose error is that of these residuals.
        residuals = self.revenues - np.outer(first, means / base)
        quantile = stdtrit(len(first) - 1, 0.975)
        columns = {
            "mean": means,
            "half_width": quantile * self.revenues.sem(),
            "load_factor": self.load_factors.mean(),
            "gap": 100 * (1 - means / base),
            "gap_half_width": 100 * quantile * residuals.sem() / base,
        }
        return pd.DataFrame(columns).rename_axis("policy")

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:z,.2f}".format)

    def _repr_html_(self) -> str:
        return self.summary.to_html(float_format="{:z,.2f}".format, classes=NO_FORMULAS)
