"""The products table: fares, sale windows, and resources in one cell or one to a row."""

from collections import Counter
from dataclasses import replace
from itertools import islice

from rmlib.io.cells.dates import parse_date
from rmlib.io.cells.names import JOINER, Names
from rmlib.io.cells.text import DASHES, fold, quoted
from rmlib.io.checks.days import DayReader, number_in, serial_date
from rmlib.io.checks.values import CellReader
from rmlib.io.tables.layouts import WINDOW
from rmlib.io.tables.rows import Row, Table
from rmlib.model import Product
from rmlib.model.calendar import Day, is_reversed
from rmlib.model.parts import ONE_UNIT
from rmlib.model.windows import Window

PERIODS = "periods"

_MOST = 10**9
_NO_LIMIT = ("", *DASHES)
_IN_PERIODS = (
    "With an arrivals table a window is in periods, which count up from 1 when selling opens, and "
    "an empty cell is no limit. For dates or days before, put a `demand` table in its place."
)
_DATE_IN_PERIODS = (
    "With an arrivals table it is the period in which the resource is used, counted from 1, or 0 "
    "for a time before the horizon. For dates or days before, put a `demand` table in its place."
)
_SAME_UNIT = "The demand is in {}, so the {} must be too."
_REVERSED = {
    PERIODS: _IN_PERIODS,
    "date": "Check the day, month and year of both: sale_from is the earlier date.",
    "days before": "Days before count down to 0, the last day, so sale_from is the larger number. "
    "A fare that must be bought 21 days ahead has sale_until 21, and no sale_from.",
}

_REPEATED = (
    "If the rows are one product, give it one row, with the fare of the whole sale and all its "
    "resources joined by '+'. If they are different products, give each its own name, here and in "
    "the preferences."
)


class WindowReader:
    """Reads a product's window, or another day. `unit` is PERIODS or that of the demand."""

    def __init__(self, cells: CellReader, unit: str | None, days: DayReader, periods: int) -> None:
        self._cells, self._unit, self._days, self._periods = cells, unit, days, periods
        # Files in periods could hold any extra column, so one with no period in it stays extra.
        self._unread = [c for c in WINDOW if unit == PERIODS and self._holds_no_period(c)]

    def of(self, row: Row) -> Window:
        first, last = (self._end(row, column) for column in WINDOW)
        if first is not None and last is not None and self._unit:
            is_late = first > last if self._unit == PERIODS else is_reversed(first, last)  # type: ignore[operator]
            if is_late:
                cause = f"sale_until {last} is earlier than sale_from {first}."
                self._cells.fault(row, f"{cause} {_REVERSED[self._unit]}")
        return first, last

    def table(self) -> Table:
        """The products, with the window columns that were not read among the ignored ones."""
        table = self._cells.table
        unread = (index for index, label in enumerate(table.header) if fold(label) in self._unread)
        return replace(table, ignored=tuple(sorted([*table.ignored, *unread])))

    def _holds_no_period(self, column: str) -> bool:
        filled = [row.cells.get(column, "") for row in self._cells.table.rows]
        filled = [cell for cell in filled if cell not in _NO_LIMIT]
        return bool(filled) and all(self._is_date(c) or number_in(c) is None for c in filled)

    def _is_date(self, cell: str, horizons: int = 1) -> bool:
        is_beyond = (number_in(cell) or 0) > horizons * self._periods + 1
        return bool(parse_date(cell) or (is_beyond and serial_date(cell)))

    def _end(self, row: Row, column: str) -> Day | None:
        day = None if column in self._unread else self.day(self._cells, row, column, self._days)
        return None if self._unit == PERIODS and day == 0 else day  # period 0 is from the start

    def day(self, cells: CellReader, row: Row, column: str, days: DayReader) -> Day | None:
        """An end of a window, or a resource's date, in the network's unit of time."""
        cell, is_end = row.cells.get(column, ""), column in WINDOW
        what, in_periods = ("window", _IN_PERIODS) if is_end else (column, _DATE_IN_PERIODS)
        if cell in _NO_LIMIT or self._unit is None:
            return None
        if self._unit == "date":
            return days.date(cells, row, column, _SAME_UNIT.format("dates", what))
        if self._unit == "days before":
            return days.before(cells, row, column, _SAME_UNIT.format("days before", what))
        if self._unit != PERIODS:
            fix = (
                "No row of the demand has a span, so there are no days to count. Give the demand "
                "from_date and to_date, or from_days_before and to_days_before."
            )
        elif self._is_date(cell, 1 if is_end else 2):  # a resource may be used after the horizon
            fix = in_periods
        else:
            return cells.count(row, column, int(column == "sale_until"), _MOST, below=in_periods)
        cells.fault(row, f"{column} is {quoted(cell)}. {fix}")
        return None


def checked_products(
    cells: CellReader, resources: Names, windows: WindowReader
) -> dict[str, Product | None]:
    """By name. A product is None where its fare was a fault."""
    listed = [
        (row, cells.text(row, "product"), _used(cells, row, resources)) for row in cells.table.rows
    ]
    # Where one row joins resources, a repeated name is as likely to be a second product.
    one_to_a_row = all(len(used) < 2 for _, _, used in listed)
    fares: dict[str, float | None] = {}
    uses: dict[str, dict[str, None]] = {}  # an ordered set
    continued: dict[str, Row] = {}
    on_sale: dict[str, Window] = {}
    for row, name, used in listed:
        may_continue = one_to_a_row and name in fares and uses[name].keys().isdisjoint(used)
        if name and may_continue and row.cells.get("fare") == "":
            fare = fares[name]
        else:
            fare = cells.amount(row, "fare")
        window = windows.of(row)
        continues = name and may_continue and window in (on_sale[name], (None, None))
        if name and continues and fare == fares[name]:
            uses[name].update(dict.fromkeys(used))
            if row.cells.get("fare"):
                continued.setdefault(name, row)
        elif name and cells.is_first(row, name, f"the product {quoted(name)}", _REPEATED):
            fares[name], uses[name], on_sale[name] = fare, dict.fromkeys(used), window
    for name, row in islice(continued.items(), 1):
        # The fare could also be per night or per leg, and nothing in the table tells which.
        cells.warn(
            row,
            "repeated fare",
            f"the rows of {quoted(name)} were read as one product, which takes "
            f"{quoted('+'.join(uses[name]))} and earns its fare once, not once per row. "
            f"{_REPEATED}",
        )
    return {
        n: None if f is None else Product(f, list(uses[n]), *on_sale[n]) for n, f in fares.items()
    }


def _used(cells: CellReader, row: Row, resources: Names) -> list[str]:
    joined = cells.text(row, "resources")
    if joined is None:
        return []
    parts = [part.strip() for part in joined.split("+")]
    if not all(parts):
        cells.fault(row, f"resources is {quoted(joined)}. Put a name on each side of '+'.")
    used = [name for part in parts if part for name in _names(cells, row, part, resources)]
    if len(set(used)) < len(used):
        for name, count in Counter(used).items():
            if count > 1:
                cells.fault(row, f"the resource {quoted(name)} is named twice. {ONE_UNIT}")
    return used


def _names(cells: CellReader, row: Row, part: str, resources: Names) -> list[str]:
    readings = resources.readings(part)
    if len(readings) > 1:
        both = " or ".join(quoted("+".join(reading)) for reading in readings)
        cells.fault(row, f"{quoted(part)} could mean {both}. Join the resources with '+'.")
    if readings:
        return readings[0]
    pieces = [piece.strip() for piece in JOINER.split(part)[::2]]
    is_list = all(pieces) and any(map(resources.find, pieces))
    return [cells.refer(row, name, resources) for name in (pieces if is_list else [part])]
