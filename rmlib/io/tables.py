"""The tables, and how to find one in a grid of cells, whatever held the grid."""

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
    "demand": ("segment", "customers"),
    "remaining": ("resource", "remaining"),
}
FOUR_TABLES = ("resources", "products", "segments", "preferences")
NETWORK_TABLES = (*FOUR_TABLES, "demand", "arrivals")  # a network has one of the last two
UNREAD_DEMAND = "unread demand"  # a demand table beside the arrivals
SPANS = {"date": ("from_date", "to_date"), "days before": ("from_days_before", "to_days_before")}
WINDOW = ("sale_from", "sale_until")
OPTIONAL = {"products": WINDOW, "demand": (*SPANS["date"], *SPANS["days before"])}
DASHES = ("-", "\u2013", "\u2014")
NAME_COLUMNS = frozenset({"resource", "product", "segment", "resources"})
# A column that is renamed to fit must also mean the same, so messages say what each one holds.
MEANINGS = {
    "resource": "the resource's name",
    "product": "the product's name",
    "segment": "the segment's name",
    "capacity": "the units that can be sold over the whole horizon",
    "fare": "the revenue of one sale, over all its resources",
    "resources": "all the resources of the product in one cell, joined by '+'",
    "no_purchase_weight": "the weight of buying nothing, on the scale of the segment's other "
    "weights; with 0, every customer buys if anything is on sale",
    "weight": "the logit weight, which is exp(utility)",
    "first_period": "the start of the span, counted forward from 1 when selling opens",
    "last_period": "the end of the span, counted forward from 1 when selling opens",
    "rate": "the chance that one customer arrives in one period, not a number of customers",
    "customers": "the expected number of customers who shop, whether or not they buy, in all the "
    "row's days together",
    "from_date": "the first date on which these customers shop",
    "to_date": "the last date on which these customers shop",
    "from_days_before": "the first day on which these customers shop, counted down to 0, the last",
    "to_days_before": "the last day on which these customers shop, counted down to 0, the last",
    "sale_from": "the start of the product's sale, in the file's unit of time, or nothing",
    "sale_until": "the end of the product's sale, in the file's unit of time, or nothing",
    "remaining": "the units that can still be sold",
}
ONE_TABLE = "Put all the rows that belong to the network in one of them, and remove the other."
HEADER_ROWS = 30  # how far down a header is looked for
_IF_A_MATRIX = " If this is a matrix, spell the names across its top as their own table does."
_IF_CUSTOMERS = " For numbers of customers by day, call the table `demand` instead."
_SHOWN = 80
_TOTALS = ("total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale")
_JOINERS = str.maketrans("-_\u200b\ufeff", "    ")


class Row(NamedTuple):
    number: int  # as the user sees it, counted from 1
    cells: dict[str, str]  # by column, trimmed; a column that the table lacks is absent
    typed: Sequence[str] = ()  # every cell of the row, whether it is read or not
    heading: str = ""  # above this cell, in a matrix


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what a message calls the table, such as "products.csv"
    columns: tuple[str, ...]
    rows: list[Row]
    unit: str = "row"
    separator: str | None = None  # of a text file
    header: Sequence[str] = ()  # up to its last label
    width: int = 0  # of the header's row, with the empty cells at its end
    ignored: tuple[int, ...] = ()  # positions in the header
    asides: Sequence[Row] = ()  # rows that are not read: notes and totals
    across: str = ""  # of a matrix: the kind of name in its header

    def place(self, row: Row, heading: str = "") -> str:
        heading = heading or row.heading
        column = f", column {quoted(heading)}" if heading else ""
        return f"{self.source}, {self.unit} {row.number}{column}"


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def is_total(label: str, alone: bool = False) -> bool:
    """Whether the label starts with a word for a total, or with `alone` is just that word."""
    first, *others = fold(label).removeprefix("grand_").split("_")
    return first.rstrip(":") in _TOTALS and not (alone and others)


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
            f"{source} {seen}. Start it with the header {','.join(COLUMNS[name])}, "
            f"each name above its own column.{''.join(hints)}"
        )
    header_number, header = filled[start]
    positions = column_positions(name, f"{source}, row {header_number}", header, faults)
    faults += [
        f"{source}, row {number}: {quoted(','.join(cells))} looks like data, but lies above the "
        f"header in row {header_number}. Move it below the header, unless it is no part of the "
        "network."
        for number, cells in filled[:start]
        if is_data(name, {c: cells[i] for c, i in positions.items() if i < len(cells)})
    ]
    return table_under(header, positions, filled[start + 1 :], source, separator)


def table_under(
    header: list[str],
    positions: dict[str, int],
    body: Iterable[tuple[int, Sequence[str]]],
    source: str,
    separator: str | None = None,
) -> Table:
    rows = [
        Row(number, {c: cells[i] if i < len(cells) else "" for c, i in positions.items()}, cells)
        for number, cells in body
    ]
    end = max((index + 1 for index, label in enumerate(header) if label), default=0)
    ignored = tuple(index for index in range(end) if index not in positions.values())
    return Table(
        source, tuple(positions), rows, "row", separator, header[:end], len(header), ignored
    )


def is_data(name: str, cells: dict[str, str]) -> bool:
    """Whether a row has a name or a number wherever the table has one, unlike a title."""
    return all(
        cells.get(column) if column in NAME_COLUMNS else is_number(cells.get(column, ""))
        for column in COLUMNS[name]
    )


def column_positions(name: str, place: str, header: list[str], faults: list[str]) -> dict[str, int]:
    labels = [fold(label) for label in header]
    absent = set(COLUMNS[name]).difference(labels)
    positions = {}
    for column in (*COLUMNS[name], *OPTIONAL.get(name, ())):
        if labels.count(column) == 1:
            positions[column] = labels.index(column)
        elif column in labels:
            faults.append(
                f"{place}: the column {column!r} appears twice. Give one, with {MEANINGS[column]}."
            )
        elif column in absent:
            faults.append(
                f"{place}: the header {quoted(','.join(header))} has no column {column!r}. "
                f"Give one that holds {MEANINGS[column]}."
                + (_IF_A_MATRIX if name == "preferences" and len(absent) > 1 else "")
                + (_IF_CUSTOMERS if name == "arrivals" and "customers" in labels else "")
                + misspelling(column, header, COLUMNS[name])
            )
    return positions
