"""The spans of time over which a row of an exported table holds."""

from typing import Any

import numpy as np

from rmlib.model import Network
from rmlib.model.forecast import has_days
from rmlib.recursions.stretches import stretch_starts

USUAL_SPANS, FEWEST_SPANS = 64, 8


def in_days(net: Network) -> bool:
    """Customers given for the whole horizon have a calendar too, of a single day."""
    return has_days(list((net.customers or {}).values()))


def span_starts(net: Network, by_day: bool, room: float) -> np.ndarray:
    """Periods from 0: one for each day if there is `room` for so many, and for each sale window."""
    most = max(int(room), FEWEST_SPANS)
    if by_day and net.calendar:
        starts = days = np.array(net.calendar.edges[:-1])
        if len(days) > most:
            starts = days[days.searchsorted(stretch_starts(net, most), "right") - 1]
    else:
        starts = stretch_starts(net, min(most, USUAL_SPANS))
        if len(net.block_rates) <= len(starts):
            starts = np.union1d(starts, net.block_edges)
    starts = np.union1d(starts, net.sale_periods - [1, 0])
    return starts[starts < net.periods]


def middles(net: Network, starts: np.ndarray) -> np.ndarray:
    return (starts + np.append(starts[1:], net.periods) - 1) // 2


def span_of_period(net: Network, starts: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=net.periods))


def span_columns(net: Network, first: np.ndarray, last: np.ndarray) -> dict[str, Any]:
    """The ends of spans of periods (from 1), under the names that the network's files use."""
    if not (in_days(net) and net.calendar):
        return {"first_period": first, "last_period": last}
    unit, days = "date" if net.calendar.last_date else "days_before", np.array(net.calendar.days)
    first, last = (days[np.searchsorted(net.calendar.edges, ends) - 1] for ends in (first, last))
    return {f"from_{unit}": first, f"to_{unit}": last}
