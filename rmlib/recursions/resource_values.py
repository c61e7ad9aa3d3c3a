"""The seat values of the decomposition: one dynamic program per resource."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rmlib.assortment.scratch import Scratch, scratch_for
from rmlib.compiled.packed import Demand, Supply, Timeline, demand_of, supply_of, timeline_of
from rmlib.compiled.seat_table import SeatTable, clocks_of
from rmlib.errors import InputError, require_option
from rmlib.model.solvable import Solvable
from rmlib.recursions.envelope_kernels import EnvelopeArrays, envelope_arrays
from rmlib.recursions.expected_shows import Stepped, overbooking_of, spare_units
from rmlib.recursions.resource_kernels import PriceScenarios, gains_at_prices, solve_resources
from rmlib.recursions.stretches import stretches_of
from rmlib.solving.entry import entry
from rmlib.solving.workers import in_shares

Clock = Literal["auto", "network", "own"]

MAX_TABLE_BYTES = 4 * 2**30
MAX_CELL_STEPS = 10**11  # a few minutes of one core
FULL_TABLE_CELLS = 12_000_000  # periods times seats, up to which "auto" keeps every period
CHECKPOINTS = 64
STEP_SALES = 0.1, 0.5  # the most that a step sells: as a rule, and on a very large resource
RESOURCE_CELL_STEPS = 2 * 10**7  # past which a resource counts as very large
MOST_PRICE_ROWS = 256  # on own clocks, prices by period are read at this many periods


@dataclass(frozen=True, eq=False)
class LegValues:
    """`table` and `seat_start` are those of `seats`, which says how to read them."""

    table: np.ndarray
    seat_start: np.ndarray
    values: np.ndarray  # by resource: V at the first period, with all its seats
    seats: SeatTable = field(default_factory=SeatTable)


@entry()
def leg_values(
    net: Solvable, prices: np.ndarray, seats: np.ndarray, first: int = 0, published: bool = False,
    clock: Clock = "auto",
) -> LegValues:  # fmt: skip
    """The table from period `first` (counted from 0) on, for prices by resource (and period).

    A network that overbooks is given `in_steps`, and its `values` are no bound.
    """
    table = empty_table(net, seats, first, clock)
    scenarios = _single_scenario(net, prices, table)
    scenarios.prices[..., seats == 0] = np.inf
    gains = gains_at_prices(*kernel_arguments(net), scenarios)
    values = fill_table(net, table, scenarios, gains if published else None)
    # V is concave, so a seat without a column adds no more than the last one with.
    values += (seats - np.diff(table.seat_start) + 1) * opening_values(table)
    values += gains @ np.diff(scenarios.edges)
    return LegValues(table.values, table.seat_start, values, table)


def empty_table(
    net: Solvable, seats: np.ndarray, first: int = 0, clock: Clock = "auto"
) -> SeatTable:
    """Seats past one more than the periods left are worth nothing, and have no column."""
    require_option("clock", clock, ("auto", "network", "own"))
    rows = net.periods - first
    columns = np.minimum(seats, rows + 1 + spare_units(net)) + 1
    if clock == "network" or (clock == "auto" and rows * int(columns.sum()) <= FULL_TABLE_CELLS):
        table, work = SeatTable(first=first), 0.0
    else:
        customers = clocks_of(net).customers(first - 1)
        columns = np.minimum(columns, most_customers(customers) + spare_units(net))
        rows, scale = CHECKPOINTS, (CHECKPOINTS - 1) ** 2 / np.maximum(customers, 1e-100)
        table = SeatTable(first=first, scale=scale, clocks=clocks_of(net))
        work = columns @ customers
    size = 8 * rows * int(columns.sum())
    if size > MAX_TABLE_BYTES or work / STEP_SALES[1] > MAX_CELL_STEPS:
        cost = f"{size / 2**30:,.1f} GB" if size > MAX_TABLE_BYTES else "too many steps"
        raise InputError(
            f"The table of seat values is too large: {columns.sum():,} seats over "
            f"{net.periods - first:,} periods would take {cost}. Use "
            + ('clock="own", ' if clock == "network" else "")
            + "rm.policies.bid_price with re-solves, or rm.bounds.cdlp, which need no such table."
        )
    seat_start = np.cumsum([0, *columns])
    return table._replace(values=np.zeros((rows, seat_start[-1])), seat_start=seat_start)


def most_customers(expected: np.ndarray) -> np.ndarray:
    """No run of luck brings as many customers as this."""
    return (expected + 8 * np.sqrt(expected)).astype(np.int64) + 20


def fill_table(
    net: Solvable,
    table: SeatTable,
    scenarios: PriceScenarios,
    boundary_gains: np.ndarray | None = None,
) -> np.ndarray:
    """Solve every resource's program into the table. Return `solve_resources`'s surplus."""
    surplus = np.zeros(len(net.resources))
    gains = np.zeros(0) if boundary_gains is None else boundary_gains
    rest = step_sales(table), gains, table, surplus

    def solve(resources: np.ndarray) -> None:
        solve_resources(*kernel_arguments(net), scenarios, overbooking_of(net), resources, *rest)

    in_shares(solve, len(surplus), threaded=len(table.scale) > 0 or scenarios.prices.shape[1] > 1)
    return surplus


def kernel_arguments(net: Solvable) -> tuple[Demand, Scratch, Supply, Timeline, EnvelopeArrays]:
    """What the recursions' kernels take first. Each thread needs its own."""
    arrays = envelope_arrays(net.fares)
    return demand_of(net), scratch_for(net), supply_of(net), timeline_of(net), arrays


def step_sales(table: SeatTable) -> np.ndarray:
    """By resource: the most that one step may sell, or 0 where each step is a period."""
    if not len(table.scale):
        return np.zeros(len(table.seat_start) - 1)
    cells = np.diff(table.seat_start) * table.clocks.customers(table.first - 1)
    return np.clip(cells / RESOURCE_CELL_STEPS, *STEP_SALES)


def opening_values(table: SeatTable) -> np.ndarray:
    """By resource: what the last unit with a column is worth at the start."""
    return table.values[-1 if len(table.scale) else 0, table.seat_start[1:] - 1]


def first_sale(net: Solvable, table: SeatTable) -> np.ndarray:
    """By resource: what its first sale costs, after the bookings on hand."""
    if not isinstance(net, Stepped):
        return opening_values(table)
    units = np.maximum(np.ceil(net.origin + net.whole.room / net.step - 1e-6), 1).astype(np.int64)
    columns = np.minimum(table.seat_start[:-1] + units, table.seat_start[1:] - 1)
    return table.values[-1 if len(table.scale) else 0, columns]


def _single_scenario(net: Solvable, prices: np.ndarray, table: SeatTable) -> PriceScenarios:
    rows = prices[None] if prices.ndim == 1 else prices[table.first :]
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    if len(table.scale) and len(starts) > MOST_PRICE_ROWS:
        starts = starts[np.arange(MOST_PRICE_ROWS) * len(starts) // MOST_PRICE_ROWS]
    return scenarios_of(net, starts + table.first, rows[starts][:, None, :].astype(float))


def scenarios_of(net: Solvable, starts: np.ndarray, prices: np.ndarray) -> PriceScenarios:
    """Row k of `prices` holds from period `starts[k]` (counted from 0) on."""
    return PriceScenarios(*stretches_of(net, starts), prices)


def fixed_scenario(net: Solvable, prices: np.ndarray) -> PriceScenarios:
    """One price for each resource throughout. It is infinite for one without capacity."""
    scenario = np.where(net.capacity > 0, prices, np.inf)
    return scenarios_of(net, np.zeros(1, np.int64), scenario.reshape(1, 1, -1))
