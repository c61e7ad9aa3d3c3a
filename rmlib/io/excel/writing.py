"""From tables to the bytes of a workbook, in which text is never a formula, number or date."""

import datetime
import io
import math
from collections.abc import Mapping
from typing import Any

from rmlib.io.cells.non_text import number_text
from rmlib.io.excel.archive import escape
from rmlib.io.limits import MAX_CELL_LENGTH, require_within
from rmlib.io.records import Records, Value
from rmlib.io.tables import quoted

_WIDEST, _NOTE_WIDTH = 60, 36  # characters
_LINE_HEIGHT = 15  # points
_DAY_ZERO, _FIRST_DATE = datetime.date(1899, 12, 30), datetime.date(1900, 3, 1)
_TEXT, _NUMBER, _DATE = ("s", "@"), ("n", "General"), ("n", "yyyy-mm-dd")

Stored = tuple[str, tuple[str, str]] | None  # the text, with the cell's type and format


def workbook_bytes(tables: Mapping[str, Records]) -> bytes:
    from openpyxl import Workbook  # slow to load

    # All that can be refused is, before any sheet is begun.
    stored = {
        name: [tuple(map(_stored, row)) for row in [table.columns, *table.rows]]
        for name, table in tables.items()
    }
    book = Workbook(write_only=True)
    for name, rows in stored.items():
        sheet = book.create_sheet(name)
        _write_head(sheet, tables[name], rows)
        _write_rows(sheet, rows[1:])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _stored(value: Value) -> Stored:
    if value is None:
        return None
    if isinstance(value, bool):
        return str(int(value)), ("b", "General")
    if isinstance(value, datetime.date):
        is_held = value >= _FIRST_DATE
        return (str((value - _DAY_ZERO).days), _DATE) if is_held else (str(value), _TEXT)
    if not isinstance(value, str):
        return number_text(value), _NUMBER  # openpyxl would round a float to 16 digits
    text = escape(value)
    text.encode()  # refuses half a surrogate pair
    require_within(f"The name {quoted(value)}", len(text), MAX_CELL_LENGTH, "characters")
    return text, _TEXT


def _write_head(sheet: Any, table: Records, rows: list[tuple[Stored, ...]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A3" if table.notes else "A2"
    header = []
    for index, column in enumerate(zip(*rows, strict=True), start=1):
        texts, kinds = zip(*filter(None, column), strict=True)
        dimension = sheet.column_dimensions[get_column_letter(index)]
        longest = max(*map(len, texts), len(_DATE[1]) * (_DATE in kinds))
        dimension.width = max(min(longest + 4, _WIDEST), _NOTE_WIDTH * bool(table.notes))
        cell = WriteOnlyCell(sheet, texts[0])
        cell.data_type, cell.font = "s", Font(name="Calibri", size=11, bold=True)
        header.append(cell)
        if set(kinds[1:]) == {_TEXT}:
            # The column's format keeps names that are typed in later from becoming dates.
            dimension.number_format = "@"
        else:
            cell.alignment = Alignment(horizontal="right")
    if table.notes:
        notes = [WriteOnlyCell(sheet, note) for note in table.notes]
        for cell in notes:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            cell.fill = PatternFill("solid", fgColor="FFF8DC")
        sheet.row_dimensions[1].height = _LINE_HEIGHT * (max(map(_lines, table.notes)) + 1)
        sheet.append(notes)
    sheet.append(header)


def _lines(note: str) -> int:
    return sum(math.ceil(len(line) / (_NOTE_WIDTH - 2)) or 1 for line in note.split("\n"))


def _write_rows(sheet: Any, rows: list[tuple[Stored, ...]]) -> None:
    from openpyxl.cell import WriteOnlyCell

    cells: dict[object, Any] = {}  # used again in every row, since giving one a format is slow

    def filled(column: int, text: str, kind: tuple[str, str]) -> Any:
        if (cell := cells.get((column, kind))) is None:
            cell = cells[column, kind] = WriteOnlyCell(sheet)
            cell.number_format = kind[1]
        cell.value = text
        cell.data_type = kind[0]  # never a formula
        return cell

    for row in rows:
        sheet.append([stored and filled(column, *stored) for column, stored in enumerate(row)])
