"""Checks across the rows of the arrivals table: overlaps, and periods with too much demand."""

from collections import OrderedDict, defaultdict
from itertools import islice, pairwise
from typing import NamedTuple

from rmlib.io.cells.checked import Cells
from rmlib.io.tables import Row, quoted
from rmlib.model.arrivals import RATE_TOLERANCE

_ROWS_SHOWN = 8


class Arrival(NamedTuple):
    segment: str
    first: int
    last: int
    rate: float
    row: Row


def without_overlaps(cells: Cells, arrivals: list[Arrival]) -> list[Arrival]:
    """The arrivals that keep clear of their segment's earlier ones. The others are faults."""
    kept: list[Arrival] = []
    for arrival in sorted(arrivals, key=lambda a: (a.segment, a.first)):
        if kept and kept[-1].segment == arrival.segment and arrival.first <= kept[-1].last:
            cells.fault(
                arrival.row,
                f"segment {quoted(arrival.segment)} has a rate for "
                f"{_periods(arrival.first, min(arrival.last, kept[-1].last))} both here and in "
                f"{cells.table.unit} {kept[-1].row.number}. Give each period one rate.",
            )
        else:
            kept.append(arrival)
    return kept


def check_totals(cells: Cells, arrivals: list[Arrival]) -> None:
    """Sweep the horizon once, keeping the rows in force and the sum of their rates."""
    changes = defaultdict(list)
    for index, arrival in enumerate(sorted(arrivals, key=lambda a: a.row.number)):
        if arrival.rate > 0:
            changes[arrival.first].append((index, arrival))
            changes[arrival.last + 1].append((index, arrival))
    in_force: OrderedDict[int, Arrival] = OrderedDict()
    total = 0.0
    for first, following in pairwise(sorted(changes)):
        for index, arrival in changes[first]:
            if in_force.pop(index, None):
                total -= arrival.rate
            else:
                in_force[index] = arrival
                total += arrival.rate
        if total > 1 + RATE_TOLERANCE:
            rows = sorted({a.row.number for a in islice(in_force.values(), _ROWS_SHOWN)})
            listed = ", ".join(map(str, rows))
            if len(rows) > 1:
                listed = f"s {listed}" + (" and others" if len(in_force) > _ROWS_SHOWN else "")
            else:
                listed = f" {listed}"
            cells.faults.append(
                f"{cells.table.source}, {cells.table.unit}{listed}: the rates of "
                f"{_periods(first, following - 1)} sum to {total:.8g}, above 1. "
                "Lower them, or use more and shorter periods."
            )


def _periods(first: int, last: int) -> str:
    return f"period {first}" if first == last else f"periods {first} to {last}"
