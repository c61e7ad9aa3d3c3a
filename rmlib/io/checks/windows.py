"""The sale windows of the products table, in the unit of the demand or in periods."""

from dataclasses import replace

from rmlib.io.cells.checked import Cells
from rmlib.io.cells.dates import parse_date
from rmlib.io.checks.days import Days, number_in, serial_date
from rmlib.io.tables import DASHES, WINDOW, Row, Table, fold, quoted
from rmlib.model.calendar import Day, is_reversed
from rmlib.model.windows import Window

PERIODS = "periods"

_MOST = 10**9
_NO_LIMIT = ("", *DASHES)
_IN_PERIODS = (
    "With an arrivals table a window is in periods, which count up from 1 when selling opens, and "
    "an empty cell is no limit. For dates or days before, put a `demand` table in its place."
)
_SAME_UNIT = "The demand is in {}, so the window must be too."
_REVERSED = {
    PERIODS: _IN_PERIODS,
    "date": "Check the day, month and year of both: sale_from is the earlier date.",
    "days before": "Days before count down to 0, the last day, so sale_from is the larger number. "
    "A fare that must be bought 21 days ahead has sale_until 21, and no sale_from.",
}


class Windows:
    """Reads the window of a product's row. `unit` is PERIODS or that of the demand."""

    def __init__(self, cells: Cells, unit: str | None, days: Days, periods: int) -> None:
        self._cells, self._unit, self._days, self._periods = cells, unit, days, periods
        # Files in periods could hold any extra column, so one with no period in it stays extra.
        self._unread = [c for c in WINDOW if unit == PERIODS and self._holds_no_period(c)]

    def of(self, row: Row) -> Window:
        first, last = (self._end(row, column) for column in WINDOW)
        if first is not None and last is not None and self._unit:
            is_late = first > last if self._unit == PERIODS else is_reversed(first, last)  # type: ignore[operator]
            if is_late:
                fix = _REVERSED[self._unit]
                self._cells.fault(
                    row, f"sale_until {last} is earlier than sale_from {first}. {fix}"
                )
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

    def _is_date(self, cell: str) -> bool:
        is_beyond = (number_in(cell) or 0) > self._periods + 1
        return bool(parse_date(cell) or (is_beyond and serial_date(cell)))

    def _end(self, row: Row, column: str) -> Day | None:
        cells, cell = self._cells, row.cells.get(column, "")
        if cell in _NO_LIMIT or self._unit is None or column in self._unread:
            return None
        if self._unit == "date":
            return self._days.date(cells, row, column, _SAME_UNIT.format("dates"))
        if self._unit == "days before":
            return self._days.before(cells, row, column, _SAME_UNIT.format("days before"))
        if self._unit != PERIODS:
            fix = (
                "No row of the demand has a span, so there are no days to count. Give the demand "
                "from_date and to_date, or from_days_before and to_days_before."
            )
        elif self._is_date(cell):
            fix = _IN_PERIODS
        else:  # on sale from period 0 is from the start
            least = int(column == "sale_until")
            return cells.count(row, column, least, _MOST, below=_IN_PERIODS) or None
        cells.fault(row, f"{column} is {quoted(cell)}. {fix}")
        return None
