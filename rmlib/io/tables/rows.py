"""A table as it was read: a `Grid` of cells under a header, or a `Table` of rows by column."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rmlib.io.cells.text import cell_at, quoted

NumberedRows = Sequence[tuple[int, Sequence[str]]]  # the rows that are not empty


class Row(NamedTuple):
    number: int  # as the user sees it, counted from 1
    cells: dict[str, str]  # by column, trimmed; a column that the table lacks is absent
    typed: Sequence[str] = ()  # all the row's cells by position, the ignored ones too
    heading: str = ""  # above this cell, in a matrix


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what a message calls the table, such as "products.csv"
    columns: tuple[str, ...]
    rows: list[Row]
    unit: str = "row"  # what a message calls a row: "row", "line" or "position"
    separator: str | None = None  # of a text file
    header: Sequence[str] = ()  # up to its last label
    width: int = 0  # of the header's row, with the empty cells at its end
    ignored: tuple[int, ...] = ()  # the positions of the columns that are not read
    skipped: Sequence[Row] = ()  # rows that are not read: notes and totals
    across: str = ""  # in a matrix: "segment" or "product", whichever heads the columns
    faults: Sequence[str] = ()  # held back, for a table that may prove to be the user's own

    def place(self, row: Row, heading: str = "") -> str:
        heading = heading or row.heading
        column = f", column {quoted(heading)}" if heading else ""
        return f"{self.source}, {self.unit} {row.number}{column}"


class Grid(NamedTuple):
    """The cells under a header. A `Row` is made only when asked for, as there may be millions."""

    source: str
    header: Sequence[str]
    positions: dict[str, int]  # by column that is read
    body: NumberedRows
    separator: str | None = None

    def row(self, index: int) -> Row:
        number, cells = self.body[index]
        return Row(number, {c: cell_at(cells, at) for c, at in self.positions.items()}, cells)

    def column(self, at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in self.body]

    def table(self) -> Table:
        source, header, positions, body, separator = self
        rows = list(map(self.row, range(len(body))))
        end = max((index + 1 for index, label in enumerate(header) if label), default=0)
        ignored = tuple(index for index in range(end) if index not in positions.values())
        return Table(
            source, tuple(positions), rows, "row", separator, header[:end], len(header), ignored
        )


def filled_rows(rows: Iterable[Sequence[str]]) -> Iterable[tuple[int, Sequence[str]]]:
    """The rows that hold anything, trimmed, with their numbers."""
    for number, cells in enumerate(rows, start=1):
        # A million tuples, unlike a million lists, cost the garbage collector nothing.
        if any(trimmed := tuple(map(str.strip, cells))):
            yield number, trimmed
