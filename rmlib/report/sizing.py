"""Which methods are quick on a network, told from its size so that no clock changes a result.

Each limit stands for some seconds of one core. A method that is asked for by name ignores them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmlib.compiled.packed import ragged
from rmlib.compiled.timeline import market_resources
from rmlib.model import Network
from rmlib.recursions.pair_values import MOST_LISTED
from rmlib.recursions.state_values import cell_count, selling_resources

MOST_STREAMS, FEWEST_STREAMS = 2000, 30
SIMULATED_PERIODS = 1_500_000  # of one policy, over all its streams
MOST_PERIODS = 200_000
EASY_MARKET = 40  # preferences; a decision in a larger market counts as several
LARGE_MARKET = 20  # products; past these every decision is a long search, and the CDLP a MIP
STEPS_PER_DECISION = 50  # of such a search, that take as long as a usual decision
PAIRS_IN_BOUND = 6


class Load(NamedTuple):
    amount: float
    limit: float
    unit: str


def usual_streams(net: Network) -> int:
    """A round number, smaller for a long horizon or large markets."""
    budgeted = _search_steps(net)[_sizes(net) > LARGE_MARKET].max(initial=0) / STEPS_PER_DECISION
    fitting = int(SIMULATED_PERIODS / (net.periods * max(_effort(net), budgeted)))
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
        steps = net.periods * _pair_steps(net, units, kind)
        return [*tables, Load(steps, 3e9, "steps over pairs of resources")]
    if name in ("optimum", "optimal"):
        scarce = [i for i in selling_resources(net) if net.capacity[i] < net.periods]
        # In whole numbers, since the count of states can pass the largest float.
        steps = cell_count(net.capacity[scarce]) * net.periods * int(_search_steps(net).sum())
        return [
            Load(steps, 2e8, "steps over all combinations of units left"),
            Load(net.periods, 20_000, "periods"),
        ]
    if name == "affine":
        corners = sum(2 ** len(own) for own in market_resources(net))
        return [
            Load(corners, 64, "combinations of sold-out resources"),
            Load(net.periods * len(net.products), 50_000, "periods times products"),
        ]
    if name == "bid-price-5":
        size = max(len(net.products), len(net.resources) * len(net.phases)) * effort
        return [
            Load(4 * streams * size, 600_000, "steps to compute the prices anew in every stream"),
            Load(_sizes(net).max(initial=0), LARGE_MARKET, "products in one market"),
        ]
    return []


def _pair_steps(net: Network, units: np.ndarray, kind: str) -> float:
    """Of one period. Each market that two resources share is decided in each cell of theirs."""
    sizes = _sizes(net)
    weights = _search_steps(net) * np.where(sizes > MOST_LISTED, MOST_LISTED, 1)
    starts, used = ragged(market_resources(net))
    uses = sparse.csr_array((np.ones(len(used)), used, starts), (len(sizes), len(units)))
    shared = sparse.triu(uses.T @ sparse.diags_array(weights) @ uses, k=1, format="coo")
    steps = np.sort(shared.data * units[shared.row] * units[shared.col])
    if kind == "policy":
        return float(steps.sum())
    # The bound picks its pairs as it goes, sharing a market or not, so assume the dearest.
    return float(steps[-PAIRS_IN_BOUND:].sum() + PAIRS_IN_BOUND * np.sort(units)[-2:].prod())


def _search_steps(net: Network) -> np.ndarray:
    """By market: about what one search for its best offer takes."""
    return _preferences(net) * np.maximum(_sizes(net) / MOST_LISTED, 1) * _effort(net)


def _sizes(net: Network) -> np.ndarray:
    return np.array([len(market.products) for market in net.markets])


def _preferences(net: Network) -> np.ndarray:
    """By market: the products that its segments consider, counted once for each."""
    return np.array([sum(len(net.considered[s]) for s in m.segments) for m in net.markets])


def _effort(net: Network) -> float:
    return max(1.0, float(_preferences(net).max(initial=0)) / EASY_MARKET)


def _rounded(amount: float) -> str:
    if amount >= 10**12:
        return f"about 10^{round(math.log10(amount))}"
    return f"{amount:,.0f}" if amount < 10**7 else f"{amount / 10**6:,.0f} million"
