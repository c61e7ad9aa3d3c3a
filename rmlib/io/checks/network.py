"""From five tables to a network, with every fault traced to its row.

A table or column that could not be read is already a fault. The checks that need it are
skipped, so that one cause gives one message.
"""

import math
from collections import Counter
from collections.abc import Container, Mapping
from typing import Any

from rmlib.errors import refuse
from rmlib.io.cells.checked import Cells
from rmlib.io.cells.decimal_marks import Marks
from rmlib.io.cells.names import Names
from rmlib.io.checks.arrivals import Arrival, check_totals, without_overlaps
from rmlib.io.tables import COLUMNS, Row, Table, fold, quoted
from rmlib.model import MNL, Network, Product, Segment
from rmlib.model.arrivals import MAX_PERIODS, RATE_TOLERANCE
from rmlib.model.parts import MAX_CAPACITY

Parts = dict[str, Any]  # by name; a value holds None where its cell was a fault

_TOTALS = ("total", "totals", "grand_total", "sum")


def network_from_tables(
    tables: Mapping[str, Table], faults: list[str], decimal: str | None
) -> Network:
    """The network, unless the tables or the `faults` met in reading them forbid it."""
    marks = Marks(tables.values(), decimal)
    cells = {name: Cells(tables.get(name, Table(name, (), [])), faults, marks) for name in COLUMNS}
    faults += [
        f"{table.source} has no {name} under its header. Add at least one row."
        for name, table in tables.items()
        if not table.rows and name != "preferences"
    ]
    resources = _resources(cells["resources"])
    products = _products(cells["products"], Names("resource", resources))
    no_purchase = _segments(cells["segments"])
    segment_names = Names("segment", no_purchase)
    weights = _preferences(cells["preferences"], segment_names, Names("product", products))
    arrivals = _arrivals(cells["arrivals"], segment_names)
    if not faults:
        used = {name for product in products.values() for name in product.resources}
        _check_no_totals_row(cells["resources"], resources, used)
        _check_no_totals_row(cells["segments"], no_purchase, weights)
    refuse(faults)
    rates: dict[str, dict[tuple[int, int], float]] = {name: {} for name in no_purchase}
    for arrival in arrivals:
        rates[arrival.segment][arrival.first, arrival.last] = arrival.rate
    segments = {
        name: Segment(MNL(weights.get(name, {}), v0), rates[name])
        for name, v0 in no_purchase.items()
    }
    return Network(resources, products, segments)


def _new_name(cells: Cells, row: Row, kind: str, seen: dict[object, int]) -> str | None:
    name = cells.text(row, kind)
    return name if name and cells.is_first(row, name, f"the {kind} {quoted(name)}", seen) else None


def _known_name(cells: Cells, row: Row, known: Names) -> str | None:
    name = cells.text(row, known.kind)
    return name and cells.refer(row, name, known)


def _check_no_totals_row(cells: Cells, amounts: Parts, used: Container[str]) -> None:
    """Unused names are legal, so a spreadsheet's sum would pass for a resource or segment."""
    *others, (name, amount) = amounts.items()
    is_sum = others and math.isclose(amount, sum(value for _, value in others))
    if is_sum and fold(name).rstrip(":") in _TOTALS and name not in used:
        cells.fault(cells.table.rows[-1], f"{name!r} sums the rows above it. Remove or rename it.")


def _resources(cells: Cells) -> Parts:
    resources: Parts = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "resource", seen)
        if name and "+" in name:
            cells.fault(
                row, f"the resource {quoted(name)} holds '+', which joins names. Rename it."
            )
        capacity = cells.count(row, "capacity", 0, MAX_CAPACITY)
        if name:
            resources[name] = capacity
    return resources


def _products(cells: Cells, resources: Names) -> Parts:
    products: Parts = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "product", seen)
        fare = cells.amount(row, "fare")
        used = _used_resources(cells, row, resources)
        if name:
            products[name] = None if fare is None else Product(fare, used)
    return products


def _used_resources(cells: Cells, row: Row, resources: Names) -> list[str]:
    joined = cells.text(row, "resources")
    if joined is None:
        return []
    names = [name.strip() for name in joined.split("+")]
    if not all(names):
        cells.fault(row, f"resources is {quoted(joined)}. Put a name on each side of '+'.")
    used = [cells.refer(row, name, resources) for name in names if name]
    for name, count in Counter(used).items():
        if count > 1:
            cells.fault(row, f"the resource {quoted(name)} is named twice. Name it once.")
    return used


def _segments(cells: Cells) -> Parts:
    no_purchase: Parts = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "segment", seen)
        weight = cells.amount(row, "no_purchase_weight")
        if name:
            no_purchase[name] = weight
    return no_purchase


def _preferences(cells: Cells, segments: Names, products: Names) -> dict[str, Parts]:
    weights: dict[str, Parts] = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        segment = _known_name(cells, row, segments)
        product = _known_name(cells, row, products)
        weight = cells.amount(row, "weight")
        if segment and product:
            what = f"the product {quoted(product)} of segment {quoted(segment)}"
            if cells.is_first(row, (segment, product), what, seen):
                weights.setdefault(segment, {})[product] = weight
    return weights


def _arrivals(cells: Cells, segments: Names) -> list[Arrival]:
    arrivals = []
    for row in cells.table.rows:
        segment = _known_name(cells, row, segments)
        first = cells.count(row, "first_period", 1, MAX_PERIODS)
        last = cells.count(row, "last_period", 1, MAX_PERIODS)
        rate = cells.chance(row, "rate", RATE_TOLERANCE)
        if first and last and last < first:
            cells.fault(row, f"last_period {last} is before first_period {first}. Swap them.")
        elif segment and first and last:
            arrivals.append(Arrival(segment, first, last, rate or 0.0, row))
    arrivals = without_overlaps(cells, arrivals)
    check_totals(cells, arrivals)
    return arrivals
