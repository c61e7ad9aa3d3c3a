"""Writing a network: all of it or none, and nothing replaced unasked."""

import csv
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmlib.errors import InputError, require_option
from rmlib.io.cells.non_text import number_text
from rmlib.io.csv.folder import table_files
from rmlib.io.csv.formula_escapes import guarded
from rmlib.io.excel.workbook import workbook_bytes
from rmlib.io.limits import MAX_CELL_LENGTH, MAX_ROWS, require_within
from rmlib.io.network_tables import Records, to_records
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.staging import folder_near, staged_folder
from rmlib.io.tables import COLUMNS, quoted
from rmlib.model import Network

_FILE_SUFFIXES = (".csv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods")


def write_network(net: Network, path: PathLike, overwrite: bool = False) -> None:
    """Write a workbook if the path ends in `.xlsx`, else a folder of five CSV files.

    `read_network` gives an equal network from either. A workbook, or tables already in the
    folder, are replaced only with `overwrite=True`. Other files stay.
    """
    tables = to_records(net)
    target = checked_path(path)
    require_option("overwrite", overwrite, (False, True))
    _require_readable(tables)
    with _refusing_failure(target):
        if target.suffix.lower() == ".xlsx":
            _require_free(target, overwrite)  # before the slow part
            write_file(target, workbook_bytes(tables), overwrite)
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


def _require_readable(tables: dict[str, Records]) -> None:
    """Refuse what the files could not give back."""
    for name, records in tables.items():
        require_within(f"The {name} table", len(records) + 1, MAX_ROWS, "rows")
        for cell in {cell for row in records for cell in row if isinstance(cell, str)}:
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


def _write_folder(folder: Path, tables: dict[str, Records], overwrite: bool) -> None:
    with staged_folder(folder, _tables_to_replace(folder, overwrite)) as staged:
        for name, records in tables.items():
            _write_table(staged / f"{name}.csv", COLUMNS[name], records)


def _tables_to_replace(folder: Path, overwrite: bool) -> list[Path]:
    if not folder.is_dir():
        if folder.exists() or folder.suffix.lower() in _FILE_SUFFIXES:
            raise InputError(
                f"{str(folder)!r} names a file. Name a folder, or a workbook ending in .xlsx."
            )
        return []
    old = [file for files in table_files(folder).values() for file in files]
    if inner := next((file for file in old if file.is_dir()), None):
        raise InputError(f"{str(inner)!r} is a folder where a table belongs. Move it away.")
    if old and not overwrite:
        raise InputError(
            f"{str(folder)!r} already holds {', '.join(file.name for file in old)}. "
            "Choose another folder, or pass overwrite=True."
        )
    return old


def _write_table(path: Path, columns: tuple[str, ...], records: Records) -> None:
    # Before Python 3.13 the writer would leave a carriage return in a name unquoted.
    has_return = any("\r" in cell for row in records for cell in row if isinstance(cell, str))
    text = io.StringIO(newline="")
    writer = csv.writer(
        text, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL
    )
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in records)
    content = text.getvalue()
    if "\0" in content:
        raise InputError(
            f"A name in {path.name} holds the character NUL, which text files cannot. "
            "Rename it, or write a workbook."
        )
    # Without the byte-order mark, Excel would show accents in the local code page.
    _write_durably(path, content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _cell(value: str | float) -> str:
    return guarded(value) if isinstance(value, str) else number_text(value)
