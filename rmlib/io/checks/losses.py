"""The optional columns and tables: dates, denied costs, terms, cancellations and bookings.

An older file may use one of these names for something of the user's own. So the five tables are
checked without them, and each is added if it fits. One that does not is ignored with a warning,
unless a cancellations table shows that it is meant. Then it is refused.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from math import nextafter
from typing import Any

from rmlib.errors import InputError, refuse
from rmlib.io.cells.names import Names
from rmlib.io.cells.numbers import currency_codes
from rmlib.io.cells.text import DASHES, cell_at, fold, misspelling, quoted
from rmlib.io.checks.days import DayReader, number_in
from rmlib.io.checks.footers import without_footers
from rmlib.io.checks.ignored import stray_faults
from rmlib.io.checks.products import WindowReader
from rmlib.io.checks.values import CellReader, DecimalMarks
from rmlib.io.csv.delimited import unguarded
from rmlib.io.tables.layouts import ADDED_COLUMNS, ADDED_TABLES, COLUMNS, MEANINGS
from rmlib.io.tables.records import sells_nothing
from rmlib.io.tables.rows import Row, Table
from rmlib.model import Network
from rmlib.model.choice import FrozenDict
from rmlib.model.losses import (
    NEVER,
    Cancellation,
    Terms,
    checked_bookings,
    order_faults,
    share_advice,
)
from rmlib.model.parts import MAX_CAPACITY

_EMPTY = ("", *DASHES)
_NO_CANCELLATIONS = (
    "there is no cancellations table, so every sale is final. To make it count, add that table, "
    f"with the columns {','.join(COLUMNS['cancellations'])}."
)
_ALL_PAST = (
    "its dates would put every product off sale for the whole horizon. To make it count, give "
    f"{MEANINGS['date']}."
)
_IF_OWN = "If the table is only for your own use, give it another name."
_NEGATIVE = "Count back from the day of the stay or trip, which is 0, and drop the sign."


class LossReader:
    """Reads the additions to the five `tables`. `added` has the two optional tables, if found."""

    def __init__(
        self, tables: Mapping[str, Table], added: Mapping[str, Table], decimal: str | None
    ) -> None:
        self.warnings: list[str] = []
        self.ignored_tables: list[str] = []
        self.explained: dict[tuple[str, str], str] = {}  # by table and ignored column: a warning
        self._tables = tables
        self._notes: dict[str, list[str]] = {}  # by table: warnings that hold only if it is read
        self._values: dict[str, Any] = {}
        found = {
            column: _with_column(tables[name], column)
            for name, columns in ADDED_COLUMNS.items()
            for column in columns
            if name in tables and column in map(fold, tables[name].header)
        }
        for name, table in added.items():
            if table.columns:
                found[name] = self._without_footers(name, table, found)
            else:
                self._ignore_table(name, table.source, table.faults[0])
        self._is_meant = "cancellations" in found
        self._cells: dict[str, CellReader] = {}  # by column or table, while it is not ignored
        for name, table in found.items():
            marks = DecimalMarks([*tables.values(), table], decimal)
            self._cells[name] = CellReader(table, marks, MEANINGS)
            self._cells[name].faults += table.faults

    def read(
        self, products: CellReader, names: Collection[str], windows: WindowReader
    ) -> list[str]:
        """Check the cells, given the products' `names`. Gives the faults that are certain."""
        values = self._values
        if cells := self._cells.get("date"):
            days = DayReader([*self._tables.values(), cells.table])
            rows = _filled(cells, "date")
            values["date"] = {name: windows.day(cells, row, "date", days) for name, row in rows}
        if cells := self._cells.get("denied_cost"):
            rows = _filled(cells, "denied_cost")
            values["denied_cost"] = {name: cells.amount(row, "denied_cost") for name, row in rows}
            _check_currency(cells, products)
        if cells := self._cells.get("bookings"):
            values["bookings"] = booked_counts(cells, names)
        if not self._is_meant:
            return []
        rows = _filled(self._cells["terms"], "terms") if "terms" in self._cells else []
        used = Names("terms", {str(row.cells["terms"]) for _, row in rows})
        values["cancellations"] = _cancellations(self._cells["cancellations"], used)
        if "terms" in self._cells and not self._cells["cancellations"].table.faults:
            values["terms"] = _terms(self._cells["terms"], values["cancellations"])
        return [fault for cells in self._cells.values() for fault in cells.faults]

    def added_to(self, net: Network) -> Network:
        """The network of the five tables, with all that fits."""
        if self._is_meant:
            net = self._with(net, terms="terms", cancellations="cancellations")
        elif cells := self._cells.get("terms"):
            self._ignore_column("terms", _NO_CANCELLATIONS if _filled(cells, "terms") else "")
        if self._fits("date"):
            dated = self._with(net, dates="date")
            if self._is_meant or not sells_nothing(dated) or sells_nothing(net):
                net = dated
            else:
                self._ignore_column("date", _ALL_PAST)
        if self._fits("denied_cost") or self._is_meant:
            costed = self._with(net, denied_costs="denied_cost")
            faults = self._cost_faults(costed)
            refuse(faults if self._is_meant else [])
            if faults:
                self._ignore_column("denied_cost", _does_not_fit(faults))
            else:
                net = costed
        if "bookings" in self._cells:
            net = self._with_bookings(net)
        for name, cells in self._cells.items():
            self.warnings += [*self._notes.get(name, ()), *cells.warnings.values()]
        return net

    def tables(self, five: Mapping[str, Table]) -> dict[str, Table]:
        """All that were read, each with only the columns that stayed unread as its ignored ones."""
        tables = dict(five)
        for name, columns in ADDED_COLUMNS.items():
            table, read = tables[name], set(columns).intersection(self._cells)
            unread = tuple(at for at in table.ignored if fold(table.header[at]) not in read)
            tables[name] = replace(table, ignored=unread)
        return tables | {n: cells.table for n, cells in self._cells.items() if n in ADDED_TABLES}

    def _without_footers(self, name: str, table: Table, found: Mapping[str, Table]) -> Table:
        column = COLUMNS[name][0]
        products = found.get("terms") or self._tables.get("products")
        known = {row.cells.get(column, "") for row in products.rows} if products else set()
        table = without_footers({name: table}, self._notes.setdefault(name, []), known)[name]
        return replace(table, faults=[*table.faults, *stray_faults(table)])

    def _with(self, net: Network, **fields: str) -> Network:
        given = {field: self._values[name] for field, name in fields.items() if name in self._cells}
        return net._replace(**{field: FrozenDict(values) for field, values in given.items()})

    def _fits(self, column: str) -> bool:
        if column in self._cells and (faults := self._cells[column].faults):
            self._ignore_column(column, _does_not_fit(faults))
        return column in self._cells

    def _cost_faults(self, net: Network) -> list[str]:
        """One for each resource whose denied cost is missing or too low, at its row."""
        table = self._tables["resources"]
        rows = {row.cells["resource"]: row for row in table.rows}
        position = {name: j for j, name in enumerate(net.products)}
        worst: dict[str, tuple[float, str]] = {}
        for kind, name, fault in net._denial_faults():
            fare = 0.0
            if kind == "product":
                j = position[name]
                fare, name = net.fares[j], net.resources[min(net.uses[j], key=net.denied.item)]
            worst[name] = max(worst.get(name, (fare, fault)), (fare, fault))
        faults = [f"{table.place(row)}: {worst[n][1]}" for n, row in rows.items() if n in worst]
        if faults and "denied_cost" not in self._cells:
            hint = misspelling("denied_cost", table.header, table.columns)
            return [f"{faults[0]} The table has no such column.{hint}"]
        return faults

    def _with_bookings(self, net: Network) -> Network:
        cells, booked = self._cells["bookings"], net
        if not cells.faults:
            counts, rows = self._values["bookings"]
            booked = net._replace(bookings=checked_bookings(counts, net.products))
            _check_capacity(cells, rows, booked)
        if not cells.faults:
            return booked
        if self._is_meant or net.dates or net.denied_costs:
            raise InputError(*cells.faults[:-1], f"{cells.faults[-1]} {_IF_OWN}")
        del self._cells["bookings"]
        self._ignore_table("bookings", cells.table.source, _does_not_fit(cells.faults))
        return net

    def _ignore_column(self, column: str, why: str) -> None:
        table = self._cells.pop(column).table
        name = next(name for name, columns in ADDED_COLUMNS.items() if column in columns)
        header = next(label for label in table.header if fold(label) == column)
        if why:
            self.explained[name, column] = (
                f"{table.source}: the column {quoted(header)} is not read, because {why} If it is "
                f"only for your own use, start its header with 'note', as in 'note {column}'."
            )

    def _ignore_table(self, name: str, source: str, why: str) -> None:
        self.ignored_tables.append(name)
        self.warnings.append(
            f"{source} is not read as the network's {name}, because {why} {_IF_OWN}"
        )


def booked_counts(
    cells: CellReader, products: Collection[str]
) -> tuple[dict[str, int], dict[str, Row]]:
    """The counts and the rows of a bookings table by product, in a network or alone."""
    fix = (
        "Give one row with all its bookings on hand: the sum if these are different bookings, and "
        "the latest number if they are counts from different days."
    )
    below = "Give the bookings still on hand, after cancellations: 0 or more."
    return cells.counts_by_name("product", products, "bookings", MAX_CAPACITY, below, fix)


def _does_not_fit(faults: list[str]) -> str:
    count = f", in the first of {len(faults):,} places" if len(faults) > 1 else ""
    return f"it does not fit{count}: {faults[0]}"


def _with_column(table: Table, column: str) -> Table:
    at, *others = (index for index, label in enumerate(table.header) if fold(label) == column)

    def extended(row: Row) -> Row:
        cell = cell_at(row.typed, at)
        return row._replace(
            cells=row.cells | {column: unguarded(cell) if table.separator else cell}
        )

    twice = (
        f"{table.source}: the column {column!r} appears twice. Give one, with {MEANINGS[column]}."
    )
    rows, faults = list(map(extended, table.rows)), [twice] if others else []
    return replace(table, columns=(*table.columns, column), rows=rows, faults=faults)


def _filled(cells: CellReader, column: str) -> list[tuple[str, Row]]:
    """The rows with a cell in this column, each with its resource if it has one."""
    rows = (row for row in cells.table.rows if row.cells[column] not in _EMPTY)
    return [(str(row.cells.get("resource", "")), row) for row in rows]


def _check_currency(costs: CellReader, fares: CellReader) -> None:
    signs = [next(iter(cells.currencies), "") for cells in (costs, fares)]
    if all(signs) and not currency_codes(signs[0]) & currency_codes(signs[1]):
        row = next(row for row in costs.table.rows if row.number == costs.currencies[signs[0]])
        fault = "the denied_cost is in {}, but the fares are in {}. Convert it to their currency."
        costs.fault(row, fault.format(*signs))


def _check_capacity(cells: CellReader, rows: Mapping[str, Row], net: Network) -> None:
    """Trace each resource that is oversold and has no denied cost to its largest row."""
    faults = {name: fault for _, name, fault in net._denial_faults()}
    for j in (-net.booked).argsort(kind="stable") if faults else ():
        for i in net.uses[j]:
            if fault := faults.pop(net.resources[i], None):
                cells.fault(rows[net.products[j]], f"{fault} Or correct the bookings.")


def _cancellations(cells: CellReader, used: Names) -> dict[str, Terms]:
    """Rows whose names look the same as one that the products use belong together."""
    listed: dict[str, list[tuple[Cancellation, Row]]] = {}
    for row in cells.table.rows:
        name = cells.text(row, "terms")
        days = cells.count(row, "days_before", 0, NEVER - 1, below=_NEGATIVE)
        lost, refund = _share(cells, row, "lost", nextafter(1, 0)), _share(cells, row, "refund", 1)
        if name:
            name = used.find(name) or name
            bands = listed.setdefault(name, [])
            what = f"days_before {days} of the terms {quoted(name)}"
            is_new = days is not None and cells.is_first(row, (name, days), what, "Keep one row.")
            if is_new and days is not None and lost is not None and refund is not None:
                bands.append((Cancellation(days, lost, refund), row))
    for bands in listed.values():
        bands.sort(key=lambda band: band[0])
        for (later, other), (earlier, row) in pairwise(bands):
            for fault in order_faults(later, earlier):
                cells.fault(
                    row,
                    f"{fault} Check this and {cells.table.unit} {other.number}. If each has only "
                    "its own band's losses, add those of the later bands.",
                )
    return {name: tuple(band for band, _ in bands) for name, bands in listed.items()}


def _share(cells: CellReader, row: Row, column: str, most: float) -> float | None:
    cell = row.cells.get(column, "")
    advice = share_advice(column, None if "%" in cell else number_in(cell))
    return cells.number(row, column, 0, most, "a share, as 25% or 0.25", False, advice, advice)


def _terms(cells: CellReader, cancellations: Collection[str]) -> dict[str, str]:
    known = Names("terms", cancellations, (row.cells["terms"] for row in cells.table.rows))
    fix = "Give a name from the cancellations table, or leave it empty for a sale that is final."
    first: dict[str, tuple[str | None, Row]] = {}
    for row in cells.table.rows:
        typed = cells.usable(row, "terms") or ""
        name = known.find(typed) if typed and cancellations else None
        if not name and typed not in _EMPTY:
            cells.fault(
                row, f"the name {quoted(typed)} under terms {known.explain_miss(typed, fix)}"
            )
        product = str(row.cells.get("product", ""))
        terms, above = first.setdefault(product, (name, row))
        if product and name and name != terms:
            cells.fault(
                row,
                f"the product {quoted(product)} has other terms in {cells.table.unit} "
                f"{above.number}. Give it the same in all its rows, or make it two products.",
            )
    return {product: name for product, (name, _) in first.items() if name}
