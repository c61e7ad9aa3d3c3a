"""Checks on single cells. A faulty cell is recorded and read as None, so that checking goes on."""

from rmlib.io.cells.currencies import meanings
from rmlib.io.cells.decimal_marks import Marks
from rmlib.io.cells.names import Names
from rmlib.io.cells.non_text import Number, Unusable, number_text
from rmlib.io.cells.numbers import Written, parse_number
from rmlib.io.tables import Row, Table, quoted

_LARGEST = 1e300  # sums of amounts must stay finite
_PERCENT_COLUMNS = ("rate", "weight", "no_purchase_weight")


class Cells:
    """One table's cells as names and numbers."""

    def __init__(self, table: Table, faults: list[str], marks: Marks) -> None:
        self.table = table
        self.faults = faults
        self._marks = marks
        self._currencies: dict[str, int] = {}  # by sign: the first row that has it

    def fault(self, row: Row, message: str) -> None:
        self.faults.append(f"{self.table.place(row)}: {message}")

    def text(self, row: Row, column: str) -> str | None:
        cell = self._usable(row, column)
        if cell == "":
            self.fault(row, f"{column} is empty. Give a name.")
        return str(cell) if cell else None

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

    def _usable(self, row: Row, column: str) -> str | None:
        cell = row.cells.get(column)
        if isinstance(cell, Unusable):
            self.fault(row, f"{column} is {quoted(cell)}. {cell.reason}")
            return None
        return cell

    def _number(
        self, row: Row, column: str, least: float, most: float, wanted: str, whole: bool = False
    ) -> float | None:
        cell = self._usable(row, column)
        if cell is None:
            return None
        written = _written(cell, column)
        if written is None:
            self.fault(row, f"{column} is {quoted(cell) if cell else 'empty'}. Give {wanted}.")
            return None
        if column == "fare" and written.unit:
            self._check_currency(row, written.unit)
        values = set(written.values.values())
        if len(values) > 1:
            values = self._settled(column, written, whole)
        legal = [v for v in values if least <= v <= most and (v.is_integer() or not whole)]
        if len(legal) == 1:
            return legal[0]
        if legal:
            self.fault(row, f"{column} is {quoted(cell)}. {_both_readings(written)}")
        else:
            self.fault(row, f"{column} is {quoted(cell)}. Give {wanted}.")
        return None

    def _settled(self, column: str, written: Written, whole: bool) -> set[float]:
        """The readings of a cell such as 1,200 that the evidence leaves."""
        marks = self._marks.evidence(self.table, column)
        both = set(written.values.values())
        # Where commas or spaces separate, a point is a decimal mark until something says otherwise.
        if not marks and self.table.separator in (",", " ") and written.values["."] == min(both):
            marks = {"."}
        if len(marks) != 1:
            return both
        value = written.values[next(iter(marks))]
        # Few write one seat as 1.000 or a price as €1.200, so only the option settles them so.
        is_doubtful = value == min(both) and (
            meanings(written.unit) or (whole and value.is_integer())
        )
        return both if is_doubtful and not self._marks.decimal else {value}

    def _check_currency(self, row: Row, sign: str) -> None:
        if sign in self._currencies:
            return
        for other, number in self._currencies.items():
            if not meanings(sign) & meanings(other):
                self.fault(
                    row,
                    f"the fare is in {sign}, but that of {self.table.unit} {number} is in {other}. "
                    "Convert all fares to one currency.",
                )
                break
        self._currencies[sign] = row.number


def _written(cell: str, column: str) -> Written | None:
    """The cell as a number, if it is one and its unit suits the column."""
    if isinstance(cell, Number):
        return Written({".": cell.value + 0.0}, cell.currency)
    written = parse_number(cell)
    if written and written.unit:
        return (
            written if column in (_PERCENT_COLUMNS if written.unit == "%" else ["fare"]) else None
        )
    return written


def _both_readings(written: Written) -> str:
    (small, mark), (large, other) = sorted((value, m) for m, value in written.values.items())
    low, high = number_text(small), number_text(large)
    clear = low + "0" if parse_number(low) == Written({".": small, ",": large}, "") else low
    return (
        f"It could mean {high} or {low}. Write {high} or {clear.replace('.', mark)}, "
        f"or pass decimal={other!r} or decimal={mark!r}."
    )
