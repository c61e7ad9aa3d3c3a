"""Days, in cells or typed alone: a date, or a number of days before the last."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from rmlib.errors import InputError
from rmlib.io.cells.dates import AS_ISO, DateReader, parse_date
from rmlib.io.cells.numbers import parse_number
from rmlib.io.cells.text import Moment, quoted
from rmlib.io.checks.values import CellReader
from rmlib.io.tables.layouts import MEANINGS
from rmlib.io.tables.rows import Row, Table
from rmlib.model import Network
from rmlib.model.calendar import Day, checked_day

_MOST = 10**9
_SERIAL_ZERO, _SERIALS = date(1899, 12, 30), (25_569, 73_051)  # from 1970 to 2100
_DATE_COLUMNS = ("from_date", "to_date", "sale_from", "sale_until", "day", "date")
_NEGATIVE = (
    "Day 0 is the last day, and the day before it is 1. If you write earlier days as negative "
    "numbers, drop the sign in every row. If customers come after your day 0, count from the last "
    "day on which they do."
)

_COUNT = re.compile(r"(\d{1,9})( days? before)?", re.IGNORECASE)


def number_in(cell: str) -> float | None:
    written = None if isinstance(cell, Moment) else parse_number(cell)
    return max(written.values.values()) if written else None


def serial_date(cell: str) -> date | None:
    """The date that a spreadsheet would show for this number, if it is a likely one."""
    value = number_in(cell) or 0
    return _SERIAL_ZERO + timedelta(int(value)) if _SERIALS[0] <= value <= _SERIALS[1] else None


class DayReader:
    """Reads the days of one network. Its clear dates settle the order of day and month."""

    def __init__(self, tables: Iterable[Table]) -> None:
        written = {
            (type(cell), cell): cell
            for table in tables
            for column in set(table.columns).intersection(_DATE_COLUMNS)
            for row in table.rows
            if (cell := row.cells[column])
        }.values()
        self._dates = DateReader(written)
        # A spreadsheet that expects the other order leaves 13/03/2027 as text, and swaps the rest.
        stored = [cell for cell in written if isinstance(cell, Moment)]
        texts = (cell for cell in written if (w := parse_date(cell)) and len(w.values) == 1)
        can_swap = all(cell[8:10] <= "12" for cell in stored)
        self._left_as_text = min(texts, default="") if can_swap else ""

    def date(self, cells: CellReader, row: Row, column: str, if_a_number: str) -> date | None:
        cell = cells.usable(row, column)
        if cell is None:
            return None
        try:
            day = self._dates.read(cell)
        except InputError as error:
            fix = str(error)
            if serial := serial_date(cell):
                fix = f"{_as_serial(serial)} If that is the day, format the cell as a date."
            elif (value := number_in(cell)) is not None and value < _SERIALS[0]:
                fix = f"Give a date. {AS_ISO} {if_a_number}"
            cells.fault(row, f"{column} is {quoted(cell)}. {fix}")
            return None
        if warning := self._dates.warning(cell):
            cells.warn(row, "short year", f"{column} is {quoted(cell)}. {warning}")
        if self._left_as_text and isinstance(cell, Moment) and day.day != day.month:
            cells.warn(
                row,
                "swapped date",
                f"{column} is stored as the date {day}, while {quoted(self._left_as_text)} is "
                "text. A spreadsheet that does not know one date may have swapped the day and the "
                "month of the others. Check them, and type them all as in 2027-03-14.",
            )
        return day

    def before(self, cells: CellReader, row: Row, column: str, if_a_date: str) -> int | None:
        cell = cells.usable(row, column)
        if cell is None:
            return None
        if serial := serial_date(cell):
            fix = f"{_as_serial(serial)} Give {MEANINGS[column]}. {if_a_date}"
        elif isinstance(cell, Moment) and cell < "1970":
            fix = "It is a number shown as a date or time. Format the cell as Number."
        elif parse_date(cell):
            fix = f"It is a date. Give a whole number of days before the last day. {if_a_date}"
        else:
            return cells.count(row, column, 0, _MOST, below=_NEGATIVE)
        cells.fault(row, f"{column} is {quoted(cell)}. {fix}")
        return None


def _as_serial(day: date) -> str:
    return f"It looks like a spreadsheet's number for {day}."


def read_day(day: object, net: Network | None = None) -> Day:
    """A date in any form that a file may hold, or a whole number: days before, or a period.

    The result suits `net.period`. With `net`, a day outside its horizon is refused. So is always
    a date that could be two, such as 01/03/2027.
    """
    found = _typed(day.strip()) if isinstance(day, str) else checked_day(day)
    if net is not None:
        if net.calendar is None and isinstance(day, str) and "before" in day.casefold():
            net.period(day)  # refused: days before are not periods
        net.period(found)
    return found


def _typed(text: str) -> Day:
    if not parse_date(text) and (count := _COUNT.fullmatch(text)):
        return int(count[1])
    try:
        return DateReader().read(text)
    except InputError as error:
        other = "" if parse_date(text) else " Or give a whole number, 0 or more."
        raise InputError(f"The day is {quoted(text)}. {error}{other}") from None
