"""A sales log's columns, from a DataFrame, a CSV file or a workbook.

A log can have millions of rows but has few different cells, so a column is kept as its distinct
cells and a code for each row. Each distinct cell is then read as any cell of a network is.
"""

import csv
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from rmlib.errors import InputError
from rmlib.estimation.log_headers import (
    MEANINGS,
    REQUIRED,
    Labels,
    Rows,
    checked_labels,
    column_positions,
    find_header,
)
from rmlib.io.cells.numbers import is_number
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.delimited import DECLARED_SEPARATOR, SEPARATORS, csv_rows
from rmlib.io.csv.formula_escapes import unguarded
from rmlib.io.excel.sheets import sheet_rows
from rmlib.io.excel.workbook import is_workbook, opened_workbook
from rmlib.io.frames import cell_text
from rmlib.io.limits import MAX_FILE_BYTES
from rmlib.io.paths import checked_path, require_existing
from rmlib.io.tables import HEADER_ROWS, filled_rows, fold, is_total, quoted


class Column(NamedTuple):
    codes: np.ndarray  # by row: the position of its cell
    cells: list[str]  # trimmed, in order of first appearance


class RawLog(NamedTuple):
    source: str  # what a message calls the log
    unit: str
    numbers: np.ndarray  # of the rows, as the user sees them
    values: dict[str, Any]  # by column: an array or a Series
    headers: dict[str, str]  # by column: its header in the source
    warnings: list[str]
    separator: str | None = None

    def place(self, row: int) -> str:
        return f"{self.source}, {self.unit} {self.numbers[row]}"

    def column(self, name: str) -> Column:
        values = self.values[name]
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:  # a cell holds a list
            codes, distinct = np.arange(len(values)), values.where(values.notna(), "")
        cells = distinct.tolist()
        if self.separator:
            cells = [unguarded(cell.strip()) for cell in cells]
        elif self.unit == "position":
            cells = list(map(str if values.dtype.kind in "iu" else cell_text, cells))
        cells.append("")  # where the code -1 of a missing value points
        first: dict[str, int] = {}
        looks = (normalize("NFC", cell) for cell in cells)  # an accent has two encodings
        same = np.array([first.setdefault(look, index) for index, look in enumerate(looks)])
        codes, used = pd.factorize(same[codes])
        return Column(codes, [cells[index] for index in used])


def read_log(sales: object, columns: object, encoding: str | None) -> RawLog:
    labels = checked_labels(columns)
    if isinstance(sales, pd.DataFrame):
        return _from_frame(sales, labels)
    if not isinstance(sales, str | Path) and not hasattr(sales, "__fspath__"):
        raise InputError(
            f"sales is a {type(sales).__name__}. Give a DataFrame, or the path of a CSV file or "
            "a workbook."
        )
    path = checked_path(sales)
    require_existing(path)
    if path.is_dir():
        raise InputError(f"{str(path)!r} is a folder. Give the log's CSV file or workbook.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name} has more than {MAX_FILE_BYTES:,} bytes, the most that rmlib reads. "
            "Remove the columns that the fit does not use, or give rm.fit_choice a DataFrame."
        )
    return _from_workbook(path, labels) if is_workbook(path) else _from_csv(path, labels, encoding)


def _from_frame(frame: pd.DataFrame, labels: Labels) -> RawLog:
    columns = [(str(label), values) for label, values in frame.items()]
    taken = {fold(label) for label, _ in columns}
    for level, label in enumerate(frame.index.names):
        if label is not None and fold(str(label)) not in taken:
            columns.append((str(label), pd.Series(frame.index.get_level_values(level))))
    warnings: list[str] = []
    positions = column_positions("sales", [label for label, _ in columns], labels, warnings)
    headers = {name: columns[at][0] for name, at in positions.items()}
    values = {name: columns[at][1] for name, at in positions.items()}
    return RawLog("sales", "position", np.arange(len(frame)), values, headers, warnings)


def _from_workbook(path: Path, labels: Labels) -> RawLog:
    headers = {*MEANINGS, *(fold(label) for label in labels.values() if label)}
    with opened_workbook(path) as package:
        shown = [sheet for sheet in package.sheets if not sheet.hidden] or package.sheets
        grids = {}
        for sheet in [sheet for sheet in shown if fold(sheet.name) == "sales"] or shown:
            source = f"{path.name}, sheet {quoted(sheet.name)}"
            grids[source] = sheet_rows(package, sheet.part, source, headers)
    fits = {source: find_header(rows, labels)[0] for source, rows in grids.items()}
    logs = [source for source, fit in fits.items() if fit >= len(REQUIRED)]
    if len(logs) > 1:
        raise InputError(
            f"Both {logs[0]} and {logs[1]} hold a log. Put all the sales on one sheet, and call "
            "it 'sales'."
        )
    source = max(fits, key=fits.__getitem__)
    return _from_rows(source, grids[source], labels, [], None)


def _from_csv(path: Path, labels: Labels, encoding: str | None) -> RawLog:
    decoder = Decoder(encoding, most_rows=sys.maxsize)
    text, candidates = decoder.read(path), SEPARATORS
    if declared := DECLARED_SEPARATOR.match(text):
        candidates, text = declared[1] + candidates, text[declared.end() :]

    def fit(separator: str) -> tuple[int, int]:
        top: list[tuple[int, list[str]]] = []
        with suppress(csv.Error):  # reported when the file is read with the right separator
            top.extend(islice(filled_rows(csv_rows(text, separator, False)), HEADER_ROWS))
        return find_header(top, labels)[0], len(top[0][1]) if top else 0

    separator = max(candidates, key=fit)
    # A million tuples, unlike a million lists, cost the garbage collector nothing.
    rows, number = [], 0
    try:
        for number, cells in enumerate(csv_rows(text, separator, strict=True), start=1):
            if any(map(str.strip, cells)):
                rows.append((number, tuple(cells)))
    except csv.Error as error:
        raise InputError(
            f"{path.name}, row {number + 1}: a cell is wrongly quoted or too long ({error}). "
            'End a quoted cell with " just before the separator, and double any " inside it.'
        ) from error
    return _from_rows(path.name, rows, labels, decoder.notes, separator)


def _from_rows(
    source: str, rows: Rows, labels: Labels, warnings: list[str], separator: str | None
) -> RawLog:
    if not rows:
        raise InputError(f"{source} is empty. Start it with the header {','.join(REQUIRED)}.")
    start = find_header(rows, labels)[1]
    header_number, header = rows[start][0], [label.strip() for label in rows[start][1]]
    positions = column_positions(f"{source}, row {header_number}", header, labels, warnings)

    def has_required(cells: Sequence[str]) -> list[bool]:
        return [bool("".join(cells[positions[name] :][:1]).strip()) for name in REQUIRED]

    for number, cells in rows[:start]:
        if all(has_required(cells)) and len(cells[positions["chosen"]].strip()) <= len("false"):
            raise InputError(
                f"{source}, row {number}: {quoted(','.join(cells))} looks like data, but lies "
                f"above the header in row {header_number}. Move it below, unless it is no sale."
            )
    end = len(rows)
    while end > start + 1 and _is_footer(rows[end - 1][1], has_required(rows[end - 1][1])):
        end -= 1
    warnings += [
        f"{source}, row {number}: {quoted(','.join(cells).strip(','))} was taken for a note or a "
        "total, and is not read."
        for number, cells in rows[end:]
    ]
    body = rows[start + 1 : end]
    if separator:
        _require_aligned(source, body, header)
    values = {
        name: np.array([cells[at] if at < len(cells) else "" for _, cells in body], dtype=object)
        for name, at in positions.items()
    }
    numbers = np.array([number for number, _ in body])
    headers = {name: header[at] for name, at in positions.items()}
    return RawLog(source, "row", numbers, values, headers, warnings, separator)


def _is_footer(cells: Sequence[str], has_required: list[bool]) -> bool:
    first, *others = filter(None, map(str.strip, cells))
    is_note = not others and " " in first and not is_number(first)
    return not all(has_required) and (is_note or is_total(first) or first.startswith("#"))


def _require_aligned(source: str, body: Rows, header: Sequence[str]) -> None:
    """An unquoted 1,200 makes its row too long, and moves the cells after it."""
    width = max(len(header), min((len(cells) for _, cells in body), default=0))
    labelled = max(index + 1 for index, label in enumerate(header) if label)
    for number, cells in body:
        if len(cells) > labelled and (len(cells) > width or "".join(cells[labelled:]).strip()):
            raise InputError(
                f"{source}, row {number}: {quoted(','.join(cells))} has more cells than the "
                'header. Put quotes around a cell that holds the separator, such as "1,200", '
                "and give every column a header."
            )
