"""From CSV files to tables. The header row shows which separator a file uses."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path

from rmlib.errors import InputError
from rmlib.io.cells.numbers import is_number
from rmlib.io.cells.text import fold, misspelling, quoted
from rmlib.io.csv.decoding import Decoder, leading_text
from rmlib.io.files import MAX_CELLS, MAX_COLUMNS, require_within
from rmlib.io.tables.finding import collect_tables, find_table, table_names, why_not_table
from rmlib.io.tables.layouts import (
    ALL_TABLES,
    COLUMNS,
    HEADER_ROWS,
    LAYOUTS,
    NAME_COLUMNS,
    UNREAD_DEMAND,
    Layout,
)
from rmlib.io.tables.matrix import MatrixReader
from rmlib.io.tables.rows import NumberedRows, Table, filled_rows

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w"\r\n ])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")

# An apostrophe before the sign keeps a spreadsheet from running a name such as =SUM(A1). A name
# that has apostrophes there already gets one more, so that reading always takes exactly one away.
# A spreadsheet set to semicolons or tabs starts a new cell in the middle of a name.
_START = r"(?:^|(?<=[;\t\r\n]))"
_SIGN = r"""(?=['" ]*[=+\-@])"""
_EXPOSED = re.compile(_START + _SIGN)
_GUARD = re.compile(f"{_START}'{_SIGN}")


def table_files(folder: Path, names: Iterable[str], ending: str = ".csv") -> dict[str, list[Path]]:
    """By table: the files that carry its name, in any letter case."""
    stems = {
        path: fold(path.name.rstrip()[: -len(ending)])
        for path in sorted(folder.iterdir())
        if path.name.lower().rstrip().endswith(ending)
    }
    return {name: [path for path in stems if stems[path] == fold(name)] for name in names}


def read_folder(folder: Path, decoder: Decoder, faults: list[str]) -> dict[str, Table]:
    """The tables that can be read. What is wrong with the others joins `faults`."""
    unpacked = table_files(folder, ALL_TABLES)
    files = dict(unpacked)
    for name, packed in table_files(folder, ALL_TABLES, ".csv.gz").items():
        plain = unpacked[name] or (unpacked["demand"] if name == "arrivals" else [])
        if not plain:
            files[name] = packed
        elif packed:  # it may be a backup
            decoder.notes.append(
                f"{packed[0].name} is not read, because {plain[0].name} is there too. Move the "
                "one that is not meant out of the folder."
            )
    others = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    books = [path for path in others if path.suffix.lower() in (".xlsx", ".xlsm")]
    used = [files[name] for name in table_names(files)]
    if books and not any(used):
        raise InputError(
            f"{str(folder)!r} holds none of the five CSV files. Did you mean {str(books[0])!r}?"
        )
    decoder.infer_encoding(paths[0] for paths in used if paths)
    return collect_tables(
        files,
        partial(read_table, decoder),
        top_rows,
        lambda name, path: path.name,
        lambda name: f"{name}.csv is missing from {str(folder)!r}.",
        lambda name: _misnamed(name, others),
        lambda name: (
            f"{' and '.join(repr(p.name) for p in files[name])} each hold the {name} table."
        ),
        faults,
    )


def read_table(
    decoder: Decoder, name: str, path: Path, faults: list[str], matrices: MatrixReader
) -> Table:
    # Of an unread demand table only the header counts, and it has no say in the code page.
    name, own = ("demand", Decoder("latin-1")) if name == UNREAD_DEMAND else (name, decoder)
    rows, separator = text_rows(LAYOUTS[name], path.name, own.read(path), matrices)
    table = find_table(name, path.name, rows, faults, matrices, separator)
    finish_csv_table(name, table, faults)
    return table


def top_rows(name: str, path: Path) -> NumberedRows:
    """The rows among which a header is looked for. The rest of the file is not read."""
    text, candidates = _declared(leading_text(path))
    return _top(text, _separator(LAYOUTS[name], text, candidates, None))


def has_columns(name: str, path: Path) -> bool:
    return not why_not_table(name, path, top_rows)


def _misnamed(name: str, files: list[Path]) -> str:
    for file in files:
        stem = fold(file.name.partition(".")[0])
        if stem == name or misspelling(name, [stem], COLUMNS):
            return f" Did you mean '{name}.csv' for {file.name!r}?"
    return ""


def text_rows(
    layout: Layout, source: str, text: str, matrices: MatrixReader | None = None
) -> tuple[NumberedRows, str]:
    """The rows and their separator: the one under which the header fits the layout best."""
    text, candidates = _declared(text)
    if not layout.is_export:
        require_within(source, max(map(text.count, candidates)), MAX_CELLS, "cells")
    separator = _separator(layout, text, candidates, matrices)
    return list(filled_rows(_checked_rows(source, text, separator))), separator


def _declared(text: str) -> tuple[str, str]:
    """The text without a first line such as `sep=;`, and the separators to try."""
    declared = _DECLARED.match(text)
    return (text[declared.end() :], declared[1] + _SEPARATORS) if declared else (text, _SEPARATORS)


def _top(text: str, separator: str) -> NumberedRows:
    top = []
    with suppress(csv.Error):  # reported when the file is read with the right separator
        for number, cells in islice(filled_rows(_split(text, separator, False)), HEADER_ROWS):
            top.append((number, cells[:MAX_COLUMNS]))
    return top


def _separator(layout: Layout, text: str, candidates: str, matrices: MatrixReader | None) -> str:
    def fit(separator: str) -> tuple[int, int]:
        top = _top(text, separator)
        found, start = layout.find_header(top)
        found += matrices.header(top)[0] if matrices else 0
        return found, len(top[start][1]) if top and not found else 0

    return max(candidates, key=fit)


def finish_csv_table(name: str, table: Table, faults: list[str]) -> None:
    """What only CSV text needs: find numbers split by a comma, and undo `guarded` in the names."""
    if table.separator == ",":
        faults += _split_numbers(name, table)
    for column in NAME_COLUMNS.intersection(table.columns):
        for row in table.rows:
            row.cells[column] = unguarded(row.cells[column])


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


def _split(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = map(itemgetter(0), _LINE.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _checked_rows(source: str, text: str, separator: str) -> Iterator[list[str]]:
    done = 0
    try:
        # Strict, or an unclosed quote would swallow the rows below it without a word.
        for cells in _split(text, separator, strict=True):
            if len(cells) > MAX_COLUMNS:  # a call for each of a million rows would show
                require_within(source, len(cells), MAX_COLUMNS, "columns")
            done += 1
            yield cells
    except csv.Error as error:
        raise InputError(
            f"{source}, row {done + 1}: a cell is wrongly quoted or too long ({error}). "
            'End a quoted cell with " just before the separator, and double any " inside it.'
        ) from error


def guarded(name: str) -> str:
    return _EXPOSED.sub("'", name)


def unguarded(cell: str) -> str:
    return _GUARD.sub("", cell) if "'" in cell else cell
