"""Sale windows: their checks, their periods, and the demand that is left within them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, cast

import numpy as np

from rmlib.errors import InputError, is_count, refuse
from rmlib.model.arrivals import MAX_RATE_CELLS
from rmlib.model.calendar import Calendar, Day, checked_day, in_words, is_reversed
from rmlib.model.choice import Choice, FrozenDict, restricted
from rmlib.model.forecast import COUNT_DOWN

Window = tuple[Day | None, Day | None]  # both ends included; None is no limit
PeriodWindow = tuple[int | None, int | None]  # that of a network without a calendar

NO_DAYS = (
    "It has a sale window, and the customers are given for the whole horizon, which has no days. "
    "Give the customers a span of dates or of days before."
)
NO_DAYS_FOR_DATE = NO_DAYS.replace("sale window", "date")


def checked_window(ends: Sequence[object], calendar: Calendar | None) -> Window:
    if calendar is None:
        opens, closes = (None if end is None else _checked_period(end) for end in ends)
        if opens and closes and opens > closes:
            raise InputError(
                f"It is on sale from period {opens} until period {closes}, which is earlier. "
                "Periods count up from 1 when selling opens. For days before, give the segments "
                "`customers`."
            )
        return opens, closes
    first, last = (None if end is None else _checked_day(end, calendar) for end in ends)
    if first is not None and last is not None and is_reversed(first, last):
        raise InputError(
            f"It is on sale from {in_words(first)} until {in_words(last)}, which is earlier. "
            + ("Give the earlier date as sale_from." if calendar.last_date else COUNT_DOWN)
        )
    return first, last


def checked_date(day: Any, calendar: Calendar | None) -> Day:
    """A resource's. In periods, 0 is any time before the horizon."""
    if calendar is not None:
        return _checked_day(day, calendar, "date")
    if not is_count(day):
        raise InputError(
            f"Its date is {day!r}, and this network is in periods. Give the period in which it is "
            "used, counted from 1. For days, give the segments `customers`."
        )
    return int(day)


def _checked_period(end: Any) -> int:
    if not is_count(end, least=1):
        raise InputError(
            f"Its sale window names {end!r}, and this network is in periods. Give a period, "
            "counted from 1, or None for no limit. For days, give the segments `customers`."
        )
    return int(end)


def _checked_day(end: object, calendar: Calendar, what: str = "sale window") -> Day:
    day = checked_day(end)
    if isinstance(day, date) != (calendar.unit == "date"):
        raise InputError(
            f"Its {what} names {end!r}, and the customers are given by {calendar.unit}. "
            f"Give the {what.removeprefix('sale ')} in that unit too."
        )
    return day


def window_periods(window: Window, calendar: Calendar | None, periods: int) -> tuple[int, int]:
    """The first and last period on sale. The first is the larger if there is none."""
    if calendar is None:
        opens, closes = cast(PeriodWindow, window)
        return min(opens or 1, periods + 1), min(closes or periods, periods)
    first, last = window
    return (
        1 if first is None else calendar.periods_before(calendar.position(first)) + 1,
        periods if last is None else calendar.periods_before(calendar.position(last) + 1),
    )


def windows_from(windows: Mapping[str, Window], period: int, periods: int) -> Mapping[str, Window]:
    """Windows in periods, counted from `period`. One that has closed opens after the horizon."""

    def shifted(window: Window) -> PeriodWindow:
        opens, closes = cast(PeriodWindow, window)
        if closes and closes < period:
            return periods - period + 2, None
        return opens and max(opens - period + 1, 1), closes and closes - period + 1

    return FrozenDict({name: shifted(window) for name, window in windows.items()})


def split_by_windows(
    choices: Sequence[Choice],
    on_sale: Sequence[np.ndarray],
    edges: np.ndarray,
    rates: np.ndarray,
) -> tuple[list[tuple[int, int]], tuple[Choice, ...], np.ndarray, np.ndarray]:
    """A part of each segment for each set of its products that is on sale while it arrives.

    `on_sale` has, by segment, the first and last period of each of its products. Returns each
    part's segment and first period, its choice model, and the parts' block edges and rates.
    """
    cuts = np.union1d(edges, np.concatenate([(spans - [1, 0]).ravel() for spans in on_sale]))
    starts, source = cuts[:-1] + 1, np.searchsorted(edges, cuts[:-1], side="right") - 1
    origins, models, columns = [], [], []
    for segment, (choice, spans) in enumerate(zip(choices, on_sale, strict=True)):
        busy = np.flatnonzero(rates[source, segment] > 0)
        shown = (spans[:, 0] <= starts[busy, None]) & (starts[busy, None] <= spans[:, 1])
        parts: dict[tuple[bool, ...], list[int]] = {}
        for block, pattern in zip(busy.tolist(), map(tuple, shown.tolist()), strict=True):
            parts.setdefault(pattern, []).append(block)
        for pattern, blocks in (parts or {(True,) * len(spans): []}).items():
            origins.append((segment, int(starts[blocks[0]]) if blocks else 1))
            models.append(restricted(choice, pattern))
            columns.append(blocks)
    too_many = (
        f"The sale windows split the segments into {len(models):,} parts, over {len(starts):,} "
        "spans of time. Let products share their windows, so that the two counts multiply to at "
        f"most {MAX_RATE_CELLS:,}."
    )
    refuse([too_many] if len(models) * len(starts) > MAX_RATE_CELLS else [])
    split = np.zeros((len(starts), len(models)))
    for part, ((segment, _), blocks) in enumerate(zip(origins, columns, strict=True)):
        split[blocks, part] = rates[source[blocks], segment]
    return origins, tuple(models), cuts, split
