"""From CSV text to a table. The header row shows which separator the file uses."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from rmlib.errors import InputError
from rmlib.io.cells.numbers import is_number
from rmlib.io.csv.formula_escapes import unguarded
from rmlib.io.limits import MAX_CELLS, MAX_COLUMNS, require_within
from rmlib.io.matrix import Matrices
from rmlib.io.tables import (
    COLUMNS,
    HEADER_ROWS,
    NAME_COLUMNS,
    Table,
    filled_rows,
    find_header,
    fold,
    quoted,
    table_from_rows,
)

SEPARATORS = ",;\t|"
DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n ])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def table_from_text(
    name: str, source: str, text: str, faults: list[str], matrices: Matrices
) -> Table:
    candidates = SEPARATORS
    if declared := DECLARED_SEPARATOR.match(text):
        candidates, text = declared[1] + candidates, text[declared.end() :]
    require_within(source, max(map(text.count, candidates)), MAX_CELLS, "cells")
    separator = max(candidates, key=lambda candidate: _fit(name, text, candidate, matrices))
    rows = list(filled_rows(_grid(source, text, separator)))
    table = matrices.table(source, rows, separator)
    table = table or table_from_rows(name, source, rows, faults, separator)
    if separator == ",":
        faults += _split_numbers(name, table)
    for column in NAME_COLUMNS.intersection(table.columns):
        for row in table.rows:
            row.cells[column] = unguarded(row.cells[column])
    return table


def _split_numbers(name: str, table: Table) -> list[str]:
    """An unquoted 1,200 before an empty last column would pass as 1, but its row is too long."""
    header = [fold(label) for label in table.header]
    if table.across:
        starts = range(1, len(header) - 1)
    else:
        last = max(index for index, label in enumerate(header) if label in COLUMNS[name])
        starts = range(last, min(last + (header[last] not in NAME_COLUMNS), len(header) - 1))
    faults = []
    for row in table.rows:
        if len(row.typed) > table.width and not row.typed[-1]:
            pairs = (row.typed[start : start + 2] for start in starts)
            if both := next(filter(is_number, map(",".join, filter(all, pairs))), None):
                faults.append(
                    f"{table.place(row)}: the row is longer than the header, so {quoted(both)} may "
                    "be one number. If it is, put quotes around it. If these are two cells, remove "
                    "the row's last comma."
                )
    return faults


def csv_rows(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(name: str, text: str, separator: str, matrices: Matrices) -> int:
    """How many cells of the header make sense with this separator."""
    top = []
    with suppress(csv.Error):  # reported when the file is read with the right separator
        for _, cells in islice(filled_rows(csv_rows(text, separator, strict=False)), HEADER_ROWS):
            top.append(cells[:MAX_COLUMNS])
    return find_header(name, top)[0] + matrices.header(top)[0]


def _grid(source: str, text: str, separator: str) -> list[list[str]]:
    grid = []
    try:
        # Strict, or an unclosed quote would swallow the rows below it without a word.
        for cells in csv_rows(text, separator, strict=True):
            require_within(source, len(cells), MAX_COLUMNS, "columns")
            grid.append(cells)
    except csv.Error as error:
        raise InputError(
            f"{source}, row {len(grid) + 1}: a cell is wrongly quoted or too long ({error}). "
            'End a quoted cell with " just before the separator, and double any " inside it.'
        ) from error
    return grid
