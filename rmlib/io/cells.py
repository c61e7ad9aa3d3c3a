"""Checks on single cells. A faulty cell is recorded and read as None, so that checking goes on."""

import math

from rmlib.errors import InputError
from rmlib.io.names import Names
from rmlib.io.numbers import decimal_mark, parse_number
from rmlib.io.tables import NAME_COLUMNS, Row, Table, quoted
from rmlib.io.typed import Number

_LARGEST = 1e300  # sums of amounts must stay finite


class Cells:
    """One table's cells as names and numbers."""

    def __init__(self, table: Table, faults: list[str]) -> None:
        self.table = table
        self.faults = faults
        numeric = [column for column in table.columns if column not in NAME_COLUMNS]
        numbers = (row.cells[column] for row in table.rows for column in numeric)
        self._mark = decimal_mark(numbers, table.decimal_mark)

    def fault(self, row: Row, message: str) -> None:
        self.faults.append(f"{self.table.place(row)}: {message}")

    def text(self, row: Row, column: str) -> str | None:
        cell = row.cells.get(column)
        if cell == "":
            self.fault(row, f"{column} is empty. Give a name.")
        return cell or None

    def amount(self, row: Row, column: str) -> float | None:
        return self._number(row, column, 0, _LARGEST, "a number, 0 or more")

    def chance(self, row: Row, column: str, tolerance: float) -> float | None:
        return self._number(row, column, 0, 1 + tolerance, "a number from 0 to 1")

    def count(self, row: Row, column: str, least: int, most: int) -> int | None:
        wanted = f"a whole number from {least} to {most}"
        value = self._number(row, column, least, most, wanted, whole=True)
        return None if value is None else int(value)

    def is_first(self, row: Row, key: object, what: str, seen: dict[object, int]) -> bool:
        """Whether no earlier row had this key."""
        if key in seen:
            self.fault(
                row, f"{what} is already in {self.table.unit} {seen[key]}. Rename or remove one."
            )
            return False
        seen[key] = row.number
        return True

    def refer(self, row: Row, name: str, known: Names) -> str:
        """The name as its own table spells it. An unknown name is a fault."""
        found = known.find(name)
        if found is None:
            self.fault(
                row,
                f"the {known.kind} {quoted(name)} is unknown. Add it to the {known.kind}s or "
                f"correct the name.{known.hint(name)}",
            )
        return found or name

    def _number(
        self, row: Row, column: str, least: float, most: float, wanted: str, whole: bool = False
    ) -> float | None:
        cell = row.cells.get(column)
        if cell is None:
            return None
        try:
            # Nobody writes one seat as 1.000, so no decimal mark settles such a count.
            value = (
                cell.value
                if isinstance(cell, Number)
                else parse_number(cell, None if whole else self._mark)
            )
        except InputError as error:
            self.fault(row, f"{column} is {quoted(cell)}. {error}")
            return None
        if least <= value <= most and (value.is_integer() or not whole):
            return value
        plain = ", with no unit or thousands separator" if cell and math.isnan(value) else ""
        self.fault(row, f"{column} is {quoted(cell) if cell else 'empty'}. Give {wanted}{plain}.")
        return None
