"""Matching resources in pairs, and solving each pair's program at a cost that its size allows."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import ive

from rmlib.compiled.packed import demand_of, supply_of
from rmlib.compiled.seat_table import PairTable, clocks_of
from rmlib.model.solvable import Solvable
from rmlib.recursions.expected_shows import REACH, Stepped, overbooking_of, steps_taken
from rmlib.recursions.matched_kernels import Nodes, Program, carry_back
from rmlib.recursions.pair_kernels import BOTH, LISTED, NEITHER, SEARCHED, SOLD_OUT, Pair
from rmlib.recursions.pair_values import market_kinds
from rmlib.recursions.resource_values import kernel_arguments
from rmlib.recursions.state_values import grid_of
from rmlib.recursions.stretches import smoothed, stretch_starts, stretches_of
from rmlib.recursions.work import (
    CELL_STEP,
    FEWEST_NODES,
    ChosenPairs,
    MatchedWork,
    likely_units,
    matched_work,
    promising_pairs,
)
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline
from rmlib.solving.matrices import ragged, sums
from rmlib.solving.workers import progress, threads

LEAST_SHARED = 0.02  # sales in common, for each unit of the smaller resource
LEAST_WORTH = 1e-3  # of a unit, in the mean fares of the resource's products
MOST_CELLS, PAIR_SECONDS = 2_000_000, 10.0  # of one pair, in the longest steps
ALL_SECONDS = 100.0  # of all pairs; with less to do, the steps grow shorter
EXACT_SECONDS = 0.05  # below these, a pair is solved in every state and period
MOST_NODES = 256
NEGLIGIBLE = 1e-4  # in usual fares
CHECKPOINTS, POLICY_STRETCHES = 40, 16
TABLE_BYTES = 200 * 2**20  # within which a policy's knots grow closer

# What a sale earns a pair: by stretch and product, for each expected show; and by product, the
# pair's part of what else it brings, such as a fare that a lost booking forfeits.
Earnings = tuple[np.ndarray, np.ndarray]


def matching(net: Solvable, worth: np.ndarray, stretches: int = 1) -> ChosenPairs:
    """The disjoint pairs with the most likely gain, of those that are not too large."""
    pairs, shared, promise = promising_pairs(net, worth)
    whole = promise.sum()
    units = likely_units(net)[pairs]
    scarce = worth * net.incidence.sum(axis=1) > LEAST_WORTH * (net.incidence @ net.fares)
    good = scarce[pairs].all(axis=1) & (units.min(axis=1, initial=1) > 0)
    good &= (shared >= LEAST_SHARED * units.min(axis=1)) & (units.prod(axis=1) <= MOST_CELLS)
    pairs, promise = pairs[good], promise[good]
    seconds = matched_work(net, pairs).seconds(stretches + len(net.block_rates) - 1)
    pairs, promise, seconds = (each[seconds <= PAIR_SECONDS] for each in (pairs, promise, seconds))
    if not len(pairs):
        return ChosenPairs(pairs, 0.0)
    taken = cp.Variable(len(pairs), boolean=True)
    once = sums(list(pairs), len(worth)).T @ taken <= 1
    highs.solve(cp.Problem(cp.Maximize(promise / promise.max() @ taken), [once]), mip_rel_gap=1e-3)
    order = np.argsort(-promise / seconds, kind="stable")
    order = order[np.asarray(taken.value)[order] > 0.5]
    order = order[np.cumsum(seconds[order]) <= ALL_SECONDS]
    return ChosenPairs(pairs[order], promise[order].sum() / whole)


def solve_matched(
    net: Solvable, pairs: np.ndarray, starts: np.ndarray,
    earnings: Callable[[np.ndarray], Earnings], deadline: Deadline, keep: bool = False,
) -> tuple[np.ndarray, PairTable]:  # fmt: skip
    """By pair, at least its value at the start, or NaN if time ran out; and its table.

    `earnings(pair)` has a row from each of `starts` (periods from 0) on.
    With `keep` the table is filled, for a policy. The values are then rough, and no bound.
    """
    knots = _knots(likely_units(net)[pairs])
    table, checkpoints = _empty_table(net, pairs if keep else pairs[:0], knots)
    if keep:
        net = smoothed(net, stretch_starts(net, POLICY_STRETCHES))
    stretches = stretches_of(net, starts)
    work = matched_work(net, pairs)
    step = (1 + keep) * (work.seconds(1).sum() / ALL_SECONDS) ** (1 / 6)

    def solve(k: int) -> float:
        if deadline.passed:
            return np.nan
        tops, costs = likely_units(net)[pairs[k]], np.zeros((0, 0, 0, 3), np.float32)
        if keep:
            last = knots.searchsorted(tops)
            tops, costs = knots[last], np.zeros((CHECKPOINTS, *(last + 1), 3), np.float32)
        values, gains = np.zeros((2, *(tops + 1)))
        program = Program(
            values, gains, np.ones(2, np.int64), net.capacity[pairs[k]], np.full(2, SOLD_OUT), 0.0,
            step, checkpoints[k] if keep else np.zeros(0), knots, costs,
        )  # fmt: skip
        if keep:
            program.capacity[:] = np.maximum(program.capacity, tops)
        own = MatchedWork(*(each[k] for each in work))
        value = _solve(net, pairs[k], stretches, earnings(pairs[k]), program, own, deadline)
        if keep:
            first, cells = table.layout[k, 4], costs[0].size // 3
            table.costs[:, first : first + cells] = costs.reshape(CHECKPOINTS, cells, 3)
        return value

    with threads() as pool:
        values = pool.map(solve, range(len(pairs)))
        return np.array(list(progress(values, "pairs", len(pairs), quiet_start=True))), table


def _solve(
    net: Solvable, pair: np.ndarray, stretches: tuple[np.ndarray, np.ndarray], earnings: Earnings,
    program: Program, work: MatchedWork, deadline: Deadline,
) -> float:  # fmt: skip
    (edges, rows), (demand, scratch, supply, timeline, arrays) = stretches, kernel_arguments(net)
    exact = work.cells * net.periods * (work.tabulated + work.untabulated) < EXACT_SECONDS
    # Half as long for the nodes as for the states, but no more nodes than a quarter of those.
    states = work.cells * work.steps / min(program.step, 1) / len(rows)
    count = np.sqrt(states * min(CELL_STEP / work.tabulated / 2, 0.25))
    tabulate = not exact and states > 4 * FEWEST_NODES**2
    parts, paces = _parts(net, pair, tabulate)
    (shares, part), bands, noise = earnings, net.bands, overbooking_of(net).noise
    fares = shares[:, parts[0].grid.needs > 0]
    if isinstance(net, Stepped):
        own = np.flatnonzero(parts[0].grid.needs[bands.product])
        product = bands.product[own]
        rest = bands.fares[own] / bands.shows[own] - net.fares[product]
        fares = shares[:, product] + part[product] * rest
        _set_last_values(net, pair, program)
    if not (fares > 0).any():
        fares = np.ones(1)
    usual = float(np.median(fares[fares > 0]))
    nodes = _nodes(usual, fares.max(), count) if tabulate else Nodes(np.zeros(0), 0)
    program = (
        program._replace(step=0.0) if exact else program._replace(negligible=NEGLIGIBLE * usual)
    )
    allowance = 0.0
    for stretch in reversed(range(len(rows))):
        if deadline.passed:
            return np.nan
        begin, end = edges[stretch : stretch + 2].tolist()
        block, earned = timeline.block[begin], shares[rows[stretch]].copy()
        if net.overbooks:
            supply = supply_of(net, begin)
            earned = supply.shows * earned + part * (supply.fares - supply.shows * net.fares)
            if end == net.block_edges[block + 1]:
                _smooth(program, noise[block, pair])
        step = parts, timeline.rates[block], nodes, program, begin, end, max(paces[block], 1e-100)
        allowance += carry_back(demand, scratch, supply._replace(fares=earned), arrays, *step)
    if isinstance(net, Stepped):
        return net.step * (_opening_value(net, pair, parts[0].grid.needs, program) + allowance)
    return float(program.values[tuple(program.kept)] + allowance)


def _set_last_values(net: Stepped, pair: np.ndarray, program: Program) -> None:
    """Each resource pays for its own excess."""
    program.beyond[:] = np.minimum(net.beyond[pair], SOLD_OUT)
    for axis, resource in enumerate(pair):
        ending, size = net.endings[resource], program.values.shape[axis]
        worth, sides = (
            np.pad(ending, (1, size - 1 - len(ending))),
            (slice(None), None)[:: 1 - 2 * axis],
        )
        program.values[:] += (worth.cumsum() - worth.sum())[sides]
        program.kept[axis] = min(len(ending) + 1, size - 1)
        if len(program.costs):
            program.costs[0, :, :, axis] = worth[program.knots[: program.costs.shape[1 + axis]]][
                sides
            ]


def _smooth(program: Program, variances: np.ndarray) -> None:
    """The mean values after a random walk of each resource's units. Past an end they run on."""
    for axis in np.flatnonzero(variances > 0):
        values, kept = (
            (program.values.T, program.kept[::-1]) if axis else (program.values, program.kept)
        )
        reach = int(REACH * np.sqrt(variances[axis])) + 2
        top, kept[0] = kept[0], min(kept[0] + reach, len(values) - 1)
        live = values[: kept[0] + 1, : kept[1] + 1]
        live[top:] = live[top]
        chances = ive(np.arange(-reach, reach + 1), variances[axis])
        wide = np.pad(live, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
        live[:] = convolve1d(wide, chances / chances.sum(), axis=0)[reach:-reach]


def _opening_value(net: Stepped, pair: np.ndarray, needs: np.ndarray, program: Program) -> float:
    """The mean over the steps that the bookings on hand take, of one resource or of both."""
    *alone, both = (steps_taken(net, np.flatnonzero(needs == kind)) for kind in range(1, BOTH + 1))
    live, value = program.values[: program.kept[0] + 1, : program.kept[1] + 1], 0.0
    for shared in np.flatnonzero(both):
        chances = []
        for axis, taken in enumerate(alone):
            left = net.capacity[pair[axis]] - shared - np.arange(len(taken))
            chances.append(np.bincount(left.clip(0, program.kept[axis]), taken, live.shape[axis]))
            value += both[shared] * program.beyond[axis] * (taken @ np.minimum(left, 0))
        value += both[shared] * (chances[0] @ live @ chances[1])
    return value


def _parts(
    net: Solvable, pair: np.ndarray, tabulate: bool
) -> tuple[tuple[Pair, Pair, Pair], np.ndarray]:
    """`carry_back`'s parts, and its pace by block."""
    grid, demand = grid_of(net, pair), demand_of(net)
    kinds = market_kinds(net, grid)
    both = np.maximum.reduceat(grid.needs[demand.products], demand.product_start[:-1]) == BOTH
    met = np.flatnonzero(kinds != NEITHER)
    part = (
        np.where(both, np.where(kinds == BOTH, 1, 2), 0)[met] if tabulate else np.full(len(met), 2)
    )
    rest = np.zeros(len(kinds), bool), np.zeros(0, np.int64), np.zeros((1, 1, len(net.resources)))
    by_kind = [kinds[met] == kind for kind in range(SEARCHED + 1)]
    apart, together, others = (
        Pair(grid, *ragged([met[each & (part == k)] for each in by_kind]), *rest) for k in range(3)
    )
    # Where customers switch between the two, an interpolated gain can slope with both costs.
    twice = met[(part == 0) & (kinds[met] >= LISTED)]
    segments = np.concatenate([net.markets[market].segments for market in (*met, *twice)])
    return (apart, together, others), net.block_rates[:, segments].sum(axis=1)


def _nodes(usual: float, highest: float, count: float) -> Nodes:
    """About `count` of them, from a cost of 0 to `highest`, and closest below the usual fare."""
    lowest = 2.0 ** np.floor(np.log2(usual / 2))
    per_doubling = np.clip(count, FEWEST_NODES, MOST_NODES) / np.log2(1 + highest / lowest)
    bits = np.finfo(float).nmant - max(round(np.log2(per_doubling)), 0)
    first, last = np.array([lowest, lowest + highest]).view(np.int64) >> bits
    return Nodes((np.arange(first, last + 2) << bits).view(float), bits)


def _knots(tops: np.ndarray) -> np.ndarray:
    """The units left at which a table holds costs. Costs bend over about √units, and so do they."""
    for closeness in (128, 32, 16, 8):
        squares = np.arange(np.sqrt(closeness * tops.max(initial=0)) + 2) ** 2
        knots = np.unique(np.ceil(squares / closeness)).astype(np.int64)
        if 12 * CHECKPOINTS * (knots.searchsorted(tops) + 1).prod(axis=1).sum() <= TABLE_BYTES:
            break
    return knots


def _empty_table(
    net: Solvable, pairs: np.ndarray, knots: np.ndarray
) -> tuple[PairTable, list[np.ndarray]]:
    """With, for each pair, how many periods lie before each of its checkpoints."""
    if not len(pairs):
        return PairTable(), []
    tops, pair = likely_units(net)[pairs], np.full(len(net.resources), -1)
    pair[pairs] = np.arange(len(pairs))[:, None]
    shapes = knots.searchsorted(tops) + 1
    ends = np.cumsum(shapes.prod(axis=1))
    layout = np.column_stack([pairs, tops, ends - shapes.prod(axis=1), shapes[:, 1]])
    position = np.interp(np.arange(tops.max() + 1), knots, np.arange(len(knots)))
    by_block = clocks_of(net).pace[:, pairs].sum(axis=2) * np.diff(net.block_edges)[:, None]
    # The constant keeps the clock running through periods in which nobody comes.
    left = np.cumsum(np.vstack([np.zeros(len(pairs)), by_block[::-1] + 1e-9]), axis=0)
    scale = (CHECKPOINTS - 1) ** 2 / left[-1]
    checkpoints = [
        np.interp(np.arange(CHECKPOINTS) ** 2 / each, clock, net.block_edges[::-1])
        for each, clock in zip(scale, left.T, strict=True)
    ]
    costs = np.zeros((CHECKPOINTS, ends[-1], 3), np.float32)
    return PairTable(costs, pair, layout, position, scale), checkpoints
