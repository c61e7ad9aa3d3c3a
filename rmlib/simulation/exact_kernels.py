"""One period of a built-in policy, carried forward over the chances of all states."""

import numpy as np

from rmlib.assortment.choice_kernels import market_sales
from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import inner_kernel, kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.policies.control import Control
from rmlib.policies.decision_kernels import decide
from rmlib.recursions.state_kernels import Grid, next_cell


@kernel
def carry_forward(
    d: Demand, w: Scratch, s: Supply, c: Control, g: Grid, capacity: np.ndarray, period: int,
    markets: np.ndarray, rates: np.ndarray, chances: np.ndarray, floor: float,
    first: int, last: int,
) -> tuple[float, np.ndarray]:  # fmt: skip
    """The revenue from cells `first` to `last`, and the chances of the cells up to `last` after it.

    Cells whose chance is below `floor` are skipped.
    """
    units, seats = first // g.strides % (g.tops + 1), capacity.copy()
    untracked, lowest = capacity[g.resources] - g.tops, max(first - g.drops.max(), 0)
    after, count = np.zeros(last - lowest), len(s.fares)
    fares, sales, offer = np.zeros(count), np.zeros(count), np.zeros(count, np.bool_)
    revenue = 0.0
    for cell in range(first, last):
        chance = chances[cell]
        if chance > floor:
            for axis in range(len(units)):
                seats[g.resources[axis]] = untracked[axis] + units[axis]
            after[cell - lowest] += chance
            revenue += chance * _sell(
                d, w, s, c, g, period, markets, rates, seats, fares, offer, sales, chance,
                cell - lowest, after,
            )  # fmt: skip
        next_cell(g, units)
    return revenue, after


@inner_kernel
def _sell(
    d: Demand, w: Scratch, s: Supply, c: Control, g: Grid, period: int, markets: np.ndarray,
    rates: np.ndarray, seats: np.ndarray, fares: np.ndarray, offer: np.ndarray, sales: np.ndarray,
    chance: float, cell: int, after: np.ndarray,
) -> float:  # fmt: skip
    revenue = 0.0
    for market in markets:
        decide(d, w, s, c, market, period, 0, rates, seats, fares, offer)
        market_sales(d, market, rates, offer, sales)
        for k in range(d.product_start[market], d.product_start[market + 1]):
            product = d.products[k]
            if sales[product] > 0:
                revenue += sales[product] * s.fares[product]
                after[cell] -= chance * sales[product]
                after[cell - g.drops[product]] += chance * sales[product]
    return revenue
