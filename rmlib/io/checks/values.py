"""Checks on single cells. A faulty cell is recorded and read as None, so that checking goes on."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache

from rmlib.io.cells.names import Names
from rmlib.io.cells.numbers import WrittenNumber, currency_codes, dash_as_zero, parse_number
from rmlib.io.cells.text import (
    RECALCULATE,
    Moment,
    Number,
    StoredZero,
    Unusable,
    fold,
    number_text,
    quoted,
)
from rmlib.io.tables.layouts import NAME_COLUMNS
from rmlib.io.tables.rows import Row, Table
from rmlib.model.choice import NOT_UTILITY

_LARGEST = 1e300  # sums of amounts must stay finite
_PERCENT_COLUMNS = ("rate", "weight", "no_purchase_weight", "lost", "refund")
_MONEY_COLUMNS = ("fare", "price", "denied_cost")
_WEIGHT_COLUMNS = ("weight", "no_purchase_weight")
NO_PURCHASE_NAME = re.compile(
    r"(no|non|not|do_not)_?(purchase|buy|fly|choice).*|none|nothing|outside.*"
)
_IF_A_NOTE = " If the row is only a note, put it below the table and start it with 'Note:'."
_NOT_A_DATE = (
    "It is a date or time. Spreadsheets turn entries such as 1.5 into dates: if so, format the "
    "cell as Number and type it again. The column holds {}."
)


class DecimalMarks:
    """Which decimal mark holds for a cell such as 1,200, by the clear numbers nearest to it."""

    def __init__(self, tables: Iterable[Table], decimal: str | None) -> None:
        self.decimal = decimal
        self._tables = list(tables)
        self._shown = cache(_marks_shown)
        self.evidence = cache(self._evidence)

    def _evidence(self, table: Table, column: str) -> set[str]:
        """The decimal marks that clear numbers use: in this column, else table, else other tables.

        The set is empty if no number shows one, and has both if they disagree.
        """
        if self.decimal:
            return {self.decimal}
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


def _marks_shown(table: Table, column: str) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    cells = (row.cells.get(column, "") for row in table.rows)
    numbers = filter(None, (parse_number(cell) for cell in cells if not isinstance(cell, Number)))
    return {mark for number in numbers if len(number.values) == 1 for mark in number.values}


class CellReader:
    """Reads one table's cells as names and numbers, and collects its faults and warnings."""

    def __init__(self, table: Table, marks: DecimalMarks, meanings: Mapping[str, str]) -> None:
        self.table = table
        self.faults: list[str] = []
        self.warnings: dict[str, str] = {}  # by kind: the first warning
        self._marks, self._meanings = marks, meanings
        self._seen: dict[object, int] = {}  # by key: the first row that has it
        self.currencies: dict[str, int] = {}  # by sign: the first row that has it

    def fault(self, row: Row, message: str) -> None:
        self.faults.append(f"{self.table.place(row)}: {message}")

    def warn(self, row: Row, kind: str, message: str) -> None:
        self.warnings.setdefault(kind, f"{self.table.place(row)}: {message}")

    def text(self, row: Row, column: str) -> str | None:
        cell = self.usable(row, column)
        if cell == "":
            self.fault(row, f"{column} is empty. Give a name.")
        return str(cell) if cell else None

    def amount(self, row: Row, column: str) -> float | None:
        below = NOT_UTILITY if column in _WEIGHT_COLUMNS else ""
        return self.number(row, column, 0, _LARGEST, "a number, 0 or more", below=below)

    def count(
        self, row: Row, column: str, least: int, most: int, below: str = "", above: str = ""
    ) -> int | None:
        wanted = f"a whole number from {least} to {most}"
        value = self.number(row, column, least, most, wanted, True, below, above)
        return None if value is None else int(value)

    def is_first(self, row: Row, key: object, what: str, fix: str) -> bool:
        """Whether no earlier row had this key. A repeat is a fault, which calls the key `what`."""
        if key in self._seen:
            self.fault(row, f"{what} is already in {self.table.unit} {self._seen[key]}. {fix}")
            return False
        self._seen[key] = row.number
        return True

    def counts_by_name(
        self, kind: str, names: Collection[str], column: str, most: int, below: str, repeated: str
    ) -> tuple[dict[str, int], dict[str, Row]]:
        """A table with one count for each of some `names`: the counts, and their rows."""
        counts, rows = {}, {}
        known = Names(kind, names, (row.cells.get(kind, "") for row in self.table.rows))
        fix = "Spell it as the network does, or remove the row if it is no part of the network."
        for row in self.table.rows:
            typed = self.text(row, kind)
            count = self.count(row, column, 0, most, below=below)
            name = typed and known.find(typed)
            if typed and not name:
                self.fault(row, f"the {kind} {quoted(typed)} {known.explain_miss(typed, fix)}")
            is_new = name and self.is_first(row, name, f"the {kind} {quoted(name)}", repeated)
            if name and is_new and count is not None:
                counts[name], rows[name] = count, row
        return counts, rows

    def known_name(self, row: Row, known: Names) -> str | None:
        """The row's resource, product or segment, as the table that defines it spells it."""
        name = self.text(row, known.kind)
        return name and self.refer(row, name, known)

    def refer(self, row: Row, name: str, known: Names) -> str:
        """The name as its own table spells it. An unknown name is a fault."""
        found = known.find(name)
        if found is None:
            cause = known.explain_miss(name, _unknown_name_advice(name, known))
            self.fault(row, f"the {known.kind} {quoted(name)} {cause}")
        return found or name

    def usable(self, row: Row, column: str) -> str | None:
        cell = row.cells.get(column)
        if isinstance(cell, Unusable):
            self.fault(row, f"{column} is {quoted(cell)}. {cell.reason}")
            return None
        return cell

    def number(
        self,
        row: Row,
        column: str,
        least: float,
        most: float,
        wanted: str,
        whole: bool = False,
        below: str = "",
        above: str = "",
    ) -> float | None:
        """`below` and `above` are the advice for a number that lies outside its range."""
        cell = self.usable(row, column)
        if cell is None:
            return None
        if isinstance(cell, StoredZero):
            warning = f"{column} is a formula whose stored 0 may never have been calculated."
            self.warn(row, "formula", f"{warning} {RECALCULATE}")
        # A dash at the start of a span may as well mean that it has no start.
        takes_dash = least == 0 and column != "from_days_before"
        written = _written(dash_as_zero(cell) if takes_dash else cell, column)
        if written is None:
            fix = _NOT_A_DATE if isinstance(cell, Moment) else f"Give {wanted}: {{}}."
            shown = quoted(cell) if cell else "empty"
            is_alone = not cell and sum(map(bool, row.typed)) == 1
            note = _IF_A_NOTE if is_alone else ""
            self.fault(row, f"{column} is {shown}. {fix.format(self._meanings[column])}{note}")
            return None
        if column in _MONEY_COLUMNS and written.unit:
            self._check_currency(row, column, written.unit)
        values = set(written.values.values())
        if len(values) > 1:
            values = self._likely_values(column, written, whole)
        if whole:  # 100 * 1.1 is 110 to the 15 digits that a spreadsheet shows
            values = {v if v.is_integer() else float(f"{v:.15g}") for v in values}
        legal = [v for v in values if least <= v <= most and (v.is_integer() or not whole)]
        if len(legal) == 1:
            return legal[0]
        if legal:
            self.fault(row, f"{column} is {quoted(cell)}. {_both_readings(written)}")
        else:
            fix = below if max(values) < least else above if min(values) > most else ""
            fix = fix or f"Give {wanted}: {self._meanings[column]}."
            self.fault(row, f"{column} is {quoted(cell)}. {fix}")
        return None

    def _likely_values(self, column: str, written: WrittenNumber, whole: bool) -> set[float]:
        """What a cell such as 1,200 may mean: one value if the decimal mark is known, else two."""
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
            currency_codes(written.unit) or (whole and value.is_integer())
        )
        return both if is_doubtful and not self._marks.decimal else {value}

    def _check_currency(self, row: Row, column: str, sign: str) -> None:
        if sign in self.currencies:
            return
        for other, number in self.currencies.items():
            if not currency_codes(sign) & currency_codes(other):
                self.fault(
                    row,
                    f"the {column} is in {sign}, but that of {self.table.unit} {number} is in "
                    f"{other}. Convert all {column}s to one currency.",
                )
                break
        self.currencies[sign] = row.number


def _unknown_name_advice(name: str, known: Names) -> str:
    """What to do about an unknown name."""
    if known.kind == "product" and NO_PURCHASE_NAME.fullmatch(fold(name)):
        return (
            "If it stands for buying nothing, move its weight to the segment's no_purchase_weight. "
            "Otherwise correct the name, or add the product."
        )
    if known.kind == "resource":
        fix = (
            "Correct the name, and join several with '+': a sale takes one unit of each. "
            "Add it to the resources only if it has a capacity of its own."
        )
    else:
        fix = (
            f"Correct the name, and give each {known.kind} its own row. "
            f"Add it to the {known.kind}s only if it is a new one."
        )
    if isinstance(name, Moment) or known.has_dates:
        fix += " A cell that holds a date or time is named as in 2027-03-01 or 09:30."
    return fix


def _written(cell: str, column: str) -> WrittenNumber | None:
    """The cell as a number, if it is one and its unit suits the column."""
    if isinstance(cell, Number):
        return WrittenNumber({".": cell.value + 0.0}, cell.currency)
    written = parse_number(cell)
    if not (written and written.unit):
        return written
    suited = _PERCENT_COLUMNS if written.unit == "%" else _MONEY_COLUMNS
    return written if column in suited else None


def _both_readings(written: WrittenNumber) -> str:
    (small, mark), (large, other) = sorted((value, m) for m, value in written.values.items())
    low, high = number_text(small), number_text(large)
    clear = low + "0" if parse_number(low) == WrittenNumber({".": small, ",": large}, "") else low
    return (
        f"It could mean {high} or {low}. Write {high} or {clear.replace('.', mark)}, "
        f"or pass decimal={other!r} or decimal={mark!r}."
    )
