"""From its tables to a network, with every fault traced to its row.

A table or column that could not be read is already a fault. The checks that need it are
skipped, so that one cause gives one message.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rmlib.errors import InputError, refuse
from rmlib.io.cells.names import Names
from rmlib.io.cells.text import quoted
from rmlib.io.checks.arrivals import checked_arrivals
from rmlib.io.checks.days import DayReader
from rmlib.io.checks.demand import checked_demand
from rmlib.io.checks.footers import without_footers
from rmlib.io.checks.ignored import IgnoredColumn, ignored_columns, stray_faults
from rmlib.io.checks.losses import LossReader
from rmlib.io.checks.products import PERIODS, WindowReader, checked_products
from rmlib.io.checks.suspicions import suspicions
from rmlib.io.checks.values import CellReader, DecimalMarks
from rmlib.io.tables.layouts import ADDED_TABLES, MEANINGS, NETWORK_TABLES, UNREAD_DEMAND
from rmlib.io.tables.matrix import one_row_per_weight
from rmlib.io.tables.rows import Row, Table
from rmlib.model import MNL, Network, Segment
from rmlib.model.parts import MAX_CAPACITY, PLUS_IN_NAME

Parts = dict[str, Any]  # by name; a value holds None where its cell was a fault

_REPEATED = {
    "resource": "If the rows are different resources, such as two dates or cabins, give each its "
    "own name, here and in the products. If they are one, give one row with its whole capacity.",
    "segment": "If the rows are different segments, give each its own name in every table. "
    "If they are one, keep the row with the right weight.",
    "preference": "If the rows are for different products or segments, give each its own name in "
    "every table. Otherwise keep the row with the right weight.",
}
_BOTH = (
    "is not read, because there is an arrivals table too, and a network takes one of the two. To "
    "use the demand, rename or remove the arrivals. To keep the arrivals, rename the demand."
)


class IgnoredRow(NamedTuple):
    table: str
    source: str
    row: int
    text: str


class Reading(NamedTuple):
    """A network as read from tables, with the warnings and all that was left unread."""

    net: Network
    warnings: list[str]
    ignored_columns: list[IgnoredColumn]
    ignored_rows: list[IgnoredRow]
    ignored_tables: list[str]  # the optional ones that were taken for the user's own


def network_from_tables(
    tables: Mapping[str, Table], faults: list[str], decimal: str | None
) -> Reading:
    """The network, or an `InputError` with the tables' faults and the `faults` met so far."""
    warnings: list[str] = []
    tables = dict(tables)
    unread = tables.pop(UNREAD_DEMAND, None)
    added = {name: tables.pop(name) for name in ADDED_TABLES if name in tables}
    both = [f"{unread.source} {_BOTH}"] if unread else []
    tables = {
        name: one_row_per_weight(table) if table.across else table
        for name, table in without_footers(tables, warnings).items()
    }
    marks = DecimalMarks(tables.values(), decimal)
    cells = {
        name: CellReader(tables.get(name, Table(name, (), [])), marks, MEANINGS)
        for name in NETWORK_TABLES
    }
    for name, table in tables.items():
        faults += stray_faults(table)
        if not table.rows and name != "preferences":
            faults.append(f"{table.source} has no {name} under its header. Add at least one row.")
    resources = _resources(cells["resources"])
    no_purchase = _segments(cells["segments"])
    segment_names = Names("segment", no_purchase, _references(tables, "segment"))
    days = DayReader(tables.values())
    timing: Any  # each segment's customers or rates
    if "demand" in tables:
        timing, unit = checked_demand(cells["demand"], segment_names, days)
        periods = 0
    else:
        timing = checked_arrivals(cells["arrivals"], segment_names)
        periods = max((last for rates in timing.values() for _, last in rates), default=0)
        unit = PERIODS if periods else None
    windows = WindowReader(cells["products"], unit, days, periods)
    used = (part.strip() for cell in _references(tables, "resources") for part in cell.split("+"))
    products = checked_products(cells["products"], Names("resource", resources, used), windows)
    product_names = Names("product", products, _references(tables, "product"))
    weights = _preferences(cells["preferences"], segment_names, product_names)
    faults += [fault for checked in cells.values() for fault in checked.faults]
    losses = LossReader(tables, added, decimal)
    faults += losses.read(cells["products"], products, windows)
    refuse(faults and faults + both)
    given = "rate" if unit == PERIODS else "customers"
    segments = {
        name: Segment(MNL(weights.get(name, {}), v0), **{given: timing.get(name, {})})
        for name, v0 in no_purchase.items()
    }
    try:
        net = Network(resources, products, segments)  # type: ignore[arg-type]
    except InputError as error:  # too large: no single row is at fault
        source = tables["arrivals" if unit == PERIODS else "demand"].source
        raise InputError(*(f"{source}: {fault}" for fault in error.faults)) from None
    net = losses.added_to(net)
    tables = losses.tables(tables | {"products": windows.table()})
    _warn_of_mixed_percents(cells["segments"], cells["preferences"], segment_names)
    warnings += [warning for checked in cells.values() for warning in checked.warnings.values()]
    columns, suspects = ignored_columns(tables, net, losses.explained)
    rows = [
        IgnoredRow(name, table.source, row.number, ",".join(row.typed).strip(","))
        for name, table in tables.items()
        for row in table.skipped
    ]
    warnings = both + warnings + losses.warnings + suspects + suspicions(net)
    return Reading(net, warnings, columns, rows, losses.ignored_tables)


def _references(tables: Mapping[str, Table], column: str) -> set[str]:
    """The cells of this column in the tables that do not define its names."""
    others = (t for name, t in tables.items() if name != f"{column}s" and column in t.columns)
    return {row.cells.get(column, "") for table in others for row in table.rows}


def _new_name(cells: CellReader, row: Row, kind: str) -> str | None:
    name = cells.text(row, kind)
    is_new = name and cells.is_first(row, name, f"the {kind} {quoted(name)}", _REPEATED[kind])
    return name if is_new else None


def _resources(cells: CellReader) -> Parts:
    resources: Parts = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "resource")
        if name and "+" in name:
            cells.fault(row, f"the resource {quoted(name)} holds '+'. {PLUS_IN_NAME}")
        capacity = cells.count(row, "capacity", 0, MAX_CAPACITY)
        if name:
            resources[name] = capacity
    return resources


def _segments(cells: CellReader) -> Parts:
    weights = (
        (_new_name(cells, row, "segment"), cells.amount(row, "no_purchase_weight"))
        for row in cells.table.rows
    )
    return {name: weight for name, weight in weights if name}


def _preferences(cells: CellReader, segments: Names, products: Names) -> dict[str, Parts]:
    weights: dict[str, Parts] = {}
    for row in cells.table.rows:
        segment = cells.known_name(row, segments)
        product = cells.known_name(row, products)
        weight = cells.amount(row, "weight")
        if segment and product:
            what = f"the product {quoted(product)} of segment {quoted(segment)}"
            if cells.is_first(row, (segment, product), what, _REPEATED["preference"]):
                weights.setdefault(segment, {})[product] = weight
    return weights


def _warn_of_mixed_percents(segments: CellReader, preferences: CellReader, known: Names) -> None:
    """Only the ratios within a segment matter, so 30% beside 20 is likely 100 times too small."""
    columns = [(preferences, "weight"), (segments, "no_purchase_weight")]
    percents: dict[str | None, str] = {}
    for cells, column in columns:
        for row in cells.table.rows:
            if "%" in row.cells.get(column, "") and cells.amount(row, column):
                percents.setdefault(known.find(row.cells["segment"]), row.cells[column])
    for cells, column in columns if percents else ():
        for row in cells.table.rows:
            cell, segment = row.cells.get(column, "%"), known.find(row.cells.get("segment", ""))
            if segment in percents and "%" not in cell and cells.amount(row, column):
                cells.warn(
                    row,
                    "percent",
                    f"{column} is the plain number {quoted(cell)}, but the same segment has a "
                    f"weight of {quoted(percents[segment])}, and 100% is read as 1. Write all of a "
                    "segment's weights, the no-purchase weight too, in percent or all without.",
                )
