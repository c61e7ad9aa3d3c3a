"""A pair's dynamic program at real size, by three shortcuts that can only raise its values.

- The gain G is convex in the costs, so interpolating it between nodes overstates it.
- Units that are worth next to nothing are left out. The last one kept stands for any number.
- A step of n periods adds n G(V). Unlike one resource's, a pair's gain can rise within a step,
  where units are worth more together than apart. By convexity, (n - 1) / 2 times the largest rise
  in any state covers that, and `carry_back` returns the sum of these allowances.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.recursions.envelope_kernels import EnvelopeArrays
from rmlib.recursions.pair_kernels import (
    BOTH,
    FIRST,
    SECOND,
    Pair,
    PairGain,
    add_gains,
    pair_gain,
    unit_costs,
)


class Nodes(NamedTuple):
    """The costs at which a gain is tabulated. With none, it is computed in every state.

    A node is a float with its last `bits` bits at 0, less the lowest such. So they lie evenly
    within each doubling, whatever the fares' spread, and a cost's own bits say where it falls.
    """

    levels: np.ndarray  # those floats
    bits: int


class Tables(NamedTuple):
    """A stretch's gains between the nodes, and room to look a row of states up in them."""

    surface: np.ndarray
    line: np.ndarray
    nodes: Nodes
    levels: np.ndarray  # by kind less 1: the costs, plus the lowest node's level
    bits: np.ndarray  # the same memory, as integers


class Program(NamedTuple):
    """A pair's values, changed in place as they are carried back."""

    values: np.ndarray  # by the units left of each resource
    gains: np.ndarray  # likewise: those of the last step
    kept: np.ndarray  # by axis: the most units that count so far
    capacity: np.ndarray  # by axis
    beyond: np.ndarray  # by axis: what a unit past the last costs
    negligible: float  # a unit's worth
    step: float  # what a step may sell, once every unit counts; but never more than one unit
    checkpoints: np.ndarray  # how many periods lie before each, falling
    knots: np.ndarray  # the units left at which they hold costs
    costs: np.ndarray  # by checkpoint, each axis's knot, and kind less 1


@kernel
def carry_back(
    demand: Demand, scratch: Scratch, supply: Supply, arrays: EnvelopeArrays,
    parts: tuple[Pair, Pair, Pair], rates: np.ndarray, nodes: Nodes, program: Program, begin: int,
    end: int, pace: float,
) -> float:  # fmt: skip
    """Carry the values back from period `end` to `begin`. Return what a bound must add to them.

    The `parts` hold the markets that never need both resources at once, those that need nothing
    else, and the rest, which are not tabulated. The gain's slopes in the costs sum to at most
    `pace`, so a step of up to 1 / `pace` periods makes no unit cost less than nothing.
    """
    free = parts[0].others[0]
    apart, together, rest = [
        pair_gain(demand, scratch, supply, arrays, part, rates, free, free) for part in parts
    ]
    surface = _surface(demand, scratch, arrays, apart, nodes.levels)
    line_levels = nodes.levels if len(parts[1].markets) else nodes.levels[:0]
    line = _line(demand, scratch, arrays, together, line_levels)
    values, kept, width = program.values, program.kept, program.values.shape[1]
    costs, levels, gains = np.zeros((4, width)), np.zeros((3, width)), np.zeros(width)
    tables = Tables(surface, line, nodes, levels, levels.view(np.uint64))
    allowance, earlier = (end - begin) * (apart.constant + together.constant + rest.constant), 0
    while end > begin or earlier > 1:  # a last step of no length checks the one before
        counted = np.sqrt((kept[0] + 1) * (kept[1] + 1) / values.size)  # small steps are cheap
        length = int(min(max(min(program.step * counted, 1.0) / pace, 1.0), end - begin))
        rises = np.zeros(kept[1] + 1)
        _step(
            demand, scratch, arrays, tables, rest, len(parts[2].markets) > 0, program, costs,
            gains[: len(rises)], float(length), rises,
        )  # fmt: skip
        allowance += max(earlier - 1, 0) / 2 * rises.max()
        end, earlier = end - length, length
        _store(program, end, end + length)
        _widen(values, program.gains, kept, 0, program.negligible)
        _widen(values.T, program.gains.T, kept, 1, program.negligible)
    return allowance


@inner_kernel
def _step(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, tables: Tables, rest: PairGain,
    has_rest: bool, program: Program, costs: np.ndarray, gains: np.ndarray, length: float,
    rises: np.ndarray,
) -> None:  # fmt: skip
    """`rises` receives, by column, how far a gain lies above the last step's at most."""
    values, (rows, columns) = program.values, program.kept
    for units in range(rows, -1, -1):  # so that the row below is still old
        here, last = values[units], program.gains[units]
        below = here if units == rows < program.capacity[0] else values[max(units - 1, 0)]
        unit_costs(here, below, units == 0, program.beyond[0], program.beyond[1], costs, gains)
        if columns < program.capacity[1]:
            costs[SECOND, columns], costs[BOTH, columns] = 0.0, costs[FIRST, columns]
        if len(tables.surface):
            _look_up(tables, costs, gains)
        if has_rest:
            add_gains(demand, scratch, arrays, rest, costs, gains)
        for y in range(len(gains)):
            rises[y] = max(rises[y], gains[y] - last[y])
        for y in range(len(gains)):
            gain = last[y] = gains[y]
            here[y] += length * gain


@kernel
def _surface(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, gain: PairGain, levels: np.ndarray
) -> np.ndarray:
    """Between nodes the gain is a + b u + c v + d u v, in the levels u and v of the two costs."""
    count = len(levels)
    at, costs = np.zeros((count, count)), np.zeros((4, count))
    terms = np.zeros((max(count - 1, 0) ** 2, 4))
    for i in range(count):
        for j in range(count):
            costs[FIRST, j], costs[SECOND, j] = levels[i] - levels[0], levels[j] - levels[0]
        add_gains(demand, scratch, arrays, gain, costs, at[i])
    for i in range(count - 1):
        u, per_u = levels[i], 1 / (levels[i + 1] - levels[i])
        for j in range(count - 1):
            v, per_v, k = levels[j], 1 / (levels[j + 1] - levels[j]), i * (count - 1) + j
            b, c = (at[i + 1, j] - at[i, j]) * per_u, (at[i, j + 1] - at[i, j]) * per_v
            d = ((at[i + 1, j + 1] - at[i, j + 1]) * per_u - b) * per_v
            terms[k, 0] = at[i, j] - b * u - c * v + d * u * v
            terms[k, 1], terms[k, 2], terms[k, 3] = b - d * v, c - d * u, d
    return terms.ravel()


@kernel
def _line(
    demand: Demand, scratch: Scratch, arrays: EnvelopeArrays, gain: PairGain, levels: np.ndarray
) -> np.ndarray:
    """Between nodes the gain is a + b u, in the level u of what both units cost."""
    at, costs, terms = np.zeros(len(levels)), np.zeros((4, len(levels))), np.zeros(2 * len(levels))
    for i in range(len(levels)):
        costs[BOTH, i] = levels[i] - levels[0]
    add_gains(demand, scratch, arrays, gain, costs, at)
    for i in range(len(levels) - 1):
        slope = (at[i + 1] - at[i]) / (levels[i + 1] - levels[i])
        terms[2 * i], terms[2 * i + 1] = at[i] - slope * levels[i], slope
    return terms


@inner_kernel
def _look_up(tables: Tables, costs: np.ndarray, gains: np.ndarray) -> None:
    """A cost past the last node counts as that node's, and so gains more."""
    surface, line, nodes, levels, bits = tables
    one, two, three, shift = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(nodes.bits)
    lowest, highest = nodes.levels[0], np.nextafter(nodes.levels[-1], 0.0)
    levels[0, 0] = lowest
    start, count = bits[0, 0] >> shift, np.uint64(len(nodes.levels) - 1)
    for kind in range(BOTH if len(line) else SECOND):
        cost, level = costs[kind + 1], levels[kind]
        for y in range(len(gains)):
            level[y] = min(max(cost[y] + lowest, lowest), highest)
    u, v, w, u_bits, v_bits, w_bits = levels[0], levels[1], levels[2], bits[0], bits[1], bits[2]
    origin = start * count + start
    for y in range(len(gains)):
        k = ((u_bits[y] >> shift) * count + (v_bits[y] >> shift) - origin) << two
        slope = surface[k + one] + surface[k + three] * v[y]
        gains[y] = surface[k] + surface[k + two] * v[y] + slope * u[y]
    for y in range(len(gains) if len(line) else 0):
        k = ((w_bits[y] >> shift) - start) << one
        gains[y] += line[k] + line[k + one] * w[y]


@inner_kernel
def _widen(
    values: np.ndarray, gains: np.ndarray, kept: np.ndarray, axis: int, negligible: float
) -> None:
    """Count one more unit of the resource along the rows, once its last is worth something."""
    top, worth = kept[axis], 0.0
    for y in range(kept[1 - axis] + 1 if top + 1 < len(values) else 0):
        worth = max(worth, values[top, y] - values[top - 1, y])
    if worth > negligible:
        kept[axis] += 1
        for y in range(kept[1 - axis] + 1):
            values[top + 1, y], gains[top + 1, y] = values[top, y], gains[top, y]


@inner_kernel
def _store(program: Program, begin: int, end: int) -> None:
    """Write the checkpoints that lie in the step just taken."""
    for checkpoint, period in enumerate(program.checkpoints):
        if begin <= period < end:
            costs, back = program.costs[checkpoint], period - begin
            for i in range(costs.shape[0]):
                for j in range(costs.shape[1]):
                    x, y = program.knots[i], program.knots[j]
                    here = _value(program, x, y, back)
                    first = here - _value(program, x - 1, y, back)
                    second = here - _value(program, x, y - 1, back)
                    costs[i, j, 0], costs[i, j, 1] = first, second
                    costs[i, j, 2] = here - _value(program, x - 1, y - 1, back) - first - second


@inner_kernel
def _value(program: Program, x: int, y: int, back: float) -> float:
    x, y = min(max(x, 0), program.kept[0]), min(max(y, 0), program.kept[1])
    return program.values[x, y] - back * program.gains[x, y]
