"""From a workbook to tables, with each cell as a person sees it, whatever size a sheet claims."""

import datetime
import lzma
import re
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Container, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from rmlib.errors import InputError
from rmlib.io.cells.numbers import currency_in_format
from rmlib.io.cells.text import (
    RECALCULATE,
    Moment,
    Number,
    StoredZero,
    Unusable,
    fold,
    misspelling,
    moment,
    quoted,
)
from rmlib.io.excel.archive import SAVE_AS, Attributes, Package, Sheet, unescape
from rmlib.io.files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, read_bytes, require_within
from rmlib.io.tables.finding import collect_tables, find_table
from rmlib.io.tables.layouts import (
    ADDED_TABLES,
    ALL_TABLES,
    COLUMNS,
    HEADER_ROWS,
    LAYOUTS,
    UNREAD_DEMAND,
    Layout,
)
from rmlib.io.tables.matrix import MatrixReader
from rmlib.io.tables.rows import NumberedRows, Table

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, ExpatError,
    EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_FIRST_SECTION = re.compile(r'(?:"[^"]*"|[\\_*].|\[[^\]]*\]|[^;])*')
_NO_VALUE = Unusable("a formula", f"The workbook holds no value for it. {RECALCULATE}")
_NO_DATE = Unusable(
    "a date or time", "It lies outside the calendar. Format the cell as Number or as Text."
)
_DAY = 86_400  # seconds


def is_workbook(path: Path) -> bool:
    """Whether the name is a workbook's. One in a format that is not read is refused."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path.name} is in the {suffix} format, which is not read. {SAVE_AS}")
    return suffix in (".xlsx", ".xlsm")


def read_workbook(path: Path, faults: list[str]) -> dict[str, Table]:
    """The tables that can be read. What is wrong with the others joins `faults`."""

    def read(name: str, sheet: Sheet, faults: list[str], matrices: MatrixReader) -> Table:
        may_be_own = name in (UNREAD_DEMAND, *ADDED_TABLES)
        name = "demand" if name == UNREAD_DEMAND else name
        # At once, so that the refusal can be dropped.
        with _damage_refused(path.name) if may_be_own else nullcontext():
            return find_table(name, *_rows(package, sheet, LAYOUTS[name]), faults, matrices)

    def top(name: str, sheet: Sheet) -> NumberedRows:
        reader = _TopReader(package, _label(package, sheet))
        with _damage_refused(path.name), suppress(StopIteration):
            package.scan(sheet.part, reader.start, reader.end)
        return sorted(reader.rows.items())

    def repeated(name: str) -> str:
        both = " and ".join(quoted(sheet.name) for sheet in _named(package, name))
        return f"The sheets {both} each hold the {name} table."

    with _opened(path) as package:
        return collect_tables(
            {name: _named(package, name) for name in ALL_TABLES},
            read,
            top,
            lambda name, sheet: _label(package, sheet),
            lambda name: f"The sheet {name!r} is missing from {path.name}.",
            lambda name: misspelling(name, [sheet.name for sheet in package.sheets], COLUMNS),
            repeated,
            faults,
        )


def find_sheet(path: Path, layout: Layout) -> tuple[str, NumberedRows]:
    """The rows of the sheet of the table's name, or else of the only one that has its columns."""
    with _opened(path) as package:
        shown = [sheet for sheet in package.sheets if not sheet.hidden] or package.sheets
        sheets = _named(package, layout.name) or shown
        grids = {sheet.name: _rows(package, sheet, layout) for sheet in sheets}
    fits = {title: layout.find_header(rows)[0] for title, (_, rows) in grids.items()}
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]] == len(layout.required):
        raise InputError(
            f"{path.name}: the sheets {' and '.join(map(quoted, best))} each hold a {layout.name} "
            f"table. Put all its rows on one sheet, and call that one, and no other, "
            f"{layout.name!r}."
        )
    return max((grids[title] for title in best), key=lambda grid: len(grid[1]))


@contextmanager
def _opened(path: Path) -> Iterator[Package]:
    if path.name.startswith("~$"):
        raise InputError(
            f"{path.name} is the lock file of an open workbook. Give the workbook itself."
        )
    data = read_bytes(path)
    with _damage_refused(path.name):
        package = Package(path.name, data)
        if not package.sheets:
            raise InputError(f"{package.source} has no worksheets. {SAVE_AS}")
        yield package


@contextmanager
def _damage_refused(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged or is not a workbook ({str(error)[:100]}). {SAVE_AS}"
        ) from error


def _named(package: Package, name: str) -> list[Sheet]:
    named = [sheet for sheet in package.sheets if fold(sheet.name) == name]
    return [sheet for sheet in named if not sheet.hidden] or named


def _label(package: Package, sheet: Sheet) -> str:
    return f"{package.source}, sheet {quoted(sheet.name)}"


def _rows(package: Package, sheet: Sheet, layout: Layout) -> tuple[str, NumberedRows]:
    """What messages call the sheet, and its rows that hold anything."""
    source = _label(package, sheet)
    reader = _SheetReader(package, source)
    package.scan(sheet.part, reader.start, reader.end)
    reader.settle_stored_zeros()
    reader.fill_merged(layout.headers)
    return source, sorted(reader.rows.items())


class _Format(NamedTuple):
    is_date: bool
    is_duration: bool  # its hours run past 24
    is_percent: bool
    digits: int  # to which a whole number is padded with zeros
    currency: str


class _SheetReader:
    def __init__(self, package: Package, source: str) -> None:
        self.package = package
        self.source = source
        self.rows: dict[int, list[str]] = {}
        self.merged: list[str] = []
        self.row = self.column = self.cells = 0
        self.cell: Attributes = {}
        self.runs: list[str] = []
        self.has_formula = False
        self.zeros: list[tuple[int, int]] = []  # the row and column of each formula that stores 0
        self.has_results = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self.cell, self.runs, self.has_formula = attributes, [], False
            place = attributes.get("r")
            self.column = _column(place.rstrip("0123456789")) if place else self.column + 1
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), -1
            require_within(self.source, self.row, MAX_ROWS, "rows")
        elif tag == "f":
            self.has_formula = True
        elif tag == "mergeCell":
            self.merged.append(attributes["ref"])

    def end(self, tag: str, text: str) -> None:
        if tag in ("v", "t"):
            self.runs.append(text)
        elif tag == "rPh":
            self.runs.pop()
        elif tag == "c" and (value := self._value("".join(self.runs))):
            self._put(self.row, self.column, value)
            if self.has_formula and self.package.awaits_calculation:
                if "".join(self.runs) == "0" and self.cell.get("t", "n") in ("n", "str"):
                    self.zeros.append((self.row, self.column))
                elif value is not _NO_VALUE:
                    self.has_results = True

    def settle_stored_zeros(self) -> None:
        """XlsxWriter stores 0 for a formula, unless it is told the result."""
        for row, column in self.zeros:
            self.rows[row][column] = StoredZero(0.0) if self.has_results else _NO_VALUE

    def _put(self, row: int, column: int, value: str) -> None:
        cells = self.rows.setdefault(row, [])
        gap = column + 1 - len(cells)
        self.cells += max(gap, 1)
        require_within(self.source, self.cells, MAX_CELLS, "cells")
        cells += [""] * gap
        cells[column] = value

    def _value(self, text: str) -> str:
        kind = self.cell.get("t", "n")
        if not text:
            return _NO_VALUE if self.has_formula and not (kind == "str" and self.runs) else ""
        if kind == "n":
            style = _format(self.package.formats.get(self.cell.get("s", "0"), ""))
            if style.is_date:
                return _date(float(text), style, self.package.counts_from_1904)
            return _number(text, style)
        if kind == "s":
            return self.package.strings[int(text)]
        if kind == "b":
            return "TRUE" if text in ("1", "true") else "FALSE"
        if kind == "e":
            return Unusable(text, "The cell shows an error. Correct its formula.")
        return _iso_date(text) if kind == "d" else unescape(text).strip()

    def fill_merged(self, headers: Container[str]) -> None:
        """A cell merged down several rows holds for each of them, unless it is a header."""
        numbers = sorted(self.rows)
        for area in self.merged:
            (letters, top), *_, (_, bottom) = re.findall(r"([A-Z]+)(\d+)", f"{area}:{area}")
            column = _column(letters)
            value = next(iter(self.rows.get(int(top), [])[column : column + 1]), "")
            if value and fold(value) not in headers:
                below = slice(bisect_right(numbers, int(top)), bisect_right(numbers, int(bottom)))
                for number in numbers[below]:
                    self._put(number, column, value)


class _TopReader(_SheetReader):
    """Stops below the rows among which a header is looked for."""

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "row" and len(self.rows) >= HEADER_ROWS:
            raise StopIteration
        super().start(tag, attributes)


@lru_cache(MAX_COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("a cell has no valid address")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


@lru_cache(1024)
def _format(code: str) -> _Format:
    positive = _FIRST_SECTION.findall(code)[0]
    currency = currency_in_format(positive)
    bare = _LITERALS.sub("", positive).replace(currency, "")
    digits = len(bare) if set(bare) == {"0"} else 0
    is_date = bool(re.search("[dmyhs]", bare, re.I))
    return _Format(is_date, "[" in bare, "%" in bare, digits, currency)


def _date(days: float, style: _Format, counts_from_1904: bool) -> str:
    if not 0 <= days < 2_900_000:  # near the year 9999
        return _NO_DATE
    seconds = round(days * _DAY)
    if seconds < _DAY or style.is_duration:
        text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return Moment(text.removesuffix(":00"))
    # Spreadsheets count a 29 February 1900, which never was.
    start = (1904, 1, 1) if counts_from_1904 else (1899, 12, 30 if days >= 60 else 31)
    return moment(datetime.datetime(*start) + datetime.timedelta(seconds=seconds))


def _iso_date(text: str) -> str:
    kind = datetime.datetime if "-" in text[:5] else datetime.time
    try:
        return moment(kind.fromisoformat(text.removesuffix("Z")))
    except ValueError:
        return _NO_DATE


def _number(text: str, style: _Format) -> str:
    value = float(text)
    shown = ""
    if style.is_percent:
        shown = f"{100 * value:.12g}%"
    elif style.digits and value.is_integer():
        shown = f"{value:0{style.digits}.0f}"
    return Number(value, shown, style.currency)
