"""`fit_choice`, and the fit that it returns."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rmlib.errors import InputError, InputWarning, did_you_mean, is_amount, refuse
from rmlib.estimation.log_sources import read_log
from rmlib.estimation.sales_log import Offers, SalesLog, checked_log, listed
from rmlib.estimation.segment_fit import NO_SHARE, Customers, SegmentFit, fit_segment
from rmlib.io.paths import PathLike
from rmlib.model import MNL

Shares = float | Mapping[str, float] | None

_LARGEST_UTILITY = 690  # its weight is near the largest float


def fit_choice(
    sales: pd.DataFrame | PathLike,
    market_share: Shares = None,
    columns: Mapping[str, Any] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "ChoiceFit":
    """Fit a logit to each segment of a sales log, by maximum likelihood.

    `sales` is a DataFrame, a CSV file or a workbook, with a row for each product on offer to each
    customer: `sale`, `product`, `chosen`, and optionally `price`, `segment` and `day`. `columns`
    maps these names to your own, as in `{"sale": "Booking_ID"}`. A sale with nothing chosen is a
    customer seen to leave. For a log of buyers only, `market_share` is their number over that of
    all who shopped, under the log's own offers and prices: one share, or a dict by segment.

    Gives an `InputWarning` for each thing that the log cannot identify, and fits the rest.
    """
    fit = fit_log(checked_log(read_log(sales, columns, encoding), decimal), market_share)
    for sentence in fit.warnings:
        warnings.warn(sentence, InputWarning, stacklevel=2)
    return fit


def fit_log(log: SalesLog, market_share: Shares) -> "ChoiceFit":
    shares = _checked_shares(market_share, log)
    parts = {}
    for name, offers in log.segments.items():
        try:
            parts[name] = fit_segment(offers, shares.get(name), len(log.days) or 1)
        except InputError as error:
            raise InputError(_about([name], log.has_segments) + str(error)) from None
    return ChoiceFit(parts, log.has_segments, log.days, frozenset(log.fares), log.warnings)


class ChoiceFit:
    """A logit for each segment, in which a product's weight is exp(constant + b * price)."""

    def __init__(
        self,
        parts: Mapping[str, SegmentFit],
        has_segments: bool,
        days: list[Any],
        products: Collection[str],
        doubts: Iterable[str] = (),
    ) -> None:
        self._parts, self._has_segments, self._days = dict(parts), has_segments, days
        self._products = products  # of the whole log, which a segment's own fit knows too
        concerned: dict[str, list[str]] = {}
        for name, part in parts.items():
            for sentence in part.warnings:
                concerned.setdefault(sentence, []).append(name)
        self.warnings = [*doubts, *(_about(n, has_segments) + s for s, n in concerned.items())]
        self.log_likelihood = sum(part.log_likelihood for part in parts.values())

    @property
    def segments(self) -> dict[str, "ChoiceFit"]:
        """Each segment's own fit. A log without segments has the one segment "All"."""
        return {
            name: ChoiceFit({name: part}, False, self._days, self._products)
            for name, part in self._parts.items()
        }

    @property
    def coefficients(self) -> pd.DataFrame:
        """`estimate` and `std_error` by product and "price", under the segment if there is one."""
        return self._joined(
            pd.DataFrame(
                {"estimate": part.estimate, "std_error": part.std_error},
                pd.Index([*part.products, "price"][: len(part.estimate)], name="product"),
            )
            for part in self._parts.values()
        )

    @property
    def arrivals(self) -> pd.DataFrame:
        """By segment: the `buyers`, and the expected customers' `estimate` and `std_error`."""
        frames = [_arrivals(customers).tail(1) for customers in self._customers()]
        return pd.concat(frames).set_axis(pd.Index(list(self._parts), name="segment"))

    @property
    def daily_arrivals(self) -> pd.DataFrame:
        """The same for each day of the log, the earliest first."""
        if not self._days:
            raise InputError("The log has no day column. Add one, or use `arrivals`.")
        days = pd.Index(self._days, name="day")
        return self._joined(_arrivals(found)[:-1].set_axis(days) for found in self._customers())

    def choice(self, prices: Mapping[str, float] | None = None, segment: str | None = None) -> MNL:
        """The logit over the products named in `prices`, at those prices.

        Without `prices`, over all the segment's products at their mean prices in the log. The
        products of other segments may be named too, and are left out.
        """
        name = self._segment_name(segment)
        part = self._parts[name]
        try:
            return logit_at(part, self._checked_prices(prices, part))
        except InputError as error:
            about = _about([name], self._has_segments)
            raise InputError(*(about + fault for fault in error.faults)) from None

    def _segment_name(self, segment: str | None) -> str:
        if segment is None and len(self._parts) == 1:
            return next(iter(self._parts))
        if segment is None or str(segment) not in self._parts:
            raise InputError(
                f"segment is {segment!r}. The fit has {listed('segment', list(self._parts))}: name "
                f"one, as in choice(prices, segment={next(iter(self._parts))!r})."
            )
        return str(segment)

    def _checked_prices(self, prices: Any, part: SegmentFit) -> dict[str, float | None]:
        if prices is not None and not hasattr(prices, "items"):
            raise InputError(f"prices is {prices!r}. Give a dict of product names to prices.")
        if prices is None or not len(prices):
            return dict.fromkeys(part.products)
        given = {str(name): price for name, price in prices.items()}
        faults = [
            f"The log has no product {name!r}. Correct the name, or leave it out."
            + did_you_mean(name, self._products)
            for name in given
            if name not in self._products
        ]
        faults += [
            f"The price of {name!r} is {price!r}. Give a number, 0 or more."
            for name, price in given.items()
            if not is_amount(price)
        ]
        refuse(faults)
        return {name: float(given[name]) for name in part.products if name in given}

    def _customers(self) -> list[Customers]:
        refuse(
            [
                _about([name], self._has_segments) + why_no_customers(part)
                for name, part in self._parts.items()
                if part.customers is None
            ]
        )
        return [part.customers for part in self._parts.values() if part.customers]

    def _joined(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        if not self._has_segments:
            return next(iter(frames))
        return pd.concat(list(frames), keys=list(self._parts), names=["segment"])

    def __repr__(self) -> str:
        return f"Logit fit, log-likelihood {self.log_likelihood:.3f}\n{self.coefficients}"


def logit_at(part: SegmentFit, prices: Mapping[str, float | None]) -> MNL:
    """A price of None stands for the product's mean price."""
    if part.no_purchase_weight is None:
        raise InputError(NO_SHARE)
    position = {name: index for index, name in enumerate(part.products)}
    utilities = {name: part.utilities[position[name]] for name in prices}
    if unknown := [name for name, utility in utilities.items() if np.isnan(utility)]:
        raise InputError(
            f"The log does not identify the weight of {listed('product', unknown)}, for the reason "
            "in the fit's warnings. Fit a log that does, or name only the other products."
        )
    faults = []
    for name, price in prices.items():
        if price is None or part.mean_prices is None or utilities[name] == -np.inf:
            continue
        mean = float(part.mean_prices[position[name]])
        utilities[name] += (part.slope or 0) * (price - mean)
        if part.slope is None and not math.isclose(price, mean, rel_tol=1e-6):
            faults.append(
                f"The price of {name!r} is {price:g}, but the price coefficient could not be "
                f"identified, so its weight is known only at {mean:g}. Call choice() without "
                "prices, or fit a log in which prices vary more."
            )
        elif utilities[name] > _LARGEST_UTILITY:
            faults.append(
                f"The price of {name!r} is {price:g}, too far from the log's {mean:g} for a weight "
                "to be computed. Give prices in the log's unit."
            )
    refuse(faults)
    return MNL({name: math.exp(u) for name, u in utilities.items()}, part.no_purchase_weight)


def why_no_customers(part: SegmentFit) -> str:
    if part.no_purchase_weight is None:
        return NO_SHARE
    return (
        "The number of customers cannot be identified, since some weights cannot, for the reason "
        "in the fit's warnings. Fit a log that identifies them."
    )


def _arrivals(found: Customers) -> pd.DataFrame:
    return pd.DataFrame(
        {"buyers": found.buyers, "estimate": found.estimate, "std_error": np.sqrt(found.variance)}
    )


def _about(segments: list[str], has_segments: bool) -> str:
    return f"In {listed('segment', segments)}: " if has_segments else ""


def _checked_shares(market_share: Any, log: SalesLog) -> dict[str, float]:
    if market_share is None:
        return {}
    by_segment = hasattr(market_share, "items")
    if by_segment:
        shares = {str(name): share for name, share in market_share.items()}
    else:
        shares = dict.fromkeys(log.segments, market_share)
    faults = [_share_fault(name, share, log.segments, by_segment) for name, share in shares.items()]
    refuse(list(dict.fromkeys(filter(None, faults))))
    if seen := [name for name in shares if not log.segments[name].bought().all()]:
        bought = np.concatenate([log.segments[name].bought() for name in seen])
        raise InputError(
            f"{_about(seen, log.has_segments)}{(~bought).sum():,} of {len(bought):,} sales have "
            "nothing chosen, so the log itself gives the market share. If it has all the customers "
            "who left, leave out market_share. If it has only some, remove those sales."
        )
    return {name: float(share) for name, share in shares.items()}


def _share_fault(name: str, share: object, known: Mapping[str, Offers], by_segment: bool) -> str:
    if name not in known:
        return (
            f"market_share names the segment {name!r}, which the log does not have. Correct the "
            f"name.{did_you_mean(name, known)}"
        )
    if is_amount(share) and 1e-9 <= share <= 1:  # type: ignore[operator]
        return ""
    return (
        f"market_share is {share!r}{f' for {name!r}' * by_segment}. Give the buyers' share of all "
        "who shopped, above 0 and at most 1: 30% is 0.3."
    )
