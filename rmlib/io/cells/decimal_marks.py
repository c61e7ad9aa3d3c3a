"""Which decimal mark holds for a cell such as 1,200, by the evidence nearest to it."""

from collections.abc import Iterable
from functools import cache

from rmlib.io.cells.non_text import Number
from rmlib.io.cells.numbers import marks_shown
from rmlib.io.tables import NAME_COLUMNS, Table


class Marks:
    def __init__(self, tables: Iterable[Table], decimal: str | None) -> None:
        self.decimal = decimal
        self._tables = list(tables)
        self._shown = cache(self._shown_in)
        self._evidence = cache(self._nearest)

    def evidence(self, table: Table, column: str) -> set[str]:
        """No mark if nothing tells, and both if the nearest evidence disagrees with itself."""
        return {self.decimal} if self.decimal else self._evidence(table, column)

    def _nearest(self, table: Table, column: str) -> set[str]:
        # A file with another separator was saved under other settings, and tells nothing here.
        alike = [other for other in self._tables if other.separator == table.separator]
        return self._shown(table, column) or self._across([table]) or self._across(alike)

    def _across(self, tables: list[Table]) -> set[str]:
        return {
            mark
            for table in tables
            for column in set(table.columns) - NAME_COLUMNS
            for mark in self._shown(table, column)
        }

    @staticmethod
    def _shown_in(table: Table, column: str) -> set[str]:
        cells = (row.cells.get(column, "") for row in table.rows)
        return marks_shown(cell for cell in cells if not isinstance(cell, Number))
