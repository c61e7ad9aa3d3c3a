"""Checking a table of controls, and finding the row that holds for each name in each period.

The table may have been through a file and pandas, which turns names into numbers and dates into
text. All its forms are settled here.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rmlib.errors import InputError, did_you_mean, is_count, refuse
from rmlib.io.cells.names import Names
from rmlib.io.csv.delimited import unguarded
from rmlib.io.frames import cell_text, frame_columns
from rmlib.model.calendar import checked_day
from rmlib.model.network import Network

SPANS = (
    ("first_period", "last_period"),
    ("from_date", "to_date"),
    ("from_days_before", "to_days_before"),
)
READ_AS_MISSING = {"na", "n/a", "nan", "none", "null", "<na>", "#n/a", "#na"}  # by pandas
AS_TEXT = "If it comes from a file, read that with dtype=str and keep_default_na=False."


class TableRows:
    """Unless `strict`, unknown names are passed over, and the first and last rows reach outward."""

    def __init__(
        self, net: Network, title: str, frame: object, needed: Sequence[str], strict: bool
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"{title} is a {type(frame).__name__}. Give a DataFrame like "
                f"rm.controls(net).{title}. pd.read_csv or pd.read_excel gets one from a file."
            )
        self.net, self.title, self.strict = net, title, strict
        header, data = frame_columns(frame)
        labels = [str(label) for label in header]
        refuse(
            [f"{title} has the column {label!r} twice. Keep one." for label in set(labels)
             if labels.count(label) > 1]
        )  # fmt: skip
        # "Unnamed: 0" is the index that `to_csv` writes.
        self.columns = {k: v for k, v in zip(labels, data, strict=True) if k != "Unnamed: 0"}
        self.span = next((pair for pair in SPANS if set(pair) & set(labels)), ())
        refuse(
            [f"{title} has no column {name!r}. Add it.{did_you_mean(name, labels)}"
             for name in (*needed, *self.span) if name not in labels]
        )  # fmt: skip
        self.others = [name for name in self.columns if name not in (*needed, *self.span)]
        if not len(frame):
            raise InputError(f"{title} has no rows. Give it one for each {needed[0]}.")

    def allow(self, *known: str) -> None:
        """Refuse other columns: one that is misspelt might have said when a row holds."""
        spans = [name for pair in SPANS for name in pair]
        refuse(
            [f"{self.title} has the column {name!r}, which would have no effect. Rename or drop it."
             + did_you_mean(name, set(spans) - {name}) for name in self.others if name not in known]
        )  # fmt: skip

    def refuse_rows(self, bad: np.ndarray, column: str, fix: str) -> None:
        if bad.any():
            row, more = int(bad.argmax()), int(bad.sum()) - 1
            cell = self.columns[column].tolist()[row]
            shown = "nothing (NaN)" if _is_empty(cell) else repr(cell)
            owners = [kind for kind in ("product", "resource") if kind in self.columns]
            owner = ", ".join(repr(self.columns[kind].tolist()[row]) for kind in owners)
            raise InputError(
                f"{self.title} has {shown} in the column {column!r} at position {row} ({owner})"
                f"{f', and {more:,} more like it' * (more > 0)}. {fix}"
            )

    def numbers(self, column: str) -> np.ndarray:
        """NaN for an empty cell."""
        cells = self.columns[column]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
            bad = np.isinf(values)
        else:
            values = np.array([_number(cell) for cell in cells.tolist()])
            bad = ~np.isfinite(values) & ~np.array([_is_empty(cell) for cell in cells.tolist()])
        self.refuse_rows(bad, column, "Give a finite number, such as 80.5.")
        return values

    def positions(self, kind: str, known: Sequence[str]) -> np.ndarray:
        """By row: the place in `known` of its product or resource, or -1."""
        codes, cells = pd.factorize(self.columns[kind], use_na_sentinel=False)
        place = {name: index for index, name in enumerate(known)}
        names, found, faults = Names(kind, place), [], []
        texts = [cell if isinstance(cell, str) else None for cell in cells]
        # A CSV file guards every name that needs it, so one unknown name gives the guards away.
        guarded = any(text not in place and unguarded(text) in place for text in texts if text)
        by_reading: dict[object, list[str]] = {}
        for name in known if None in texts else ():
            by_reading.setdefault(_as_read(name), []).append(name)
        for cell, text in zip(cells.tolist(), texts, strict=True):
            if text is not None:
                meant = [names.find(unguarded(text) if guarded else text)]
            elif _is_empty(cell):
                meant = [*by_reading.get(None, [])]
            else:
                meant = [*by_reading.get(_as_read(str(cell)), [])] or [names.find(cell_text(cell))]
            found.append(place.get(meant[0] or "", -1) if len(meant) == 1 else -1)
            if found[-1] >= 0:
                continue
            if len(meant) > 1:
                cause = f"which could mean {' or '.join(map(repr, meant))}. {AS_TEXT}"
            elif _is_empty(cell):
                cause = f"which is no name. Fill it in, or drop the row. {AS_TEXT}"
            else:
                cause = f"which the network lacks. Correct or drop it.{names.hint(str(cell))}"
            faults.append(f"{self.title} has the {kind} {cell!r}, {cause}")
        refuse(faults if self.strict else [])
        return np.array(found)[codes]

    def in_force(self, keys: np.ndarray, words: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The periods (from 0) at which any row begins, and for each the row of every key.

        `keys` are by row, and `words` say what each key stands for.
        """
        (starts, stops), periods = self._periods(), self.net.periods
        by_key = pd.Series(keys).groupby(keys).indices
        refuse(
            [f"{self.title} has no {name}. Add its rows, or give the network that the table is for."
             for key, name in enumerate(words) if key not in by_key]
        )  # fmt: skip
        cuts = np.union1d(0, starts[starts < periods])
        rows, faults = np.empty((len(cuts), len(words)), np.int64), []
        for key, name in enumerate(words):
            own = by_key[key]
            if self.strict:
                own = own[starts[own] < stops[own]]
                own = own[starts[own].argsort()]
                if fault := self._tiling_fault(name, starts[own].tolist(), stops[own].tolist()):
                    faults.append(fault)
                    continue
            rows[:, key] = own[np.maximum(starts[own].searchsorted(cuts, "right") - 1, 0)]
        refuse(faults)
        return cuts, rows

    def _tiling_fault(self, name: str, starts: list[int], stops: list[int]) -> str:
        when = self.net.when
        for stop, start in zip([0, *stops], [*starts, self.net.periods], strict=True):
            if start > stop:
                later = ", or play a later day's table on net.starting(period, remaining)"
                return (
                    f"{self.title} has a gap: no row for the {name} from {when(stop + 1)} to "
                    f"{when(start)}. Add one{later * (stop == 0)}."
                )
            if start < stop:
                return (
                    f"{self.title} has two rows for the {name} that overlap in {when(start + 1)}. "
                    "Keep one row for each span of time. A span includes both its ends."
                )
        return ""

    def _periods(self) -> tuple[np.ndarray, np.ndarray]:
        """By row: the first period (from 0) in which it holds, and the one after the last."""
        net, calendar = self.net, self.net.calendar
        if not self.span:
            count = len(next(iter(self.columns.values())))
            return np.zeros(count, np.int64), np.full(count, net.periods)
        if self.span != SPANS[0] and not (
            calendar and (calendar.last_date or self.span[0] != "from_date")
        ):
            raise InputError(
                f"The network counts time otherwise than {self.title}, which has {self.span[0]}. "
                "Give both by dates, or both by days before, or both in periods."
            )
        first, last = map(self._times, self.span)
        self.refuse_rows(
            first > last, self.span[0], "The span ends before it begins. Swap its ends."
        )
        if calendar and self.span != SPANS[0]:
            edges = np.array(calendar.edges)
            return edges.take(first, mode="clip"), edges.take(last + 1, mode="clip")
        # A later day's table counts its periods as the whole network does.
        passed = first.min() - 1 if last.max() > net.periods or not self.strict else 0
        if last.max() - passed != net.periods:
            raise InputError(
                f"The network counts time otherwise than {self.title}: it has {net.periods:,} "
                f"periods, and the table covers periods {first.min():,} to {last.max():,}. Give "
                "rows for as many periods as the network has."
            )
        return first - 1 - passed, last - passed

    def _times(self, column: str) -> np.ndarray:
        """Periods, or places among the calendar's days."""
        calendar = self.net.calendar
        if column in SPANS[1]:
            assert calendar
            codes, cells = pd.factorize(self.columns[column], use_na_sentinel=False)
            days = [_date(cell) for cell in cells]
            bad = np.array([day is None for day in days])[codes]
            self.refuse_rows(bad, column, "Give a date with no time of day, such as 2027-03-01.")
            return np.array([calendar.position(day) for day in days])[codes]
        values, least = self.numbers(column), int(column in SPANS[0])
        bad = ~(values >= least) | (values != values.round()) | (values > 1e15)
        self.refuse_rows(bad, column, f"Give a whole number, {least} or more.")
        counts = values.astype(np.int64)
        return calendar.position(0) - counts if calendar and not least else counts

    def unit_columns(self) -> list[tuple[int, str]]:
        """The other columns, which must be numbers of units, in rising order."""
        wanted, least = "units left, from 1 up", 1.0
        if self.net.overbooks:
            wanted, least = "free units, which may be 0 or below", -math.inf
        refuse(
            [f"{self.title} has the column {name!r}. Besides the resource and the span, name each "
             f"column by a number of {wanted}." for name in self.others
             if not (is_count(abs(_number(name))) and _number(name) >= least)]
        )  # fmt: skip
        columns = sorted((int(float(name)), name) for name in self.others)
        refuse(
            [f"{self.title} has the column {units} twice. Keep one."
             for (units, _), (after, _) in pairwise(columns) if units == after]
        )  # fmt: skip
        return columns


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _number(cell: Any) -> float:
    try:
        return math.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError):
        return math.nan


def _date(cell: Any) -> Any:
    try:
        return None if is_count(cell) or _is_empty(cell) else checked_day(cell)
    except InputError:
        return None


def _as_read(name: str) -> object:
    """What pandas may make of a name: a number, a truth value or nothing."""
    if name.casefold() in READ_AS_MISSING:
        return None
    if name.strip().isdecimal():
        return int(name)  # a float would round a long identifier
    return name.casefold() if math.isnan(number := _number(name)) else number
