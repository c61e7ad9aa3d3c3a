"""The five tables, and how to find one in a grid of cells, whatever held the grid."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rmlib.errors import InputError, did_you_mean
from rmlib.io.cells.numbers import is_number

COLUMNS = {
    "resources": ("resource", "capacity"),
    "products": ("product", "fare", "resources"),
    "segments": ("segment", "no_purchase_weight"),
    "preferences": ("segment", "product", "weight"),
    "arrivals": ("segment", "first_period", "last_period", "rate"),
}
NAME_COLUMNS = frozenset({"resource", "product", "segment", "resources"})
HEADER_ROWS = 30  # how far down a header is looked for
_SHOWN = 80
_JOINERS = str.maketrans("-_\u200b\ufeff", "    ")


class Row(NamedTuple):
    number: int  # as the user sees it, counted from 1
    cells: dict[str, str]  # by column, trimmed; a column that the table lacks is absent


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what a message calls the table, such as "products.csv"
    columns: tuple[str, ...]
    rows: list[Row]
    unit: str = "row"
    separator: str | None = None  # of a text file

    def place(self, row: Row) -> str:
        return f"{self.source}, {self.unit} {row.number}"


def fold(label: str) -> str:
    """A header or table name without its letter case and its ways of joining words."""
    return "_".join(label.translate(_JOINERS).casefold().split())


def misspelling(wanted: str, labels: Iterable[str], taken: Container[str]) -> str:
    """A sentence that points to the label meant as `wanted`, among those not `taken`."""
    for label in labels:
        folded = fold(label[:_SHOWN])
        if folded not in taken and (did_you_mean(folded, [wanted]) or wanted in folded.split("_")):
            return f" Did you mean {wanted!r} for {quoted(label)}?"
    return ""


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def find_header(name: str, grid: Sequence[Sequence[str]]) -> tuple[int, int]:
    """How many of the table's columns the likeliest header row names, and its position."""
    counts = [len(set(COLUMNS[name]) & set(map(fold, cells))) for cells in grid[:HEADER_ROWS]]
    most = max(counts, default=0)
    return most, counts.index(most) if counts else 0


def filled_rows(grid: Iterable[Sequence[str]]) -> Iterable[tuple[int, list[str]]]:
    """The rows that hold anything, trimmed, with their numbers."""
    for number, cells in enumerate(grid, start=1):
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield number, trimmed


def table_from_rows(
    name: str,
    source: str,
    filled: list[tuple[int, list[str]]],
    faults: list[str],
    separator: str | None = None,
) -> Table:
    """The table under the header row. Raises if there is none; lesser faults join `faults`."""
    found, start = find_header(name, [cells for _, cells in filled[:HEADER_ROWS]])
    if not found:
        seen = f"starts with {quoted(','.join(filled[0][1]))}" if filled else "is empty"
        hints = (misspelling(column, filled[0][1], ()) for column in COLUMNS[name] if filled)
        raise InputError(
            f"{source} {seen}. Start it with the header {','.join(COLUMNS[name])}.{''.join(hints)}"
        )
    header_number, header = filled[start]
    positions = column_positions(name, f"{source}, row {header_number}", header, faults)
    faults += [
        f"{source}, row {number}: {quoted(','.join(cells))} looks like data, but lies above the "
        f"header in row {header_number}. Move it below the header, or remove it."
        for number, cells in filled[:start]
        if _is_data(name, {c: cells[i] for c, i in positions.items() if i < len(cells)})
    ]
    unnamed_from = max(index for index, label in enumerate(header) if label) + 1
    rows = []
    for number, cells in filled[start + 1 :]:
        if stray := next(filter(None, cells[unnamed_from:]), None):
            faults.append(
                f"{source}, row {number}: {quoted(stray)} lies beyond the last column. "
                + (
                    "Put quotes around a cell that holds the separator, or give"
                    if separator
                    else "Give"
                )
                + " the column a header."
            )
        by_column = {c: cells[i] if i < len(cells) else "" for c, i in positions.items()}
        rows.append(Row(number, by_column))
    return Table(source, tuple(positions), rows, separator=separator)


def _is_data(name: str, cells: dict[str, str]) -> bool:
    """Whether a row has a name or a number wherever the table has one, unlike a title."""
    return all(
        cells.get(column) if column in NAME_COLUMNS else is_number(cells.get(column, ""))
        for column in COLUMNS[name]
    )


def column_positions(name: str, place: str, header: list[str], faults: list[str]) -> dict[str, int]:
    labels = [fold(label) for label in header]
    positions = {}
    for column in COLUMNS[name]:
        if labels.count(column) == 1:
            positions[column] = labels.index(column)
        elif column in labels:
            faults.append(f"{place}: the column {column!r} appears twice. Keep one.")
        else:
            faults.append(
                f"{place}: the header {quoted(','.join(header))} has no column {column!r}. "
                "Add it, or correct its spelling." + misspelling(column, header, COLUMNS[name])
            )
    return positions
