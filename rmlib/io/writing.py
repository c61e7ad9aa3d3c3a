"""Writing a network: all of it or none, and nothing replaced unasked."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rmlib.errors import InputError, InputWarning, refuse
from rmlib.io.cells.text import fold, number_text, quoted
from rmlib.io.checks.network import Reading, network_from_tables
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.delimited import (
    guarded,
    has_columns,
    read_folder,
    read_table,
    table_files,
    top_rows,
)
from rmlib.io.destination import Destination, Inputs, failure_explained, in_the_way
from rmlib.io.files import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_ROWS, PathLike, require_within
from rmlib.io.frames import cell_text, frame_records
from rmlib.io.tables.finding import added_table, find_table
from rmlib.io.tables.layouts import ADDED_TABLES, ALL_TABLES, FOUR_TABLES
from rmlib.io.tables.matrix import MatrixReader
from rmlib.io.tables.records import Records, Value, to_records
from rmlib.io.tables.rows import Table
from rmlib.model import Network

if TYPE_CHECKING:
    import pandas as pd

_TABLE_NAME = re.compile(r"\w([\w -]{0,29}\w)?")  # fit for a sheet and for a file
_NAMES_SHOWN = 3


def write_network(net: Network, path: PathLike, overwrite: bool = False) -> None:
    """Write a workbook if the path ends in `.xlsx`, else a folder of CSV files.

    `read_network` gives an equal network from either. A workbook, or tables already in the
    folder, are replaced only with `overwrite=True`. Other files stay.

    >>> net = rm.instances.small_inn()
    >>> rm.write_network(net, "flights")
    >>> rm.read_network("flights") == net
    True
    """
    tables = to_records(net)
    write_records(tables, Destination.of_tables(path, tables, overwrite))


def write_tables(
    tables: Mapping[str, "pd.DataFrame"],
    path: PathLike,
    overwrite: bool = False,
    *,
    inputs: Inputs | None = None,
) -> None:
    """Write named tables: as sheets if the path ends in `.xlsx`, else as CSV files in a folder.

    Text stays text, dates are dates, and a missing value is an empty cell. Named index levels are
    written as columns. What is replaced, and only with `overwrite=True`, is as in `write_network`.
    `inputs`, such as `{"the log": path}`, are never replaced.
    """
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("There are no tables to write. Give a dict of DataFrames by name.")
    refuse(
        [
            f"A table is named {name!r}. Give up to 31 letters, digits, spaces, '_' or '-'."
            for name in tables
            if not (isinstance(name, str) and _TABLE_NAME.fullmatch(name))
        ]
    )
    if len(set(map(fold, tables))) < len(tables):
        raise InputError("Only letter case or spacing sets two tables' names apart. Rename one.")
    records = {name: frame_records(name, tables[name]) for name in tables}
    write_records(records, Destination.of_tables(path, tables, overwrite, inputs))


def write_records(
    tables: Mapping[str, Records], destination: Destination, guide: Sequence[tuple[str, str]] = ()
) -> None:
    """Only a workbook has room for the notes and the guide."""
    _require_readable(tables)
    network = {fold(name): table for name, table in tables.items() if fold(name) in ALL_TABLES}
    if set(FOUR_TABLES) < set(network) and not destination.is_workbook:
        destination = replace(destination, stale=partial(_stale_tables, network))
    destination.require_free()  # before the slow part
    with failure_explained(destination.path):
        if destination.is_workbook:
            from rmlib.io.excel.export import workbook_bytes  # openpyxl is slow to load

            contents = [workbook_bytes(tables, guide)]
        else:
            contents = list(map(_csv_bytes, destination.names, tables.values()))
            if sentence := _apostrophe_warning(tables):
                warnings.warn(sentence, InputWarning, stacklevel=3)
    destination.write(*contents)


def write_file(path: PathLike, data: bytes, overwrite: bool) -> None:
    """Write one file, whole or not at all. An existing one is replaced only if `overwrite`."""
    Destination.of_file(path, overwrite).write(data)


def _stale_tables(new: Mapping[str, Records], folder: Path) -> list[Path]:
    """The old network's cancellations and bookings, which must not outlast it.

    Any other file of such a name stays. It is refused if the new network would replace or read it.
    """
    stale = []
    plain, packed = (table_files(folder, ADDED_TABLES, ending) for ending in (".csv", ".csv.gz"))
    for name in ADDED_TABLES:
        for file in plain[name] + packed[name] * (name not in new):
            is_table = has_columns(name, file)
            if is_table and file in plain[name] and _was_read(name, folder, name in new):
                stale.append(file)
            elif name in new:
                raise in_the_way(file, f"it is no table of a network, and the {name} need its name")
            elif is_table and _would_be_read(name, file, new):
                raise in_the_way(file, f"it would be read as the network's {name} table")
    return stale


def _was_read(name: str, folder: Path, is_replaced: bool) -> bool:
    if name == "cancellations":  # its columns leave no doubt
        return is_replaced or all(table_files(folder, FOUR_TABLES).values())
    faults: list[str] = []
    try:
        tables = read_folder(folder, Decoder("latin-1"), faults)  # it takes any byte
    except InputError:
        return False
    if name in tables and not (tables[name].rows or tables[name].faults):
        return True
    reading = _reading(tables, faults)
    return reading is not None and name not in reading.ignored_tables


def _would_be_read(name: str, file: Path, new: Mapping[str, Records]) -> bool:
    tables: dict[str, Table] = {}
    faults: list[str] = []
    for title, table in new.items():
        cells = (
            [cell_text("" if v is None else v) for v in row] for row in [table.columns, *table.rows]
        )
        with suppress(InputError):
            rows, matrices = list(enumerate(cells)), MatrixReader(title, tables)
            tables[title] = find_table(title, title, rows, faults, matrices)
    found = added_table(name, [(file.name, file)], partial(read_table, Decoder(None)), top_rows)
    reading = _reading(tables | {name: found}, faults)
    if reading is None:  # by the file's fault, unless the new tables are still to be filled in
        return name == "cancellations" or _reading(tables, faults) is not None
    return name not in reading.ignored_tables


def _reading(tables: Mapping[str, Table], faults: list[str]) -> Reading | None:
    is_whole = all(name in tables for name in FOUR_TABLES) and {"demand", "arrivals"} & set(tables)
    with suppress(InputError):
        return network_from_tables(tables, [*faults], None) if is_whole else None
    return None


def _require_readable(tables: Mapping[str, Records]) -> None:
    """Refuse what the files could not give back."""
    for name, table in tables.items():
        require_within(f"The {name} table", len(table.rows) + 1, MAX_ROWS, "rows")
        require_within(f"The {name} table", len(table.columns), MAX_COLUMNS, "columns")
        for cell in _texts(table):
            require_within(f"The name {quoted(cell)}", len(cell), MAX_CELL_LENGTH, "characters")


def _texts(table: Records) -> set[str]:
    return {cell for row in [table.columns, *table.rows] for cell in row if isinstance(cell, str)}


def _apostrophe_warning(tables: Mapping[str, Records]) -> str:
    names = set().union(*map(_texts, tables.values()))
    changed = sorted(name for name in names if guarded(name) != name)
    if not changed:
        return ""
    shown = ", ".join(
        f"{quoted(name)} is written as {quoted(guarded(name))}" for name in changed[:_NAMES_SHOWN]
    )
    if len(changed) > _NAMES_SHOWN:
        shown += f", and so on for {len(changed) - _NAMES_SHOWN:,} more"
    return (
        f"In the CSV files, {shown}. The apostrophe keeps a spreadsheet from running a name as a "
        "formula. rmlib takes it away on reading, but another system will read a different name. "
        "Change the name, or write a workbook."
    )


def _csv_bytes(file_name: str, table: Records) -> bytes:
    records = [table.columns, *table.rows]
    # Before Python 3.13 the writer would leave a carriage return in a name unquoted.
    has_return = any("\r" in cell for row in records for cell in row if isinstance(cell, str))
    text = io.StringIO(newline="")
    writer = csv.writer(
        text, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL
    )
    writer.writerows(map(_cell, row) for row in records)
    content = text.getvalue()
    if "\0" in content:
        raise InputError(
            f"A name in {file_name} holds the character NUL, which text files cannot. "
            "Rename it, or write a workbook."
        )
    # Without the byte-order mark, Excel would show accents in the local code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: Value) -> str:
    if value is None or isinstance(value, datetime.date):
        return str(value or "")
    return guarded(value) if isinstance(value, str) else number_text(value)
