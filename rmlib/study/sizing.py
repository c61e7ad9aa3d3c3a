"""Which methods are quick on a network, told from its size so that no clock changes a result.

Each limit stands for some seconds of one core. A method that is asked for by name ignores them.
"""

import math
from typing import NamedTuple

import numpy as np

from rmlib.model import Network
from rmlib.solving.pair_values import shared_demand
from rmlib.solving.states import cell_count, selling_resources
from rmlib.solving.timeline import market_resources

MOST_STREAMS, FEWEST_STREAMS = 2000, 30
SIMULATED_PERIODS = 1_500_000  # of one policy, over all its streams
MOST_PERIODS = 200_000
EASY_MARKET = 40  # preferences; a decision in a larger market counts as several
PAIRS_IN_BOUND = 6


class Load(NamedTuple):
    amount: float
    limit: float
    unit: str


def usual_streams(net: Network) -> int:
    """A round number, smaller for a long horizon or large markets."""
    fitting = int(SIMULATED_PERIODS / (net.periods * _effort(net)))
    return min(MOST_STREAMS, max(FEWEST_STREAMS, fitting // 10 * 10))


def horizon_too_long(net: Network) -> str:
    """Why the network is not simulated unasked, or nothing."""
    if net.periods <= MOST_PERIODS:
        return ""
    return (
        f"The horizon has {net.periods:,} periods, and more than {MOST_PERIODS:,} are slow to "
        "simulate. Set the number of streams (--streams) to simulate it all the same."
    )


def too_slow(net: Network, kind: str, name: str, streams: int) -> str:
    """Why a bound or a policy is not run unasked, or nothing."""
    for amount, limit, unit in _loads(net, kind, name, streams):
        if amount > limit:
            flag = "--policy" if kind == "policy" else "rmlib bound --method"
            return (
                f"It is slow at this size: {_rounded(amount)} {unit}, against a limit of "
                f"{_rounded(limit)}. To try it all the same, use {flag} {name}."
            )
    return ""


def _loads(net: Network, kind: str, name: str, streams: int) -> list[Load]:
    units, effort = np.minimum(net.capacity, net.periods) + 1.0, _effort(net)
    tables = [
        Load(net.periods * units.sum(), 6e7, "unit values to store"),
        Load(net.periods * _preferences(net).sum() * effort, 1e8, "steps"),
    ]
    if name in ("decomposition", "independent"):
        return tables
    if name == "pairwise":
        if kind == "bound":
            cells = PAIRS_IN_BOUND * np.sort(units)[-2:].prod()
        else:
            cells = units[shared_demand(net)[0]].prod(axis=1).sum()
        return [
            *tables,
            Load(cells * net.periods * effort**2, 1e8, "steps over pairs of resources"),
        ]
    if name in ("optimum", "optimal"):
        scarce = [i for i in selling_resources(net) if net.capacity[i] < net.periods]
        decisions = cell_count(net.capacity[scarce]) * net.periods * len(net.markets)
        return [Load(decisions * math.ceil(effort), 10**7, "decisions")]
    if name == "affine":
        corners = sum(2 ** len(own) for own in market_resources(net))
        return [
            Load(corners, 64, "combinations of sold-out resources"),
            Load(net.periods * len(net.products), 50_000, "periods times products"),
        ]
    if name == "bid-price-5":
        size = max(len(net.products), len(net.resources) * len(net.phases)) * effort
        return [Load(4 * streams * size, 400_000, "re-solves times the size of each")]
    return []


def _preferences(net: Network) -> np.ndarray:
    """By market: the products that its segments consider, counted once for each."""
    return np.array([sum(len(net.considered[s]) for s in m.segments) for m in net.markets])


def _effort(net: Network) -> float:
    return max(1.0, float(_preferences(net).max(initial=0)) / EASY_MARKET)


def _rounded(amount: float) -> str:
    return f"{amount:,.0f}" if amount < 10**12 else f"about 10^{round(math.log10(amount))}"
