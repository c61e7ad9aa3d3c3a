"""Tables of values on their way to a file, and a network as such tables."""

import datetime
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rmlib.errors import refuse
from rmlib.io.tables.layouts import ADDED_COLUMNS, COLUMNS, SPANS, WINDOW
from rmlib.model import MNL, Network
from rmlib.model.forecast import Forecast, has_days
from rmlib.model.losses import day_number, periods_passed
from rmlib.model.network import require_network
from rmlib.model.windows import Window

Value = str | float | datetime.date | None  # None is an empty cell

Rows = list[tuple[Any, ...]]


class Records(NamedTuple):
    columns: Sequence[str | int]
    rows: Sequence[tuple[Value, ...]]
    notes: Sequence[str] = ()  # by column; a workbook shows them as comments and input hints


def to_records(
    net: Network, window_columns: bool = False, blanks: bool = False
) -> dict[str, Records]:
    """`window_columns` adds `sale_from` and `sale_until` even if no product has a window.

    `blanks` does the same for the other optional columns and tables.
    """
    require_network(net)
    logit = {n: c for n, c in zip(net.segments, net.choices, strict=True) if isinstance(c, MNL)}
    refuse(
        [
            f"Segment {name!r} does not choose by the logit model, the only one that the five "
            "tables hold. Keep the code that builds this network: an rm.MNL would be another model."
            for name in net.segments
            if name not in logit
        ]
    )
    joined = ("+".join(net.resources[index] for index in used) for used in net.uses)
    tables: dict[str, Rows] = {
        "resources": list(zip(net.resources, net.capacity.tolist(), strict=True)),
        "products": list(zip(net.products, net.fares.tolist(), joined, strict=True)),
        "segments": [(name, choice.no_purchase_weight) for name, choice in logit.items()],
        "preferences": [
            (name, product, weight)
            for name, choice in logit.items()
            for product, weight in choice.weights.items()
        ],
    }
    records = {name: Records(COLUMNS[name], rows) for name, rows in tables.items()}
    if net.sale_windows or window_columns:
        rows = [(*row, *_window(net, index)) for index, row in enumerate(tables["products"])]
        records["products"] = Records(COLUMNS["products"] + WINDOW, rows)
    added: dict[str, Mapping[str, Any]]
    added = {"date": _dates(net), "denied_cost": net.denied_costs, "terms": net.terms}
    for name, columns in ADDED_COLUMNS.items():
        table, kept = records[name], [column for column in columns if added[column] or blanks]
        if kept:
            rows = [(*row, *(added[c].get(str(row[0])) for c in kept)) for row in table.rows]
            records[name] = Records((*table.columns, *kept), rows)
    if net.calendar and net.customers:
        records["demand"] = _demand(net.customers, SPANS[net.calendar.unit])
    else:
        records["arrivals"] = Records(COLUMNS["arrivals"], _arrivals(net))
    # Even with no rows, the table tells the reader that dates which are all past are meant.
    if net.cancellations or blanks or (net.dates and sells_nothing(net)):
        rows = [(name, *band) for name, bands in net.cancellations.items() for band in bands]
        records["cancellations"] = Records(COLUMNS["cancellations"], rows)
    if net.bookings or blanks:
        records["bookings"] = Records(COLUMNS["bookings"], list(net.bookings.items()))
    return records


def sells_nothing(net: Network) -> bool:
    """Whether every product is off sale for the whole horizon."""
    return bool((net.sale_periods[:, 0] > net.sale_periods[:, 1]).all())


def _dates(net: Network) -> Mapping[str, Any]:
    if net.customers or not net.calendar:
        return net.dates
    # Its customers were split into periods, and are written as arrivals.
    in_days = "This network has lost its customers by day, which its cancellations count in."
    refuse([f"{in_days} Write the network that it was made from."] if net.terms else [])
    days = np.array([day_number(day, net.calendar, 0) for day in net.dates.values()], np.int64)
    return dict(zip(net.dates, periods_passed(days, net.calendar, 0).tolist(), strict=True))


def _window(net: Network, product: int) -> Window:
    window = net.sale_windows.get(net.products[product], (None, None))
    if net.customers or not net.calendar or window == (None, None):
        return window
    first, last = net.sale_periods[product].tolist()  # its customers were split into periods
    return (first, last) if first <= last else (net.periods + 1, None)


def _demand(customers: Mapping[str, Forecast], span_columns: tuple[str, str]) -> Records:
    if not has_days(list(customers.values())):
        totals = [(name, n) for name, n in customers.items() if not isinstance(n, Mapping)]
        return Records(COLUMNS["demand"], totals or [(name, 0.0) for name in customers])
    rows: Rows = []
    for name, forecast in customers.items():
        spans = forecast.items() if isinstance(forecast, Mapping) else [((None, None), forecast)]
        rows += [(name, *span, count) for span, count in spans]
    return Records(("segment", *span_columns, "customers"), rows)


def _arrivals(net: Network) -> Rows:
    """One row for each run of periods in which a segment keeps one positive rate."""
    records: Rows = []
    # The largest last_period sets the horizon, so an empty end needs a row of rate 0.
    needs_end = not net.block_rates[-1].any()
    for name, rates in zip(net.segments, net.block_rates.T, strict=True):
        starts = np.flatnonzero(np.diff(rates, prepend=-1.0))
        edges = [*net.block_edges[starts].tolist(), net.periods]
        for (before, last), rate in zip(pairwise(edges), rates[starts].tolist(), strict=True):
            if rate > 0 or (needs_end and last == net.periods and name == net.segments[-1]):
                records.append((name, before + 1, last, rate))
    return records
