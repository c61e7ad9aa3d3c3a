"""What the bounds return."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

from rmlib.bounds.choice_based.price_ranges import PriceRanges
from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.text import NO_FORMULAS

Status = Literal["optimal", "time_limit", "valid"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bound:
    """An upper bound on the expected revenue of every policy.

    `value` is never below the relaxation's optimum, even when stopped early. `gap` is its
    relative distance to the best feasible value found. The status "valid" claims a bound and
    no gap. `bid_prices` are by resource.
    """

    method: str
    value: float
    bid_prices: pd.Series
    status: Status = "optimal"
    gap: float = 0.0

    def _headline(self) -> str:
        ending = self.status if self.gap == 0 else f"{self.status}, gap {self.gap:.2%}"
        return f"{self.method}: {self.value:,.2f} ({ending})"

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        prices = self.bid_prices.to_frame().to_html(
            float_format="{:,.2f}".format, max_rows=20, classes=NO_FORMULAS
        )
        return f"<p><b>{escape(self._headline())}</b></p>{prices}"


class _Deferred:
    """A field that may be given as a function, to be called when the field is first read.

    A schedule names every product in every row, so it outgrows the LP that it comes from.
    """

    def __get__(self, bound: Bound | None, owner: type) -> pd.DataFrame:
        if bound is None:
            raise AttributeError("This field has no default.")
        if callable(stored := vars(bound)["schedule"]):
            vars(bound)["schedule"] = stored()
        return vars(bound)["schedule"]

    def __set__(self, bound: Bound, value: pd.DataFrame | Callable[[], pd.DataFrame]) -> None:
        vars(bound)["schedule"] = value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CdlpBound(Bound):
    """The CDLP, with the plan that earns it.

    Each row of `schedule` puts `products` on sale from `start` for `duration` periods; period t
    lasts from t to t + 1. `sales` are the plan's expected sales by product. `rounds` counts the
    LPs solved, and `greedy_misses` the rounds of the published method in which only the exact
    search found a column. `greedy_value` is what that method's LP had reached when the greedy step
    first found none: where it would end without an exact step. It is not a bound.
    """

    schedule: _Deferred = _Deferred()
    sales: pd.Series
    rounds: int
    greedy_misses: int = 0
    greedy_value: float | None = None
    net: Network | None = None

    @cached_property
    def prices_are_unique(self) -> bool:
        """Whether `bid_prices` are the only optimal prices. Asking solves the CDLP again."""
        return self._ranges().are_unique()

    def price_ranges(self) -> pd.DataFrame:
        """By resource, the lowest and the highest optimal price.

        `low` is the rate at which more of the resource adds to the CDLP, and `high` the rate at
        which less of it takes away: infinite if there is none to take.
        """
        return self._ranges().table()

    def _ranges(self) -> PriceRanges:
        if self.net is None:
            raise InputError("This bound does not know its network. Use rm.bounds.cdlp(net).")
        return PriceRanges(self.net)

    def _repr_html_(self) -> str:
        page = super()._repr_html_()
        if self.net is None or self.status != "optimal" or self.prices_are_unique:
            return page
        return f"{page}<p>These prices are not unique. <code>price_ranges()</code> gives all.</p>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodBound(Bound):
    """A bound whose prices change over time.

    Row t of `bid_prices_by_period` is what a unit is worth after period t, and so the price to
    charge in it. `bid_prices` are the values before the first period.
    """

    bid_prices_by_period: pd.DataFrame


def period_prices(net: Network, prices: np.ndarray) -> pd.DataFrame:
    periods = pd.RangeIndex(1, net.periods + 1, name="period")
    resources = pd.Index(net.resources, name="resource")
    return pd.DataFrame(np.maximum(prices, 0.0) + 0.0, periods, resources)


def price_series(net: Network, prices: np.ndarray) -> pd.Series:
    index = pd.Index(net.resources, name="resource")
    return pd.Series(np.maximum(prices, 0.0) + 0.0, index, name="bid_price")


def sales_series(net: Network, sales: np.ndarray) -> pd.Series:
    return pd.Series(sales, pd.Index(net.products, name="product"), name="sales")


def relative_gap(upper: float, lower: float) -> float:
    return max(0.0, float((upper - lower) / upper)) if upper > 0 else 0.0
