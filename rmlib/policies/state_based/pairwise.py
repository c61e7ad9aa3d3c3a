"""The decomposition over pairs of resources.

The value of a state is taken as the sum of the single resources' values V^i, plus for each chosen
pair the correction V^ik - V^i - V^k. A product costs the fall in that sum when it is sold.
"""

from typing import Literal, TypeAlias

import numpy as np

from rmlib.bounds.given_prices import GivenPrices, price_array
from rmlib.bounds.results import price_series
from rmlib.errors import require_amount, require_option
from rmlib.model.network import Network
from rmlib.policies.base import Policy, Ties, tie_shift
from rmlib.policies.control import Control
from rmlib.policies.prices.cdlp_prices import CdlpPrices
from rmlib.policies.state_based.joint_tables import joint_values
from rmlib.recursions.pair_values import shared_demand, solve_pairs
from rmlib.recursions.resource_values import LegValues, leg_values
from rmlib.recursions.state_kernels import Grid
from rmlib.recursions.state_values import cell_count, grid_of

FEWEST_PERIODS, MOST_PERIODS = 32, 128  # at which a correction is stored
PRICE_ROUNDS = 20

PairPrices: TypeAlias = Literal["consistent", "cdlp"] | GivenPrices


class PairwisePolicy(Policy):
    """`pairs` have a table. In each, the other resources stand at `bid_prices`."""

    def __init__(self, net: Network, prices: PairPrices, megabytes: float, ties: Ties) -> None:
        super().__init__(net, "pairwise")
        require_amount("megabytes", megabytes)
        tie = tie_shift(net, ties)
        pi = _standing_prices(net, prices)
        legs, self.bid_prices = _singles(net, pi), price_series(net, pi)
        room = int(megabytes * 2**20 / 8)
        grids = _chosen_pairs(net, legs, room // min(FEWEST_PERIODS, net.periods))
        self.pairs = tuple(tuple(net.resources[i] for i in grid.resources) for grid in grids)

        ends = np.cumsum([0, *(cell_count(grid.tops) for grid in grids)])
        periods = _stored_periods(net.periods, min(MOST_PERIODS, room // max(ends[-1], 1)))
        values = np.empty(len(periods) * ends[-1])
        parts = np.split(values, len(periods) * ends[1:])[:-1]
        tables = [part.reshape(len(periods), -1) for part in parts]
        solve_pairs(net, grids, pi, periods, tables)
        for grid, table in zip(grids, tables, strict=True):
            first, second = (
                legs.seats.after(periods, i)[:, : top + 1].cumsum(axis=1)
                for i, top in zip(grid.resources, grid.tops, strict=True)
            )
            cube = table.reshape(len(periods), *(grid.tops + 1))
            cube -= first[:, :, None]
            cube -= second[:, None, :]
        self.opening = Control(
            np.zeros((1, len(net.resources))),
            tie=tie,
            seats=legs.seats,
            joint=joint_values(net, grids, periods, values),
        )


def pairwise(
    net: Network, prices: PairPrices = "consistent", *, megabytes: float = 512, ties: Ties = "open"
) -> PairwisePolicy:
    """The decomposition, corrected by a joint dynamic program for each pair that matters.

    Pairs that compete in a market or are sold together are taken, the most promising first, while
    their tables fit into `megabytes`. Outside its pair a resource stands at a fixed price: by
    default what its own program charges for its first sale, which loses less than "cdlp". Of
    given prices that change over time, the first period's count.
    """
    return PairwisePolicy(net, prices, megabytes, ties)


def _standing_prices(net: Network, prices: PairPrices) -> np.ndarray:
    if not isinstance(prices, str):
        return np.atleast_2d(price_array(net, prices))[0]
    require_option("prices", prices, ("consistent", "cdlp"))
    pi = CdlpPrices(net).prices(1, np.array([net.capacity]))[0]
    for _ in range(PRICE_ROUNDS if prices == "consistent" else 0):
        # Half steps, because resources that are sold together would push each other to and fro.
        pi = (pi + _last_units(_singles(net, pi))) / 2
    return pi


def _singles(net: Network, prices: np.ndarray) -> LegValues:
    return leg_values(net, prices, net.capacity, clock="network")


def _last_units(legs: LegValues) -> np.ndarray:
    """What each resource's own program charges for its first sale."""
    return np.maximum(legs.table[0, legs.seat_start[1:] - 1], 0.0)


def _chosen_pairs(net: Network, legs: LegValues, cells: int) -> list[Grid]:
    """By shared demand and the worth of the two resources' units, for each cell of the table."""
    pairs, shared = shared_demand(net)
    sizes = (np.minimum(net.capacity, net.periods)[pairs] + 1).prod(axis=1)
    promise = shared * np.sqrt(_last_units(legs))[pairs].prod(axis=1) / sizes
    chosen = []
    for k in np.argsort(-promise, kind="stable"):
        if promise[k] > 0 and sizes[k] <= cells:
            chosen.append(grid_of(net, pairs[k]))
            cells -= sizes[k]
    return chosen


def _stored_periods(periods: int, count: int) -> np.ndarray:
    """Closer together towards the end, where the values change fastest."""
    if count >= periods:
        return np.arange(periods)
    left = np.linspace(0, 1, max(count, 2)) ** 2
    return np.unique(np.round((periods - 1) * (1 - left))).astype(np.int64)
