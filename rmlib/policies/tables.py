"""Playing tables of controls: seat values with or without adjusted fares, or closing levels."""

import math

import numpy as np
import pandas as pd

from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.model.solvable import Solvable
from rmlib.policies.seat_values import joint_values
from rmlib.policies.table_rows import TableRows
from rmlib.recursions.state_values import grid_of
from rmlib.simulation.decision_kernels import (
    COVER_PRICES,
    FIXED_OFFERS,
    Control,
    JointValues,
    Overbooked,
)
from rmlib.simulation.ledger import closes_of
from rmlib.simulation.policy import Policy, tie_shift
from rmlib.solving.entry import entry

NEVER_OPEN = 2**62  # a closing level above any capacity
ROUNDING = 1e-9  # in top fares: what a sum of seat values may be off by


class TablePolicy(Policy):
    def __init__(
        self, net: Network, seat_values: pd.DataFrame | None, adjusted_fares: pd.DataFrame | None,
        closing_levels: pd.DataFrame | None, strict: bool = True,
    ) -> None:  # fmt: skip
        super().__init__(net, "loaded tables")
        net = self.net
        if closing_levels is not None:
            self.opening = level_control(net, *_closing_levels(net, closing_levels))
            return
        self.opening = Control(np.zeros((1, len(net.resources))), tie=tie_shift(net, "open"))
        values = np.zeros(0)
        if seat_values is not None:
            joint, over, values = _summed_values(net, seat_values, strict)
            self.opening = self.opening._replace(joint=joint, over=over)
        if adjusted_fares is not None:
            table = TableRows(
                net, "adjusted_fares", adjusted_fares, ["product", "adjusted_fare"], strict
            )
            table.allow("resources", "fare")
            words = [f"product {name!r}" for name in net.products]
            starts, rows = table.in_force(table.positions("product", net.products), words)
            adjusted = table.numbers("adjusted_fare")
            tie = _tie(net, np.append(values, adjusted[~np.isnan(adjusted)]))
            # The kernels compare amounts for a booking, which change wherever a band closes.
            cuts = np.union1d(starts, closes_of(net)[:-1])
            adjusted = adjusted[rows[starts.searchsorted(cuts, "right") - 1]]
            bands = net.bands.at(cuts[:, None])
            hurdles = net.bands.fares[bands] - net.bands.shows[bands] * adjusted
            self.opening = self.opening._replace(
                rule=COVER_PRICES,
                tie=tie * float(net.bands.shows.min()),
                offer_row=_row_by_period(net, cuts),
                hurdles=np.where(np.isnan(adjusted), np.inf, hurdles),
            )


@entry()
def from_tables(
    net: Solvable,
    *,
    seat_values: pd.DataFrame | None = None,
    adjusted_fares: pd.DataFrame | None = None,
    closing_levels: pd.DataFrame | None = None,
) -> Policy:
    """Play tables in the forms of `rm.controls`, as it returns them or as pandas reads its files.

    With both `seat_values` and `adjusted_fares`, a product is open while its adjusted fare covers
    its resources' seat values. Seat values alone give the best offer at the fares net of them, and
    adjusted fares alone meet seat values of 0. With `closing_levels`, a product is open while each
    of its resources has more units left than `closes_at`. A table without a span holds throughout.

    Where bookings can be lost, both amounts are for an expected show. Seat values are read at the
    capacity less the expected shows, to the nearest whole, and the first column also serves below
    it. Closing levels are in capacity less bookings, and may be below 0, or empty for no limit.
    Adjusted fares alone never overbook.

    >>> net = rm.instances.parallel_flights(alpha=0.6)
    >>> levels = rm.controls(net, policy="offer-all").closing_levels
    >>> levels.loc[levels["product"] == "Noon low", "closes_at"] = 12
    >>> policy = rm.policies.from_tables(net, closing_levels=levels)
    >>> policy.offer(1, {"Morning": 0, "Noon": 12, "Evening": 0})
    ('Noon high',)
    """
    if (closing_levels is None) == (seat_values is None and adjusted_fares is None):
        cause = (
            "No table is given."
            if closing_levels is None
            else "Closing levels and prices are two rules, which can contradict each other."
        )
        raise InputError(
            f"{cause} Give closing_levels alone, or else seat_values, adjusted_fares or both."
        )
    return TablePolicy(net, seat_values, adjusted_fares, closing_levels)


def level_control(net: Solvable, starts: np.ndarray, levels: np.ndarray) -> Control:
    """Row k of `levels` holds from period `starts[k]`, with a column for each entry of A."""
    reached = levels >= net.capacity[net.incidence.indices]
    return Control(
        np.zeros((1, len(net.resources))),
        FIXED_OFFERS,
        offers=np.ascontiguousarray(~np.logical_or.reduceat(reached, net.incidence.indptr[:-1], 1)),
        offer_row=_row_by_period(net, starts),
        levels=np.ascontiguousarray(levels, np.int64),
        over=Overbooked(net.denied < np.inf),
    )


def decimals(fares: np.ndarray) -> int:
    """Cents, or more where fares are small, but no more than sums of the largest can hold."""
    positive = fares[fares > 0] if fares.any() else np.ones(1)
    least, most = (math.floor(math.log10(fare)) for fare in (positive.min(), positive.max()))
    return min(max(2, 3 - least), 8 - most)


def _tie(net: Solvable, amounts: np.ndarray) -> float:
    """What keeps a fare open at an equal cost: half the last digit, if the amounts are rounded."""
    step, noise = 10.0 ** -decimals(net.fares), ROUNDING * (float(net.fares.max()) or 1.0)
    is_rounded = np.abs(amounts / step - (amounts / step).round()).max(initial=0) < 1e-4
    return step / 2 if is_rounded else noise


def _row_by_period(net: Solvable, starts: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(starts)), np.diff([0, *starts[1:], net.periods]))


def _summed_values(
    net: Solvable, frame: object, strict: bool
) -> tuple[JointValues, Overbooked, np.ndarray]:
    """Each resource as a group of its own, worth the sum of its seat values; and all the cells."""
    table = TableRows(net, "seat_values", frame, ["resource"], strict)
    columns, resources = table.unit_columns(), table.positions("resource", net.resources)
    starts, rows = table.in_force(resources, [f"resource {name!r}" for name in net.resources])
    levels = np.array([units for units, _ in columns], np.int64)
    if net.overbooks and not (levels <= 0).any():
        raise InputError(
            "seat_values has no column 0 or below. This network can be overbooked, and only the "
            "seat values stop the sales. Add columns down to where one more show costs more than "
            "any fare."
        )
    if strict and not net.overbooks and net.capacity.any() and 1 not in levels:
        raise InputError("seat_values has no column 1, for the worth of the last unit. Add it.")
    cells = np.column_stack([np.zeros(len(resources)), *(table.numbers(c) for _, c in columns)])
    empty = np.isnan(cells)
    needed = np.logical_or.accumulate(~empty[:, ::-1], axis=1)[:, ::-1]
    needed[:, 1:2] |= strict & ((net.capacity[resources, None] > 0) | net.overbooks)
    for k, (_, name) in enumerate(columns, start=1):
        fix = "Give a seat value, 0 or more. Only the cells after a row's last value may be empty."
        table.refuse_rows((cells[:, k] < 0) | (empty[:, k] & needed[:, k]), name, fix)
    cells = pd.DataFrame(cells).ffill(axis=1).to_numpy()
    grids = [grid_of(net, np.array([resource])) for resource in range(len(net.resources))]
    lowest, over, sums = 1, Overbooked(), []
    if net.overbooks:  # cell 1 of each grid stands for the lowest column that can matter
        lowest = max(int(levels[0]), -int((net.held + net.capacity).max()) - net.periods)
        over = Overbooked(net.denied < np.inf, np.full(len(grids), 1.0 - lowest))
        tops = np.maximum(np.minimum(net.capacity, levels[-1]) - lowest + 1, 1)
        grids = [grid._replace(tops=tops[grid.resources]) for grid in grids]
    for own_rows, grid in zip(rows.T, grids, strict=True):
        # Units that can never all be sold have the first such unit's value.
        own_columns = np.append(0, levels.searchsorted(lowest + np.arange(grid.tops[0]), "right"))
        sums.append(cells[np.ix_(own_rows, own_columns)].cumsum(axis=1).ravel())
    joint = joint_values(net, grids, np.arange(len(rows)), np.concatenate(sums))
    return joint._replace(row=_row_by_period(net, starts).astype(float)), over, cells.ravel()


def _closing_levels(net: Solvable, frame: object) -> tuple[np.ndarray, np.ndarray]:
    table = TableRows(net, "closing_levels", frame, ["product", "resource", "closes_at"], True)
    table.allow("remaining")
    products = np.repeat(np.arange(len(net.products)), np.diff(net.incidence.indptr))
    uses = list(zip(products.tolist(), net.incidence.indices.tolist(), strict=True))
    given = table.positions("product", net.products), table.positions("resource", net.resources)
    keys = pd.MultiIndex.from_tuples(uses).get_indexer(pd.MultiIndex.from_arrays(given))
    table.refuse_rows(keys < 0, "resource", "The product does not use it. Correct or drop the row.")
    levels = table.numbers("closes_at")
    if net.overbooks:
        levels = np.where(np.isnan(levels), -NEVER_OPEN, levels)
    bad = ~(levels >= (-np.inf if net.overbooks else 0)) | (levels != levels.round())
    zero = "Below 0 it overbooks." if net.overbooks else "0 keeps the product open."
    table.refuse_rows(bad, "closes_at", f"Give a whole number of units. {zero}")
    words = [f"product {net.products[j]!r} on {net.resources[i]!r}" for j, i in uses]
    starts, rows = table.in_force(keys, words)
    return starts, np.clip(levels, -NEVER_OPEN, NEVER_OPEN).astype(np.int64)[rows]
