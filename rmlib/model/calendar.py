"""Days, as dates or as days before the last, and the periods that each holds."""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

import numpy as np

from rmlib.errors import InputError, is_count

Day = int | date


@dataclass(frozen=True)
class Calendar:
    """The k-th day holds periods `edges[k] + 1` to `edges[k + 1]`. The last is day 0."""

    edges: tuple[int, ...]
    last_date: date | None = None

    @property
    def unit(self) -> Literal["date", "days before"]:
        return "date" if self.last_date else "days before"

    @property
    def days(self) -> tuple[Day, ...]:
        return tuple(self._named(before) for before in reversed(range(len(self.edges) - 1)))

    @property
    def first_periods(self) -> tuple[int, ...]:
        return tuple(edge + 1 for edge in self.edges[:-1])

    def position(self, day: Day) -> int:
        """A day's place in `days`: negative before the horizon, and past their end after it."""
        return len(self.edges) - 2 - days_before(day, self.last_date)

    def periods_before(self, position: int) -> int:
        return self.edges[min(max(position, 0), len(self.edges) - 1)]

    def period(self, day: object) -> int:
        checked = checked_day(day)
        position = self.position(checked)
        if not 0 <= position < len(self.edges) - 1:
            raise InputError(
                f"The horizon runs from {in_words(self.day(1))} to {in_words(self._named(0))}, "
                f"and does not hold {in_words(checked)}. Give a day within it."
            )
        return self.edges[position] + 1

    def day(self, period: int) -> Day:
        return self._named(len(self.edges) - 1 - bisect_left(self.edges, period))

    def starting(self, period: int) -> "Calendar":
        later = (edge - (period - 1) for edge in self.edges if edge >= period)
        return replace(self, edges=(0, *later))

    def _named(self, before: int) -> Day:
        return self.last_date - timedelta(before) if self.last_date else before

    def __repr__(self) -> str:
        return f"Calendar(from {in_words(self.day(1))} to {in_words(self._named(0))})"


def in_words(day: Day) -> str:
    if isinstance(day, date):
        return day.isoformat()
    return f"{day} day{'s' * (day != 1)} before"


def days_before(day: Day, last_date: date | None) -> int:
    if not isinstance(day, date):
        return day
    if last_date is None:
        raise InputError(
            f"{day} is a date, and this network has none. Give the days before the last day, "
            "or give the network its customers by date."
        )
    return (last_date - day).days


def checked_day(value: Any) -> Day:
    """A whole number as an int, and a date in any of its usual types as a date."""
    if is_count(value):
        return int(value)
    day = value.astype("datetime64[us]").item() if isinstance(value, np.datetime64) else value
    with suppress(ValueError):  # pandas' missing time raises it too
        # Python would also read 20270301 and 2027-W09.
        if isinstance(day, str) and day[4:5] == day[7:8] == "-":
            day = datetime.fromisoformat(day)
        if isinstance(day, datetime) and day.time() == time():
            day = day.date()
    if isinstance(day, date) and not isinstance(day, datetime):
        return day
    raise InputError(
        f"{value!r} is not a day. Give a whole number of days before the last day, 0 or more, or "
        "a date with no time of day, such as '2027-03-01'."
    )


def is_reversed(first: Day, last: Day) -> bool:
    """Whether the first of two days in one unit comes after the other."""
    return days_before(first, date.max) < days_before(last, date.max)
