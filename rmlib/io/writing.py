"""Writing a network: all of it or none, and nothing replaced unasked."""

import csv
import datetime
import io
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rmlib.errors import InputError, refuse, require_option
from rmlib.io.cells.non_text import number_text
from rmlib.io.csv.folder import table_files
from rmlib.io.csv.formula_escapes import guarded
from rmlib.io.excel.writing import workbook_bytes
from rmlib.io.gathering import table_names
from rmlib.io.limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_ROWS, require_within
from rmlib.io.network_tables import to_records
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.records import Records, Value, frame_records
from rmlib.io.staging import folder_near, staged_folder
from rmlib.io.tables import FOUR_TABLES, NETWORK_TABLES, fold, quoted
from rmlib.model import Network

if TYPE_CHECKING:
    import pandas as pd

_TABLE_NAME = re.compile(r"\w([\w -]{0,29}\w)?")  # fit for a sheet and for a file
_FILE_SUFFIXES = (".csv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods")


def write_network(net: Network, path: PathLike, overwrite: bool = False) -> None:
    """Write a workbook if the path ends in `.xlsx`, else a folder of five CSV files.

    `read_network` gives an equal network from either. A workbook, or tables already in the
    folder, are replaced only with `overwrite=True`. Other files stay.

    >>> net = rm.instances.small_inn()
    >>> rm.write_network(net, "flights")
    >>> rm.read_network("flights") == net
    True
    """
    write_records(to_records(net), path, overwrite)


def write_tables(
    tables: Mapping[str, "pd.DataFrame"], path: PathLike, overwrite: bool = False
) -> None:
    """Write named tables: as sheets if the path ends in `.xlsx`, else as CSV files in a folder.

    Text stays text, dates are dates, and a missing value is an empty cell. Named index levels are
    written as columns. What is replaced, and only with `overwrite=True`, is as in `write_network`.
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
    write_records({name: frame_records(name, tables[name]) for name in tables}, path, overwrite)


def write_records(
    tables: Mapping[str, Records],
    path: PathLike,
    overwrite: bool,
    guide: Sequence[tuple[str, str]] = (),
) -> None:
    """Only a workbook has room for the notes and the guide."""
    target = checked_path(path)
    require_option("overwrite", overwrite, (False, True))
    _require_readable(tables)
    with _refusing_failure(target):
        if target.suffix.lower() == ".xlsx":
            _require_free(target, overwrite)  # before the slow part
            write_file(target, workbook_bytes(tables, guide), overwrite)
        else:
            _write_folder(target, tables, overwrite)


def write_file(path: PathLike, data: bytes, overwrite: bool) -> None:
    """Write one file, whole or not at all. An existing one is replaced only if `overwrite`."""
    given = checked_path(path)
    require_option("overwrite", overwrite, (False, True))
    with _refusing_failure(given):
        _require_free(given, overwrite)
        target = Path(os.path.realpath(given))  # a link keeps pointing at the new content
        target.parent.mkdir(parents=True, exist_ok=True)
        with folder_near(target.parent) as near:
            staged = Path(near, "new")
            _write_durably(staged, data)
            if target.exists():
                _require_free(given, overwrite)  # it may have appeared meanwhile
                shutil.copymode(target, staged)
            staged.replace(target)


def _require_readable(tables: Mapping[str, Records]) -> None:
    """Refuse what the files could not give back."""
    for name, table in tables.items():
        require_within(f"The {name} table", len(table.rows) + 1, MAX_ROWS, "rows")
        require_within(f"The {name} table", len(table.columns), MAX_COLUMNS, "columns")
        for cell in {cell for row in table.rows for cell in row if isinstance(cell, str)}:
            require_within(f"The name {quoted(cell)}", len(cell), MAX_CELL_LENGTH, "characters")


@contextmanager
def _refusing_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeEncodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{str(target)!r} cannot be written: {cause}. Fix that, or choose another path."
        ) from error


def _require_free(file: Path, overwrite: bool) -> None:
    if file.exists() and not file.is_file():
        raise InputError(f"{str(file)!r} is a folder or a device. Name a file.")
    if file.exists() and not overwrite:
        raise InputError(
            f"{str(file)!r} already exists. Choose another name, or pass overwrite=True."
        )


def _write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _write_folder(folder: Path, tables: Mapping[str, Records], overwrite: bool) -> None:
    with staged_folder(folder, _tables_to_replace(folder, tables, overwrite)) as staged:
        for name, table in tables.items():
            _write_table(staged / f"{name}.csv", table)


def _tables_to_replace(folder: Path, names: Collection[str], overwrite: bool) -> list[Path]:
    if not folder.is_dir():
        if folder.exists() or folder.suffix.lower() in _FILE_SUFFIXES:
            raise InputError(
                f"{str(folder)!r} names a file. Name a folder, or a workbook ending in .xlsx."
            )
        return []
    if set(FOUR_TABLES) <= set(names) and {"demand", "arrivals"} & set(names):
        # The old network leaves whole, or its arrivals would be read in place of the new demand.
        present = table_files(folder, NETWORK_TABLES)
        is_network = all(present[name] for name in FOUR_TABLES)
        names = dict.fromkeys([*names, *(table_names(present) if is_network else ["arrivals"])])
    old = [file for files in table_files(folder, names).values() for file in files]
    if inner := next((file for file in old if file.is_dir()), None):
        raise InputError(f"{str(inner)!r} is a folder where a table belongs. Move it away.")
    if old and not overwrite:
        raise InputError(
            f"{str(folder)!r} already holds {', '.join(file.name for file in old)}. "
            "Choose another folder, or pass overwrite=True."
        )
    return old


def _write_table(path: Path, table: Records) -> None:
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
            f"A name in {path.name} holds the character NUL, which text files cannot. "
            "Rename it, or write a workbook."
        )
    # Without the byte-order mark, Excel would show accents in the local code page.
    _write_durably(path, content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _cell(value: Value) -> str:
    if value is None or isinstance(value, datetime.date):
        return str(value or "")
    return guarded(value) if isinstance(value, str) else number_text(value)
