"""Finding a table among rows of cells, and a network's tables among files, sheets or frames."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from operator import not_
from typing import TypeVar

from rmlib.errors import InputError
from rmlib.io.cells.text import cell_at, listed, misspelling, quoted
from rmlib.io.tables.layouts import (
    ADDED_TABLES,
    COLUMNS,
    FOUR_TABLES,
    LAYOUTS,
    ONE_TABLE,
    UNREAD_DEMAND,
    Layout,
)
from rmlib.io.tables.matrix import MatrixReader
from rmlib.io.tables.rows import Grid, NumberedRows, Table

Source = TypeVar("Source")  # a file, a sheet or a DataFrame

_OR_DEMAND = (
    " Or give expected customers in its place: a `demand` table, with the columns "
    "segment,from_date,to_date,customers or segment,from_days_before,to_days_before,customers."
)


def find_grid(
    layout: Layout,
    source: str,
    filled: NumberedRows,
    faults: list[str],
    separator: str | None = None,
) -> Grid:
    """The cells under the header row. Raises if there is none; lesser faults join `faults`."""
    found, start = layout.find_header(filled)
    if not filled or (not found and layout.labels is None):
        seen = f"starts with {quoted(','.join(filled[0][1]))}" if filled else "is empty"
        hints = (misspelling(column, filled[0][1], ()) for column in layout.required if filled)
        raise InputError(
            f"{source} {seen}. Start it with the header {','.join(layout.required)}, "
            f"each name above its own column.{''.join(hints)}"
        )
    header_number, header = filled[start]
    positions = layout.positions(f"{source}, row {header_number}", header, faults)
    faults += [
        f"{source}, row {number}: {quoted(','.join(cells))} looks like data, but lies above the "
        f"header in row {header_number}. Move it below the header, unless it is no part of the "
        "table."
        for number, cells in filled[:start]
        if layout.is_data({column: cell_at(cells, at) for column, at in positions.items()})
    ]
    return Grid(source, header, positions, filled[start + 1 :], separator)


def find_table(
    name: str,
    source: str,
    filled: NumberedRows,
    faults: list[str],
    matrices: MatrixReader,
    separator: str | None = None,
) -> Table:
    """One of a network's tables: a matrix if the rows hold one, else columns under a header."""
    matrix = matrices.table(source, filled, separator)
    return matrix or find_grid(LAYOUTS[name], source, filled, faults, separator).table()


def table_names(found: Mapping[str, Sequence[object]]) -> tuple[str, ...]:
    """The five tables to read. Where both `arrivals` and `demand` exist, `arrivals` is read."""
    return *FOUR_TABLES, "demand" if found["demand"] and not found["arrivals"] else "arrivals"


def why_not_table(name: str, source: Source, top: Callable[[str, Source], NumberedRows]) -> str:
    """Why a source is not the table whose name it bears, by its `top` rows. Nothing if it is."""
    try:
        rows = top(name, source)
    except InputError as error:
        return f"it cannot be read: {error.faults[0]}"
    layout = LAYOUTS[name]
    header = rows[layout.find_header(rows)[1]][1] if rows else ()
    absent = [column for column, places in layout.matches(header).items() if not places]
    hints = "".join(misspelling(column, header, layout.required) for column in absent)
    return f"it lacks {listed('column', absent)}.{hints}" if absent else ""


def added_table(
    name: str,
    sources: Sequence[tuple[str, Source]],
    read: Callable[[str, Source, list[str], MatrixReader], Table],
    top: Callable[[str, Source], NumberedRows],
) -> Table:
    """An optional table, which keeps its faults. It has no columns if it is the user's own.

    `sources` bear its name, and each comes with what a message calls it.
    """
    reasons = [why_not_table(name, source, top) for _, source in sources]
    if all(reasons):
        return Table(sources[0][0], (), [], faults=reasons[:1])
    labels, fitting = zip(*compress(sources, map(not_, reasons)), strict=True)
    faults = [f"{' and '.join(labels)} each hold the {name} table. {ONE_TABLE}"] * (len(labels) > 1)
    try:
        table = read(name, fitting[0], faults, MatrixReader(name, {}))
    except InputError as error:
        return Table(labels[0], COLUMNS[name], [], faults=[*faults, *error.faults])
    return replace(table, columns=table.columns or COLUMNS[name], faults=faults)


def collect_tables(
    found: Mapping[str, Sequence[Source]],
    read: Callable[[str, Source, list[str], MatrixReader], Table],
    top: Callable[[str, Source], NumberedRows],
    label: Callable[[str, Source], str],
    missing: Callable[[str], str],
    hint: Callable[[str], str],
    repeated: Callable[[str], str],
    faults: list[str],
) -> dict[str, Table]:
    """A network's tables, by name. What is wrong with any of them joins `faults`.

    `found` lists the files, sheets or frames that have each table's name, and `read` reads one.
    `top` gives only its first rows, and `label` what a message calls it.
    Given a table's name, `missing`, `hint` and `repeated` give the words of a fault.
    """
    tables: dict[str, Table] = {}
    for name in table_names(found):
        if len(found[name]) > 1:
            faults.append(f"{repeated(name)} {ONE_TABLE}")
        elif found[name]:
            try:
                tables[name] = read(name, found[name][0], faults, MatrixReader(name, tables))
            except InputError as error:
                faults += error.faults
        else:
            fix = f"Add it, with the columns {','.join(COLUMNS[name])}."
            other = _OR_DEMAND + hint("demand") if name == "arrivals" else ""
            faults.append(f"{missing(name)} {fix}{hint(name) or other}")
    for source in found["demand"] if found["arrivals"] else ():
        with suppress(InputError):
            table = read(UNREAD_DEMAND, source, [], MatrixReader("demand", {}))
            if len(table.columns) > 1:
                tables[UNREAD_DEMAND] = table
    for name in filter(found.__getitem__, ADDED_TABLES):
        tables[name] = added_table(name, [(label(name, s), s) for s in found[name]], read, top)
    return tables
