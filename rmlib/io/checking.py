"""From five tables to a network, with every fault traced to its row.

A table or column that could not be read is already a fault. The checks that need it are
skipped, so that one cause gives one message.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from rmlib.errors import refuse
from rmlib.io.cells import Cells
from rmlib.io.spans import Arrival, check_totals, without_overlaps
from rmlib.io.tables import COLUMNS, Row, Table, quoted
from rmlib.model import MNL, Network, Product, Segment
from rmlib.model.arrivals import MAX_PERIODS, RATE_TOLERANCE
from rmlib.model.parts import MAX_CAPACITY

Known = Collection[str] | None  # None when the table that defines the names is unreadable
Parts = dict[str, Any]  # by name; a value holds None where its cell was a fault


def network_from_tables(tables: Mapping[str, Table], faults: list[str]) -> Network:
    """The network, unless the tables or the `faults` met in reading them forbid it."""
    cells = {name: Cells(tables.get(name, Table(name, (), [])), faults) for name in COLUMNS}
    faults += [
        f"{table.source} has no {name} under its header. Add at least one row."
        for name, table in tables.items()
        if not table.rows and name != "preferences"
    ]
    resources = _resources(cells["resources"])
    products = _products(cells["products"], resources or None)
    no_purchase = _segments(cells["segments"])
    weights = _preferences(cells["preferences"], no_purchase or None, products or None)
    arrivals = _arrivals(cells["arrivals"], no_purchase or None)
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


def _known_name(cells: Cells, row: Row, kind: str, known: Known) -> str | None:
    if name := cells.text(row, kind):
        cells.refer(row, kind, name, known)
    return name


def _resources(cells: Cells) -> Parts:
    resources: Parts = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "resource", seen)
        if name and "+" in name:
            cells.fault(row, f"the resource {quoted(name)} holds '+', which joins names. Rename it.")
        capacity = cells.count(row, "capacity", 0, MAX_CAPACITY)
        if name:
            resources[name] = capacity
    return resources


def _products(cells: Cells, resources: Known) -> Parts:
    products: Parts = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        name = _new_name(cells, row, "product", seen)
        fare = cells.amount(row, "fare")
        used = _used_resources(cells, row, resources)
        if name:
            products[name] = None if fare is None else Product(fare, used)
    return products


def _used_resources(cells: Cells, row: Row, resources: Known) -> list[str]:
    joined = cells.text(row, "resources")
    used = [name.strip() for name in joined.split("+")] if joined else []
    for name, count in Counter(used).items():
        if not name:
            cells.fault(row, f"resources is {quoted(joined or '')}. Put a name each side of '+'.")
        elif count > 1:
            cells.fault(row, f"the resource {quoted(name)} is named twice. Name it once.")
        if name:
            cells.refer(row, "resource", name, resources)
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


def _preferences(cells: Cells, segments: Known, products: Known) -> dict[str, Parts]:
    weights: dict[str, Parts] = {}
    seen: dict[object, int] = {}
    for row in cells.table.rows:
        segment = _known_name(cells, row, "segment", segments)
        product = _known_name(cells, row, "product", products)
        weight = cells.amount(row, "weight")
        if segment and product:
            what = f"the product {quoted(product)} of segment {quoted(segment)}"
            if cells.is_first(row, (segment, product), what, seen):
                weights.setdefault(segment, {})[product] = weight
    return weights


def _arrivals(cells: Cells, segments: Known) -> list[Arrival]:
    arrivals = []
    for row in cells.table.rows:
        segment = _known_name(cells, row, "segment", segments)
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
