"""The spans of time over which a row of an exported table holds."""

from typing import Any

import numpy as np

from rmlib.model import Network
from rmlib.model.forecast import has_days
from rmlib.model.solvable import Solvable
from rmlib.recursions.stretches import stretch_starts
from rmlib.simulation.ledger import closes_of

USUAL_SPANS, FEWEST_SPANS = 64, 8


def in_days(net: Network) -> bool:
    """Whether demand is given by day. A total for the horizon has a calendar too, of one day."""
    return has_days(list((net.customers or {}).values()))


def span_starts(net: Solvable, by_day: bool, limit: float) -> np.ndarray:
    """Each span's first period, from 0: daily within `limit`, and at each sale window's ends.

    Show rates jump where a band closes, so up to `limit` spans also start there.
    """
    most = max(int(limit), FEWEST_SPANS)
    if by_day and net.calendar:
        starts = days = np.array(net.calendar.edges[:-1])
        if len(days) > most:
            starts = days[days.searchsorted(stretch_starts(net, most), "right") - 1]
    else:
        starts = stretch_starts(net, min(most, USUAL_SPANS))
        if len(net.block_rates) <= len(starts):
            starts = np.union1d(starts, net.block_edges)
    if net.overbooks:
        closes = closes_of(net)
        starts = np.union1d(starts, closes[:: (len(closes) - 1) // most + 1])
    starts = np.union1d(starts, net.sale_periods - [1, 0])
    return starts[starts < net.periods]


def middles(net: Solvable, starts: np.ndarray) -> np.ndarray:
    return (starts + np.append(starts[1:], net.periods) - 1) // 2


def span_columns(whole: Network, rest: Solvable, starts: np.ndarray) -> dict[str, Any]:
    """The ends of rows that begin at `starts`, periods of `rest` from 0, as files name them.

    A row holds until the next begins, or to the end if the next begins again at 0.
    """
    stops, passed = np.roll(starts, -1), whole.periods - rest.periods
    first, last = passed + starts + 1, passed + np.where(stops > 0, stops, rest.periods)
    if not (in_days(whole) and whole.calendar):
        return {"first_period": first, "last_period": last}
    calendar = whole.calendar
    unit, days = "date" if calendar.last_date else "days_before", np.array(calendar.days)
    first, last = (days[np.searchsorted(calendar.edges, ends) - 1] for ends in (first, last))
    return {f"from_{unit}": first, f"to_{unit}": last}
