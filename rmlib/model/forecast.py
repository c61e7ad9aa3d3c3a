"""Expected customers by day, and periods so short that their arrivals are Poisson in effect."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from rmlib.errors import InputError, is_amount, refuse
from rmlib.model.arrivals import MAX_PERIODS, MAX_RATE_CELLS, merged_blocks
from rmlib.model.calendar import Calendar, Day, checked_day, days_before, in_words, is_reversed
from rmlib.model.choice import FrozenDict

Forecast = float | Mapping[tuple[Day, Day], float]  # one segment's customers

RESOURCE_CHANCE = 0.02  # the most customers in a period who consider one resource
# Periods err most where customers are few. So none holds more than this share of a segment's
# customers, nor much more of those still to come for a resource.
LARGEST_SHARE = 1 / 500
MAX_DAYS = 10_000


def checked_forecast(customers: Any) -> Forecast:
    if not hasattr(customers, "items"):
        if not is_amount(customers):
            raise InputError(
                f"Its customers are {customers!r}. Give a number, 0 or more, or a dict of "
                "(first day, last day) to numbers."
            )
        return float(customers)
    spans: dict[tuple[Day, Day], float] = {}
    faults: list[str] = []
    for key, count in customers.items():
        try:
            span = _checked_span(key)
        except InputError as error:
            faults += error.faults
            continue
        if is_amount(count):
            spans[span] = spans.get(span, 0.0) + float(count)
        else:
            faults.append(
                f"Its customers from {in_words(span[0])} are {count!r}. Give a number, 0 or more."
            )
    refuse(faults)
    return FrozenDict(spans)


def _checked_span(key: object) -> tuple[Day, Day]:
    if not isinstance(key, tuple) or len(key) != 2:
        raise InputError(
            f"Its customers have the key {key!r}. Give (first day, last day), with the same day "
            "twice for a single day."
        )
    first, last = map(checked_day, key)
    if isinstance(first, date) != isinstance(last, date):
        raise InputError(f"Its span {key!r} has a date and a number. Give both ends in one unit.")
    if is_reversed(first, last):
        raise InputError(
            f"Its span from {in_words(first)} to {in_words(last)} ends before it starts. "
            + ("Give the earlier date first." if isinstance(first, date) else COUNT_DOWN)
        )
    return first, last


COUNT_DOWN = (
    "Days before count down to 0, the last day, so the larger number comes first. If yours count "
    "up to a last day N, replace every day d by N - d."
)


def has_days(forecasts: Sequence[Forecast]) -> bool:
    return any(isinstance(forecast, Mapping) and forecast for forecast in forecasts)


def choose_periods(
    forecasts: Sequence[Forecast], resources: Sequence[set[int]]
) -> tuple[Calendar, np.ndarray, np.ndarray]:
    """The calendar, block edges and rates, given the resources that each segment considers."""
    last_date, count = _horizon(forecasts)
    cuts, daily = _daily_customers(forecasts, last_date, count)
    lengths = np.diff(cuts)
    with np.errstate(over="ignore"):
        per_day = _periods_a_day(daily, lengths, resources)
        periods = per_day @ lengths
    if not periods <= MAX_PERIODS:
        raise InputError(
            f"The forecast needs {periods:,.0f} periods, and the most is {MAX_PERIODS:,}: one for "
            f"each customer, and {1 / RESOURCE_CHANCE:.0f} for each who considers the busiest "
            "resource. Check that the numbers are customers, not revenue. If they are right, "
            "solve departures or dates that share no resource as separate networks."
        )
    edges = np.concatenate([[0], np.cumsum(np.repeat(per_day.astype(np.int64), lengths))])
    calendar = Calendar(tuple(edges.tolist()), last_date)
    return calendar, *merged_blocks(edges[cuts], daily / per_day[:, None])


def _periods_a_day(
    daily: np.ndarray, lengths: np.ndarray, resources: Sequence[set[int]]
) -> np.ndarray:
    by_resource = np.zeros((len(daily), 1 + max(max(used, default=0) for used in resources)))
    for segment, used in enumerate(resources):
        by_resource[:, list(used)] += daily[:, [segment]]

    def needed(customers: np.ndarray, among: np.ndarray) -> np.ndarray:
        chance = np.clip(LARGEST_SHARE * among, np.finfo(float).tiny, RESOURCE_CHANCE)
        return (customers / chance).max(axis=1)

    to_come = np.cumsum((by_resource * lengths[:, None])[::-1], axis=0)[::-1]
    needs = needed(by_resource, to_come), needed(daily, lengths @ daily), daily.sum(axis=1)
    most = np.max(needs, axis=0) * (1 - 1e-12)  # rounding must not add a period
    return np.maximum(np.ceil(most), 1)


def _horizon(forecasts: Sequence[Forecast]) -> tuple[date | None, int]:
    """The last date, if there are dates, and the number of days."""
    ends = {day for each in forecasts if isinstance(each, Mapping) for span in each for day in span}
    dates = [day for day in ends if isinstance(day, date)]
    if 0 < len(dates) < len(ends):
        raise InputError(
            "Some customers are given by date and others by days before. Use one unit for all."
        )
    last_date = max(dates, default=None)
    first = max(ends, key=lambda day: days_before(day, last_date), default=0)
    count = days_before(first, last_date) + 1
    if count > MAX_DAYS:
        raise InputError(
            f"The customers arrive from {in_words(first)} to {in_words(last_date or 0)}, which is "
            f"{count:,} days, and the most is {MAX_DAYS:,}. Check those two days."
        )
    return last_date, count


def _daily_customers(
    forecasts: Sequence[Forecast], last_date: date | None, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The days at which the rates may change, and customers a day between them, by segment."""

    def position(day: Day) -> int:
        return count - 1 - days_before(day, last_date)

    spans = [
        sorted((position(first), position(last) + 1, n) for (first, last), n in each.items())
        if isinstance(each, Mapping)
        else [(0, count, each)]
        for each in forecasts
    ]
    # Periods may also shorten 1, 2, 4, ... days before the end, for a network that starts there.
    ending = (count - 2**k for k in range(count.bit_length()))
    cuts = sorted({0, count, *ending}.union(*(span[:2] for listed in spans for span in listed)))
    if len(cuts) * len(spans) > MAX_RATE_CELLS:
        raise InputError(
            f"The demand of {len(spans):,} segments changes on {len(cuts):,} days. Let segments "
            f"share their spans, so that the two counts multiply to at most {MAX_RATE_CELLS:,}."
        )
    row = {cut: index for index, cut in enumerate(cuts)}
    daily = np.zeros((len(cuts) - 1, len(spans)))
    for segment, listed in enumerate(spans):
        for start, stop, customers in listed:
            daily[row[start] : row[stop], segment] += customers / (stop - start)
    return np.array(cuts), daily


def forecasts_from(
    forecasts: Mapping[str, Forecast], calendar: Calendar, period: int
) -> Mapping[str, Forecast]:
    """The customers who are still to come when `period` begins."""
    days, edges = calendar.days, calendar.edges
    today = calendar.position(calendar.day(period))
    left_today = (edges[today + 1] - period + 1) / (edges[today + 1] - edges[today])

    def rest(forecast: Forecast) -> Forecast:
        if not isinstance(forecast, Mapping):
            if left_today == 1 or not has_days(list(forecasts.values())):
                return forecast * ((len(days) - 1 - today + left_today) / len(days))
            forecast = {(days[0], days[-1]): forecast}
        spans: dict[tuple[Day, Day], float] = {}
        for span, customers in forecast.items():
            first, last = map(calendar.position, span)
            pieces = [(max(first, today), last, 1.0)]
            if first <= today <= last and left_today < 1:
                pieces = [(today, today, left_today), (today + 1, last, 1.0)]
            for start, end, part in pieces:
                if start <= end:
                    key, share = (days[start], days[end]), (end - start + 1) / (last - first + 1)
                    spans[key] = spans.get(key, 0.0) + customers * share * part
        return FrozenDict(spans)

    later = {name: rest(forecast) for name, forecast in forecasts.items()}
    if has_days(list(forecasts.values())):
        # The spans alone tell the horizon, so one of them must still begin today.
        starts = {span[0] for each in later.values() if isinstance(each, Mapping) for span in each}
        if days[today] not in starts:
            name, spans = next((k, v) for k, v in later.items() if isinstance(v, Mapping))
            later[name] = FrozenDict({(days[today], days[today]): 0.0, **spans})
    return FrozenDict(later)
