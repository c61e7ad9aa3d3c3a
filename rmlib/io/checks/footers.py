"""Notes and totals below a table, told apart from rows of data that were mistyped.

A row that could be data stays, and meets the usual checks. A row that is set aside with any doubt
gives a warning.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from rmlib.io.cells.names import Names
from rmlib.io.cells.non_text import Number, Unusable
from rmlib.io.cells.numbers import is_number, parse_number
from rmlib.io.tables import COLUMNS, NAME_COLUMNS, Row, Table, is_data, is_total, quoted

_NOTE = re.compile(
    r"(#+|\*+|//|\u2020)\s*[^\W\d].* |\(.* .*\)$"
    r"|(data )?(sources?|notes?|remarks?|comments?|n\.?b\.?|quelle|(last )?updated) ?:"
    r"|(exported|generated|printed|prepared|created|updated|downloaded) (on|by|at|from) |as of ",
    re.IGNORECASE,
)
_DEFINED = {"resources": "resource", "products": "product", "segments": "segment"}


def without_footers(
    tables: Mapping[str, Table], doubts: list[str], known: Collection[str] = ()
) -> dict[str, Table]:
    """The tables with their notes and totals moved to `asides`. `known` names are never those."""
    kept = dict(tables)

    @cache
    def defined(*names: str) -> Names:
        found = {
            row.cells.get(_DEFINED[name], "")
            for name in names
            if name in kept
            for row in kept[name].rows
        }.union(known)
        return Names("name", found - {""} or {"\0"})  # with no names, Names would accept any

    # The tables that define names come first, so that the others meet no total among the names.
    for name in filter(kept.__contains__, COLUMNS):
        table = kept[name]
        end = len(table.rows)
        while end > 1 and table.header:
            row = table.rows[end - 1]
            label = next(filter(None, row.typed))
            is_footer = _is_total(name, table, end, tables) or _is_note(name, table, end)
            referred = f"{table.columns[0]}s" if table.across else "segments"
            if not is_footer or (name not in _DEFINED and defined(referred).find(label)):
                break
            end -= 1
        # Prose that does not call itself a note is one only below an empty row.
        unmarked = [index for index in range(end, len(table.rows)) if _is_prose(table.rows[index])]
        end = max((index + 1 for index in unmarked if not _has_gap(table, end, index)), default=end)
        kept[name] = replace(
            table, rows=table.rows[:end], asides=[*table.asides, *table.rows[end:]]
        )
    for table in kept.values():
        doubts += [
            f"{table.place(row)}: {quoted(','.join(row.typed).strip(','))} was taken for a note "
            "and is not read. If it is data, give it a cell in each column. If it is a note, "
            "start it with 'Note:'."
            for row in table.asides
            if _is_doubtful(row, defined(*_DEFINED))
        ][:1]
    return kept


def _is_total(name: str, table: Table, end: int, tables: Mapping[str, Table]) -> bool:
    row = table.rows[end - 1]
    label = next(filter(None, row.typed))
    names = {row.cells[column] for column in NAME_COLUMNS.intersection(row.cells)}
    if not is_total(label) or names - {label, "", "-"}:
        return False
    if table.across or (name not in _DEFINED and is_data(name, row.cells)):
        return is_total(label, alone=True)  # 'Total Flx' may be a misspelled name
    if not is_data(name, row.cells):
        return name != "resources" or any(map(_is_figure, row.typed))
    # Unused names are legal, so only its sum tells a total from a resource or a segment.
    column = COLUMNS[name][1]
    return _is_sum(row.cells[column], [r.cells[column] for r in table.rows[: end - 1]]) and (
        not _is_used(name, label, tables)
    )


def _is_sum(total: str, cells: Collection[str]) -> bool:
    def value(cell: str, mark: str) -> float:
        if isinstance(cell, Number):
            return cell.value
        written = parse_number(cell)
        return written.values.get(mark, min(written.values.values())) if written else math.nan

    return any(math.isclose(value(total, m), sum(value(c, m) for c in cells)) for m in ".,")


def _is_used(name: str, label: str, tables: Mapping[str, Table]) -> bool:
    is_matrix = "preferences" in tables and tables["preferences"].across
    timing = "demand" if "demand" in tables else "arrivals"
    user = "products" if name == "resources" else timing if is_matrix else "preferences"
    column = "resources" if name == "resources" else _DEFINED[name]
    rows = tables[user].rows if user in tables else []
    return any(label in row.cells.get(column, "") and is_data(user, row.cells) for row in rows)


def _is_note(name: str, table: Table, end: int) -> bool:
    row = table.rows[end - 1]
    label, read = next(filter(None, row.typed)), set(row.cells.values()) - {""}
    # A remark in an ignored column does not make a note of the data beside it.
    if is_data(name, row.cells) or (read and label not in read):
        return False
    if _NOTE.match(label):
        return True
    filled = [index for index, cell in enumerate(row.typed) if cell]
    if filled[-1] - filled[0] >= len(filled):  # a sentence skips no cell
        return False
    # A row of data that was typed with the wrong separator lands in one cell, as a note does.
    pieces = [piece for cell in row.typed for piece in re.split(r"[,;\t|]", cell) if piece]
    is_sentence = _is_prose(row) and any(len(piece.split()) > 2 for piece in pieces[:1])
    return is_sentence and not any(_is_figure(piece.strip()) for piece in pieces)


def _is_prose(row: Row) -> bool:
    label = next(filter(None, row.typed))
    return not (_NOTE.match(label) or is_total(label) or isinstance(label, Unusable))


def _has_gap(table: Table, first: int, last: int) -> bool:
    return table.rows[last].number - table.rows[first - 1].number > last - first + 1


def _is_figure(cell: str) -> bool:
    return isinstance(cell, Unusable) or is_number(cell)


def _is_doubtful(row: Row, defined: Names) -> bool:
    cells = list(filter(None, row.typed))
    if is_total(cells[0]):
        return False
    has_data = any(defined.find(cell) for cell in cells)
    if not any(row.cells.values()):  # it lies wholly in columns that are ignored
        return has_data
    return has_data or _is_prose(row) or any(map(is_number, cells))
