"""A network as its five tables."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rmlib.errors import refuse
from rmlib.io.records import Records
from rmlib.io.tables import COLUMNS
from rmlib.model import MNL, Network
from rmlib.model.network import require_network

if TYPE_CHECKING:
    import pandas as pd

Rows = list[tuple[Any, ...]]


def to_frames(net: Network) -> dict[str, "pd.DataFrame"]:
    """The tables `resources`, `products`, `segments`, `preferences` and `arrivals`."""
    import pandas as pd  # slow to load, and reading a network does not need it

    return {
        name: pd.DataFrame(list(table.rows), columns=list(table.columns))
        for name, table in to_records(net).items()
    }


def to_records(net: Network) -> dict[str, Records]:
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
        "arrivals": _arrivals(net),
    }
    return {name: Records(COLUMNS[name], rows) for name, rows in tables.items()}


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
