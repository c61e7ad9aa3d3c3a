"""The value table of the decomposition: one dynamic program per resource."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rmlib.compiled.packed import demand_of, scratch_for, supply_of
from rmlib.compiled.timeline import timeline_of
from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.recursions.resource_kernels import step_back

MAX_TABLE_BYTES = 4 * 2**30


@dataclass(frozen=True, eq=False)
class LegValues:
    """`table[k, seat_start[i] + x]` is the worth of resource i's x-th seat after the k-th period.

    Seats past one more than the periods left are worth nothing and have no column.
    """

    table: np.ndarray
    seat_start: np.ndarray
    values: np.ndarray  # by resource: V at the first period, with all its seats


def leg_values(
    net: Network, prices: np.ndarray, seats: np.ndarray, first: int = 0, published: bool = False
) -> LegValues:
    """The table from period `first` (counted from 0) on, for prices by resource (and period)."""
    periods = net.periods - first
    seat_start = np.cumsum([0, *(np.minimum(seats, periods + 1) + 1)])
    size = 8 * periods * int(seat_start[-1])
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"The table of seat values would take {size / 2**30:,.1f} GB ({periods:,} periods by "
            f"{seat_start[-1]:,} seats), and the limit is {MAX_TABLE_BYTES // 2**30} GB. "
            "Use rm.policies.bid_price with re-solves, or rm.bounds.cdlp, which need no table."
        )
    table = np.empty((periods, seat_start[-1]))
    deltas, empty = np.zeros(seat_start[-1]), np.zeros(len(seats))
    network = demand_of(net), scratch_for(net), supply_of(net), timeline_of(net)
    rows = prices[None] if prices.ndim == 1 else prices[first:]
    changes = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
    for begin, end in reversed(list(pairwise([0, *changes.tolist(), periods]))):
        now = np.where(seats > 0, rows[begin], np.inf)
        step_back(
            *network, now, first + begin, seat_start, published, deltas, empty, table[begin:end]
        )
    return LegValues(table, seat_start, empty + np.add.reduceat(deltas, seat_start[:-1]))
