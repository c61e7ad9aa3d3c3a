"""From CSV text to a table. The header row shows which separator the file uses."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from rmlib.errors import InputError
from rmlib.io.tables import HEADER_ROWS, Table, filled_rows, find_header, table_from_rows

_SEPARATORS = ",;\t|"


def table_from_text(name: str, source: str, text: str, faults: list[str]) -> Table:
    separator = max(_SEPARATORS, key=lambda candidate: _columns_found(name, text, candidate))
    # Spreadsheets separate with commas only where the decimal mark is a point.
    decimal_mark = "." if separator == "," else None
    return table_from_rows(
        name, source, list(filled_rows(_grid(source, text, separator))), faults, decimal_mark
    )


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _columns_found(name: str, text: str, separator: str) -> int:
    top = []
    with suppress(csv.Error):  # reported when the file is read with the right separator
        for _, cells in islice(filled_rows(_reader(text, separator, strict=False)), HEADER_ROWS):
            top.append(cells)
    return find_header(name, top)[0]


def _grid(source: str, text: str, separator: str) -> list[list[str]]:
    grid = []
    try:
        # Strict, or an unclosed quote would swallow the rows below it without a word.
        for cells in _reader(text, separator, strict=True):
            grid.append(cells)
    except csv.Error as error:
        raise InputError(
            f"{source}, row {len(grid) + 1}: a cell is wrongly quoted or too long ({error}). "
            'End a quoted cell with " just before the separator, and double any " inside it.'
        ) from error
    return grid
