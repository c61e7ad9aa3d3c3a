"""The five tables as sheets of one workbook."""

import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from rmlib.errors import InputError
from rmlib.io.cells.non_text import number_text
from rmlib.io.excel.archive import SAVE_AS, Package, escape
from rmlib.io.excel.sheets import sheet_rows
from rmlib.io.limits import MAX_CELL_LENGTH, require_within
from rmlib.io.matrix import Matrices
from rmlib.io.network_tables import Records
from rmlib.io.paths import read_bytes
from rmlib.io.tables import (
    COLUMNS,
    NAME_COLUMNS,
    ONE_TABLE,
    Table,
    fold,
    misspelling,
    quoted,
    table_from_rows,
)

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, ExpatError,
    EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip
_WIDEST = 60


def read_workbook(path: Path, faults: list[str]) -> dict[str, Table]:
    """The tables that can be read. What is wrong with the others joins `faults`."""
    if path.name.startswith("~$"):
        raise InputError(
            f"{path.name} is the lock file of an open workbook. Give the workbook itself."
        )
    data = read_bytes(path)
    try:
        return _tables(Package(path.name, data), faults)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} is damaged or is not a workbook ({str(error)[:100]}). {SAVE_AS}"
        ) from error


def _tables(package: Package, faults: list[str]) -> dict[str, Table]:
    if not package.sheets:
        raise InputError(f"{package.source} has no worksheets. {SAVE_AS}")
    tables: dict[str, Table] = {}
    for name, columns in COLUMNS.items():
        named = [sheet for sheet in package.sheets if fold(sheet.name) == name]
        named = [sheet for sheet in named if not sheet.hidden] or named
        if not named:
            hint = misspelling(name, [sheet.name for sheet in package.sheets], COLUMNS)
            faults.append(
                f"The sheet {name!r} is missing from {package.source}. "
                f"Add it, with the columns {','.join(columns)}.{hint}"
            )
        elif len(named) > 1:
            both = " and ".join(quoted(sheet.name) for sheet in named)
            faults.append(f"The sheets {both} each hold the {name} table. {ONE_TABLE}")
        else:
            source = f"{package.source}, sheet {quoted(named[0].name)}"
            rows = sheet_rows(package, named[0].part, source, columns)
            try:
                matrix = Matrices(name, tables).table(source, rows)
                tables[name] = matrix or table_from_rows(name, source, rows, faults)
            except InputError as error:
                faults += error.faults
    return tables


def workbook_bytes(tables: dict[str, Records]) -> bytes:
    from openpyxl import Workbook  # slow to load

    stored = {name: [tuple(map(_stored, row)) for row in rows] for name, rows in tables.items()}
    book = Workbook(write_only=True)
    for name, records in stored.items():
        _write_sheet(book.create_sheet(name), COLUMNS[name], records)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _stored(value: str | float) -> str:
    if not isinstance(value, str):
        return number_text(value)  # openpyxl would round a float to 16 digits
    text = escape(value)
    text.encode()  # refuses half a surrogate pair before any sheet is begun
    require_within(f"The name {quoted(value)}", len(text), MAX_CELL_LENGTH, "characters")
    return text


def _write_sheet(sheet: Any, columns: tuple[str, ...], records: Records) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    sheet.freeze_panes = "A2"
    header, cells = [], []
    for index, column in enumerate(columns):
        dimension = sheet.column_dimensions["ABCD"[index]]
        longest = max(len(row[index]) for row in [columns, *records])
        dimension.width = min(longest + 4, _WIDEST)
        header.append(WriteOnlyCell(sheet, column))
        header[-1].font = Font(name="Calibri", size=11, bold=True)
        cells.append(WriteOnlyCell(sheet))
        if column in NAME_COLUMNS:
            # The column's format keeps names that are typed in later from becoming dates.
            dimension.number_format = cells[-1].number_format = "@"
        else:
            header[-1].alignment = Alignment(horizontal="right")
    sheet.append(header)
    for row in records:
        for cell, column, text in zip(cells, columns, row, strict=True):
            cell.value = text
            cell.data_type = "s" if column in NAME_COLUMNS else "n"  # never a formula
        sheet.append(cells)
