"""From a worksheet to rows of cells, as a person sees them. Its stored dimensions are ignored."""

import datetime
import re
from bisect import bisect_right
from collections.abc import Container
from functools import lru_cache
from typing import NamedTuple

from rmlib.io.cells.currencies import currency_in_format
from rmlib.io.cells.non_text import RECALCULATE, Moment, Number, StoredZero, Unusable, moment
from rmlib.io.excel.archive import Attributes, Package, unescape
from rmlib.io.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, require_within
from rmlib.io.tables import fold

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_FIRST_SECTION = re.compile(r'(?:"[^"]*"|[\\_*].|\[[^\]]*\]|[^;])*')
_NO_VALUE = Unusable("a formula", f"The workbook holds no value for it. {RECALCULATE}")
_NO_DATE = Unusable(
    "a date or time", "It lies outside the calendar. Format the cell as Number or as Text."
)
_DAY = 86_400  # seconds


class _Format(NamedTuple):
    is_date: bool
    is_duration: bool  # its hours run past 24
    is_percent: bool
    digits: int  # to which a whole number is padded with zeros
    currency: str


def sheet_rows(
    package: Package, part: str, source: str, headers: Container[str]
) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their numbers."""
    reader = _Reader(package, source)
    package.scan(part, reader.start, reader.end)
    reader.settle_stored_zeros()
    reader.fill_merged(headers)
    return sorted(reader.rows.items())


class _Reader:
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
