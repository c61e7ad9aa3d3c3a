"""Policies from dynamic programs over several resources at once: all of them, or pairs.

With pairs, the value of a state is taken as the sum of the single resources' values V^i, plus for
each chosen pair the correction V^ik - V^i - V^k. A product costs the fall in that sum when sold.
"""

from copy import copy
from typing import Literal, Self, TypeAlias

import numpy as np

from rmlib.bounds.state_based import as_bound
from rmlib.compiled.seat_table import SeatTable, clocks_of
from rmlib.errors import require_amount, require_count, require_option
from rmlib.model.solvable import Solvable
from rmlib.policies.cdlp_prices import CdlpPrices
from rmlib.policies.price_sampling import blend, sampling_for
from rmlib.policies.seat_values import SeatValued, for_recursions, joint_values, margins, overbooked
from rmlib.recursions.matched_values import Earnings, matching, solve_matched
from rmlib.recursions.pair_values import solve_pairs
from rmlib.recursions.resource_kernels import PriceScenarios
from rmlib.recursions.resource_values import (
    empty_table,
    fill_table,
    first_sale,
    fixed_scenario,
    leg_values,
    opening_values,
)
from rmlib.recursions.state_values import cell_count, grid_of, optimal_values
from rmlib.recursions.work import ChosenPairs, pair_seconds, promising_pairs
from rmlib.simulation.decision_kernels import Control
from rmlib.simulation.policy import Ties, tie_shift
from rmlib.solving.deadline import Deadline
from rmlib.solving.entry import policy_method
from rmlib.solving.results import GivenPrices, price_array, price_series

FEWEST_PERIODS, MOST_PERIODS = 32, 128  # at which a correction is stored
PRICE_ROUNDS = 20, 4  # with a table of every period, and on own clocks
SAMPLED_ROUNDS = 4

PairPrices: TypeAlias = Literal["consistent", "cdlp", "sampled"] | GivenPrices


class OptimalPolicy(SeatValued):
    """`bound` is `rm.bounds.optimum`, which comes with the table."""

    def __init__(self, net: Solvable) -> None:
        super().__init__(net, "optimal")
        values = optimal_values(net, True, "rm.policies.pairwise or rm.policies.decomposition")
        self.bound = as_bound(net, values)
        joint = joint_values(net, [values.grid], np.arange(net.periods), values.table.ravel())
        self.opening = Control(np.zeros((1, len(net.resources))), joint=joint)


@policy_method("optimal")
def optimal(net: Solvable) -> OptimalPolicy:
    """The policy that earns `rm.bounds.optimum`. It keeps 8 bytes for each period and state.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.optimal(net)
    >>> round(rm.expected_revenue(net, policy))
    2769
    """
    return OptimalPolicy(net)


class PairwisePolicy(SeatValued):
    """`pairs` have a joint table, in which the other resources are first priced at `bid_prices`."""

    def __init__(
        self, net: Solvable, prices: PairPrices, megabytes: float, ties: Ties, seconds: float,
        weight: float, seed: int,
    ) -> None:  # fmt: skip
        super().__init__(net, "pairwise")
        for name, amount in (("megabytes", megabytes), ("seconds", seconds), ("weight", weight)):
            require_amount(name, amount)
        require_count("seed", seed)
        tie, sampled = tie_shift(net, ties), isinstance(prices, str) and prices == "sampled"
        pi = _standing_prices(net, prices)
        singles, self.bid_prices = leg_values(net, pi, net.capacity).seats, price_series(net, pi)
        chosen = affordable_pairs(net, singles, megabytes, seconds, sampled).pairs
        grids = [grid_of(net, pair) for pair in chosen]
        self.pairs = tuple(tuple(net.resources[i] for i in pair) for pair in chosen)
        ends = np.cumsum([0, *(cell_count(grid.tops) for grid in grids)])
        rows = min(MOST_PERIODS, _room(megabytes, sampled) // max(ends[-1], 1))
        periods = _stored_periods(net.periods, rows)

        def corrections(scenarios: PriceScenarios) -> np.ndarray:
            values = np.empty(len(periods) * ends[-1])
            parts = np.split(values, len(periods) * ends[1:])[:-1]
            tables = [part.reshape(len(periods), -1) for part in parts]
            solve_pairs(net, grids, scenarios, periods, tables, own_clocks=len(singles.scale) > 0)
            return values

        joint = joint_values(net, grids, periods, corrections(fixed_scenario(net, pi)))
        joint = joint._replace(weight=float(weight))
        self.opening = Control(np.zeros((1, len(pi))), tie=tie, seats=singles, joint=joint)
        for draw in range(SAMPLED_ROUNDS if sampled else 0):
            scenarios = sampling_for(net, smooth=False).sample(self, seed, draw)
            fill_table(net, new := empty_table(net, net.capacity), scenarios)
            blend(singles.values, new.values, draw)
            blend(joint.values, corrections(scenarios), draw)

    def reweighted(self, weight: float) -> Self:
        """The same tables, with another weight on the pairs' corrections."""
        require_amount("weight", weight)
        other = copy(self)
        other.trials = None
        vars(other).pop("usual_states", None)
        joint = self.opening.joint._replace(weight=float(weight))
        other.opening = self.opening._replace(joint=joint)
        return other


@policy_method("pairwise")
def pairwise(
    net: Solvable, prices: PairPrices = "consistent", *, megabytes: float = 512,
    ties: Ties = "open", seconds: float = 30, weight: float = 1, seed: int = 0,
) -> PairwisePolicy:  # fmt: skip
    """The decomposition, corrected by a joint dynamic program for each pair that matters.

    Pairs that compete in a market or are sold together are taken, the most promising for their
    cost first, while they fit into `megabytes` and about `seconds` of one core. That time is
    counted from sizes, so the policy is the same on every machine. Pairs that overlap correct for
    some things twice, and a `weight` below 1 on the corrections can then earn more.

    By default, resources outside a pair are priced at their opening single-resource seat value,
    which loses less than "cdlp". With "sampled" their prices vary, as in `sampled_prices`.
    Of given prices that change over time, the first period's count.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.pairwise(net)
    >>> round(rm.expected_revenue(net, policy))
    2766
    """
    return PairwisePolicy(net, prices, megabytes, ties, seconds, weight, seed)


class MatchedPolicy(SeatValued):
    """`pairs` have a program each, in which the other resources are priced at `bid_prices`."""

    def __init__(self, net: Solvable, prices: PairPrices, ties: Ties) -> None:
        super().__init__(net, "matched pairs")
        if isinstance(prices, str):
            require_option("prices", prices, ("consistent", "cdlp"))
        tie, pi, over = tie_shift(net, ties), _standing_prices(net, prices), overbooked(net)
        self.bid_prices, pi, net = price_series(net, pi), pi / margins(net), for_recursions(net)
        singles = leg_values(net, pi, net.capacity).seats
        pairs = matching(net, first_sale(net, singles)).pairs
        self.pairs = tuple(tuple(net.resources[i] for i in pair) for pair in pairs)

        def earnings(pair: np.ndarray) -> Earnings:
            outside = np.where(net.capacity > 0, pi, np.inf)
            outside[pair] = 0.0
            return (net.fares - net.incidence.T @ outside)[None], np.ones(len(net.products))

        _, table = solve_matched(net, pairs, np.zeros(1, np.int64), earnings, Deadline(), keep=True)
        singles = singles._replace(clocks=clocks_of(net))
        self.opening = Control(
            np.zeros((1, len(pi))), tie=tie, seats=singles, pairs=table, over=over
        )


@policy_method("matched-pairs")
def matched_pairs(
    net: Solvable, prices: Literal["consistent", "cdlp"] | GivenPrices = "cdlp", *,
    ties: Ties = "open",
) -> MatchedPolicy:  # fmt: skip
    """The decomposition, with resources that compete or are sold together matched in pairs.

    A unit costs what its pair's dynamic program loses by it, with the partner's units as they are.
    A resource is in one pair at most, so this suits any size. `prices` are as for `pairwise`.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.matched_pairs(net)
    >>> len(policy.pairs), round(rm.expected_revenue(net, policy) / 2769, 2)
    (2, 1.0)
    """
    return MatchedPolicy(net, prices, ties)


def affordable_pairs(
    net: Solvable, singles: SeatTable, megabytes: float, seconds: float, sampled: bool
) -> ChosenPairs:
    """Take pairs greedily, by their likely gain over their share of the memory and the time."""
    cells = _room(megabytes, sampled) // min(FEWEST_PERIODS, net.periods)
    scenarios, solves = (sampling_for(net).scenarios, SAMPLED_ROUNDS + 1) if sampled else (1, 1)
    seconds, (pairs, _, promise) = seconds / solves, promising_pairs(net, opening_values(singles))
    sizes = (np.minimum(net.capacity, net.periods)[pairs] + 1.0).prod(axis=1)
    times = pair_seconds(net, pairs, scenarios, own_clocks=len(singles.scale) > 0)
    costs, chosen = sizes / max(cells, 1) + times / max(seconds, 1e-9), []
    for k in np.argsort(-promise / costs, kind="stable"):
        if promise[k] > 0 and sizes[k] <= cells and times[k] <= seconds:
            chosen.append(k)
            cells, seconds = cells - sizes[k], seconds - times[k]
    return ChosenPairs(pairs[chosen], promise[chosen].sum() / (promise.sum() or 1.0))


def _room(megabytes: float, sampled: bool) -> int:
    """How many stored values fit. Sampling needs a second copy of each."""
    return int(megabytes * 2**20 / 8 / (1 + sampled))


def _standing_prices(net: Solvable, prices: PairPrices) -> np.ndarray:
    if not isinstance(prices, str):
        return np.atleast_2d(price_array(net, prices))[0]
    require_option("prices", prices, ("consistent", "cdlp", "sampled"))
    pi, margin = CdlpPrices(net).prices(1, np.array([net.room]))[0], margins(net)
    net = for_recursions(net)
    own_clocks = len(empty_table(net, net.capacity).scale) > 0
    for _ in range(0 if prices == "cdlp" else PRICE_ROUNDS[own_clocks]):
        # Half steps, because resources that are sold together would push each other to and fro.
        opening = margin * first_sale(net, leg_values(net, pi / margin, net.capacity).seats)
        pi = (pi + np.maximum(opening, 0.0)) / 2
    return pi


def _stored_periods(periods: int, count: int) -> np.ndarray:
    """Closer together towards the end, where the values change fastest."""
    if count >= periods:
        return np.arange(periods)
    left = np.linspace(0, 1, max(count, 2)) ** 2
    return np.unique(np.round((periods - 1) * (1 - left))).astype(np.int64)
