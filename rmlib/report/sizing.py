"""Which methods are quick on a network, told from its size so that no clock changes a result.

Each limit in `rmlib.methods` stands for some seconds of one core.
A method that is asked for by name ignores them.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from rmlib.compiled.packed import market_resources
from rmlib.compiled.seat_table import clocks_of
from rmlib.methods import BOUNDS, POLICIES
from rmlib.model import Network
from rmlib.recursions.pair_values import MOST_LISTED
from rmlib.recursions.resource_values import STEP_SALES
from rmlib.recursions.state_values import cell_count, selling_resources
from rmlib.solving.matrices import sums

MOST_STREAMS, FEWEST_STREAMS = 2000, 30
SIMULATED_PERIODS = 1_500_000  # of one policy, over all its streams
MOST_PERIODS = 500_000
EASY_MARKET = 40  # preferences; a decision in a larger market counts as several
LARGE_MARKET = 20  # products; past these every decision is a long search, and the CDLP a MIP
STEPS_PER_DECISION = 50  # of such a search, that take as long as a usual decision
PAIRS_IN_BOUND = 6
SLOW = "It is slow at this size"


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
    for measure, limit in (POLICIES if kind == "policy" else BOUNDS)[name].limits.items():
        count, unit = MEASURES[measure]
        if (amount := count(net, streams)) > limit:
            flag = "--policy" if kind == "policy" else "rmlib bound --method"
            return (
                f"{SLOW}: {_rounded(amount)} {unit}, against a limit of "
                f"{_rounded(limit)}. To try it all the same, use {flag} {name}."
            )
    return ""


def _unit_steps(net: Network, streams: int) -> float:
    customers = clocks_of(net).customers(-1)
    return np.minimum(_units(net), 2 * customers + 20) @ customers / STEP_SALES[1]


def _envelope_steps(net: Network, streams: int) -> float:
    """In each block, every resource of a market searches it about once for each product."""
    resources = np.array([len(each) for each in market_resources(net)])
    return len(net.block_rates) * float((resources * _sizes(net)) @ _search_steps(net))


def _state_steps(net: Network, streams: int) -> int:
    scarce = [i for i in selling_resources(net) if net.capacity[i] < net.periods]
    # In whole numbers, since the count of states can pass the largest float.
    return cell_count(net.capacity[scarce]) * net.periods * int(_search_steps(net).sum())


def _resolve_steps(net: Network, streams: int) -> float:
    return 4 * streams * max(len(net.products), len(net.resources) * len(net.phases)) * _effort(net)


def _dearest_pair_steps(net: Network, streams: int) -> float:
    """The bound picks its pairs as it goes, sharing a market or not, so assume the dearest."""
    cells = np.sort(_units(net))[-2:].prod()
    return _pair_steps(net)[-PAIRS_IN_BOUND:].sum() + PAIRS_IN_BOUND * cells * net.periods


# What a method's `limits` can name: its count from the network and the streams, and its unit.
MEASURES: dict[str, tuple[Callable[[Network, int], float], str]] = {
    "periods": (lambda net, _: net.periods, "periods"),
    "product periods": (lambda net, _: net.periods * len(net.products), "periods times products"),
    "market products": (lambda net, _: _sizes(net).max(initial=0), "products in one market"),
    "unit values": (lambda net, _: net.periods * _units(net).sum(), "unit values to store"),
    "unit steps": (_unit_steps, "steps over the units of single resources"),
    "envelope steps": (_envelope_steps, "steps in the search for offer sets"),
    "pair steps": (lambda net, _: _pair_steps(net).sum(), "steps over pairs of resources"),
    "dearest pair steps": (_dearest_pair_steps, "steps over pairs of resources"),
    "state steps": (_state_steps, "steps over all combinations of units left"),
    "re-solve steps": (_resolve_steps, "steps to compute the prices anew in every stream"),
    "sell-out combinations": (
        lambda net, _: sum(2 ** len(resources) for resources in market_resources(net)),
        "combinations of sold-out resources",
    ),
}


def _units(net: Network) -> np.ndarray:
    return np.minimum(net.capacity, net.periods) + 1.0


def _pair_steps(net: Network) -> np.ndarray:
    """By pair, rising. Each market that two resources share is decided in each cell of theirs."""
    sizes, units = _sizes(net), _units(net)
    weights = _search_steps(net) * np.where(sizes > MOST_LISTED, MOST_LISTED, 1)
    uses = sums(list(market_resources(net)), len(units))
    shared = sparse.triu(uses.T @ sparse.diags_array(weights) @ uses, k=1, format="coo")
    return net.periods * np.sort(shared.data * units[shared.row] * units[shared.col])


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
