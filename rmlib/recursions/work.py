"""How much work the recursions and the simulator take, told from a network's size.

Methods plan by these counts and never by a clock, so that their results are the same on every
machine. A second here is about one of a single core. The limits stand in `rmlib.methods`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmlib.assortment.search import AssortmentProblems
from rmlib.assortment.search_kernels import EFFORT
from rmlib.compiled.packed import demand_of, timeline_of
from rmlib.compiled.seat_table import clocks_of
from rmlib.methods import Method
from rmlib.model.choice import MNL, purchase_probabilities
from rmlib.model.solvable import Solvable, market_resources, once_per_network, require_solvable
from rmlib.model.subsets import MAX_TABULATED
from rmlib.recursions.expected_shows import spare_units
from rmlib.recursions.resource_values import most_customers
from rmlib.recursions.state_values import MOST_LISTED, by_envelope, cell_count, selling_resources
from rmlib.solving.matrices import ragged, sums

EASY_MARKET = 40  # (segment, product) pairs; a decision in a larger market counts as several
SEARCH_STEP, UNIT_STEP = 30e-9, 1.5e-9  # seconds
CELL_STEP, PLANE_STEP, LISTING_STEP = 3e-9, 0.15e-9, 300e-9  # seconds
PRICING_STEPS = 0.75  # of a search, for one product's expected shows on one resource
LOOKUP_CELLS = 2_000_000  # the most numbers in the simulator's lookup of offers
LOOKUP_SEGMENTS = 12  # in a large market; with more, its lookup can take longer than it saves
SAMPLED_STRETCHES = 128  # at most
PAIRS_IN_BOUND = 6  # that `rm.bounds.pairwise` solves
FEWEST_NODES = 32  # along each cost, where a matched pair's gain is tabulated
STEP_CUSTOMERS = 0.5  # on own clocks, the customers who come to a pair in one step


def market_sizes(net: Solvable) -> np.ndarray:
    require_solvable(net)
    return np.array([len(market.products) for market in net.markets], np.int64)


def search_steps(net: Solvable) -> np.ndarray:
    """By market: about what one search for its best offer takes."""
    steps = _preferences(net) * np.maximum(market_sizes(net) / MOST_LISTED, 1) * difficulty(net)
    steps[_large_logit(net)] = _large_search_steps(net)
    return steps


@once_per_network
def _large_search_steps(net: Solvable) -> np.ndarray:
    """Fixing products takes a few passes over the preferences, and more as segments disagree.

    Size does not tell where it fails and the search spends all its effort, so one search is tried.
    """
    markets, customers, steps = np.flatnonzero(_large_logit(net)).tolist(), [], []
    if not markets:
        return np.zeros(0)
    for segments in (net.markets[index].segments for index in markets):
        arriving = net.block_rates[:, segments] > 0
        entries = arriving @ [len(net.considered[segment]) for segment in segments]
        by_block = entries * (3 + arriving.sum(axis=1))
        customers.append(net.block_rates[by_block.argmax(), segments])
        steps.append(max(by_block.max(), 1))
    found = AssortmentProblems(net, markets, customers).search(net.fares, EFFORT // 4)
    return np.maximum(steps, EFFORT / 4 * (found.upper_bounds > found.values))


@once_per_network
def _large_logit(net: Solvable) -> np.ndarray:
    logit = [all(isinstance(net.choices[s], MNL) for s in m.segments) for m in net.markets]
    return np.array(logit, bool) & (market_sizes(net) > MAX_TABULATED)


@once_per_network
def looked_up_markets(net: Solvable) -> np.ndarray:
    """Those whose decisions the simulator looks up: logit markets of one route, as many as fit."""
    markets, cells = [], 0
    if net.overbooks:  # a route's sales then differ in cost
        return np.zeros(0, np.int64)
    for index in np.argsort(_large_logit(net), kind="stable"):
        market = net.markets[index]
        routes = {frozenset(net.uses[product]) for product in market.products}
        few = len(market.products) <= MAX_TABULATED or len(market.segments) <= LOOKUP_SEGMENTS
        if demand_of(net).logit[index] and len(routes) == 1 and few:
            cells += len(net.block_rates) * len(market.segments) * (len(market.products) + 1) ** 2
            markets += [index] if cells <= LOOKUP_CELLS else []
    return np.array(markets, np.int64)


def difficulty(net: Solvable) -> float:
    """How many usual decisions one in the largest market counts as."""
    return max(1.0, float(_preferences(net).max(initial=0)) / EASY_MARKET)


def envelope_seconds(net: Solvable) -> float:
    """For every resource's envelope, once. Each searches its markets twice for each product."""
    resources = np.array([len(each) for each in market_resources(net)])
    return SEARCH_STEP * float(resources @ (2 * market_sizes(net) * search_steps(net) + 20))


def unit_seconds(net: Solvable, step_sales: float) -> np.ndarray:
    """By resource: for its recursion, in steps that sell at most `step_sales`."""
    customers = clocks_of(net).customers(-1)
    units = np.minimum(np.minimum(net.capacity, net.periods), 2 * customers + 20) + 1
    return UNIT_STEP * units * np.minimum(customers / step_sales, net.periods)


def decomposition_seconds(net: Solvable) -> float:
    return len(net.block_rates) * envelope_seconds(net) + float(unit_seconds(net, 0.5).sum())


def stream_seconds(net: Solvable) -> float:
    """For simulating one stream under one policy."""
    customers = np.diff(net.block_edges) @ net.block_rates
    by_market = np.array([customers[market.segments].sum() for market in net.markets])
    steps, large = search_steps(net), _large_logit(net)
    if large.any():
        quick = looked_up_markets(net)[large[looked_up_markets(net)]]
        steps[quick] = market_sizes(net)[quick] / 4
    if net.overbooks:
        steps += PRICING_STEPS * np.array(
            [sum(len(net.uses[j]) for j in m.products) for m in net.markets]
        )
    return SEARCH_STEP * (500 + net.periods + 2 * float(by_market @ steps))


def state_steps(net: Solvable) -> int:
    """Of the exact dynamic program; in whole numbers, since they can pass the largest float.

    A cell of its table counts as a few steps at least, so that a limit also holds its memory.
    """
    scarce = [i for i in selling_resources(net) if net.capacity[i] < net.periods]
    cells = cell_count(net.capacity[scarce]) * net.periods
    if by_envelope(net, np.array(scarce)):
        return 4 * cells + int(len(net.block_rates) * envelope_seconds(net) / SEARCH_STEP)
    return cells * max(int(search_steps(net).sum()), 4)


@once_per_network
def _preferences(net: Solvable) -> np.ndarray:
    return np.array([sum(len(net.considered[s]) for s in m.segments) for m in net.markets])


def pair_seconds(
    net: Solvable, pairs: np.ndarray, scenarios: int = 1, own_clocks: bool = False
) -> np.ndarray:
    """By pair: for its program. Each state decides anew the shared markets of several routes."""
    if not len(pairs):
        return np.zeros(0)
    resources, sizes = market_resources(net), market_sizes(net)
    listed = PLANE_STEP * 2.0 ** np.minimum(sizes, MOST_LISTED)
    deciding = np.where(sizes <= MOST_LISTED, listed, SEARCH_STEP * search_steps(net))
    deciding *= [len({frozenset(net.uses[j]) for j in m.products}) > 1 for m in net.markets]
    deciding *= [scenarios if len(each) > 2 else 1 for each in resources]
    uses = sums(list(resources), len(net.resources))
    shared, listing = (
        sparse.csr_array(uses.T @ sparse.diags_array(by_market) @ uses)[tuple(pairs.T)]
        for by_market in (deciding, deciding * (sizes <= MOST_LISTED) * LISTING_STEP / PLANE_STEP)
    )
    stretches = max(len(net.block_rates), min(SAMPLED_STRETCHES, net.periods) * (scenarios > 1))
    envelopes = 4 * scenarios * envelope_seconds(net) / len(net.resources)
    steps = clocks_of(net).customers(-1)[pairs].sum(axis=1) / STEP_CUSTOMERS
    steps = np.minimum(steps, net.periods) if own_clocks else net.periods
    cells = (np.minimum(net.capacity, net.periods)[pairs] + 1.0).prod(axis=1)
    return steps * cells * ((1 + scenarios) * CELL_STEP + shared) + stretches * (
        envelopes + listing
    )


class MatchedWork(NamedTuple):
    """By pair, for its program in `matched_values`."""

    cells: np.ndarray
    steps: np.ndarray  # if they are as long as they may be
    tabulated: np.ndarray  # seconds, for one value of the gain that can be tabulated
    untabulated: np.ndarray  # and for the rest of it

    def seconds(self, stretches: int) -> np.ndarray:
        states = self.cells * np.maximum(self.steps, stretches)
        nodes = stretches * FEWEST_NODES**2
        return states * (CELL_STEP + self.untabulated) + 2 * nodes * self.tabulated


def matched_work(net: Solvable, pairs: np.ndarray) -> MatchedWork:
    sizes, timeline = market_sizes(net), timeline_of(net)
    listed = PLANE_STEP * 2.0 ** np.minimum(sizes, MOST_LISTED) / 2  # many sets never win
    deciding = np.where(sizes <= MOST_LISTED, listed, SEARCH_STEP * search_steps(net))
    markets = [
        set(each.tolist()) for each in np.split(timeline.markets, timeline.market_start[1:-1])
    ]
    routes = [{frozenset(net.uses[j]) for j in market.products} for market in net.markets]
    seconds = np.zeros((2, len(pairs)))
    for k, (one, other) in enumerate(pairs.tolist()):
        for market in markets[one] & markets[other]:
            needs = {(one in route) + 2 * (other in route) for route in routes[market]} - {0}
            seconds[int(3 in needs), k] += deciding[market] * (len(needs) > 1)
    steps = np.minimum(clocks_of(net).customers(-1)[pairs].sum(axis=1), net.periods)
    cells = (likely_units(net)[pairs] + 1.0).prod(axis=1)
    return MatchedWork(cells, steps, 2 * CELL_STEP + seconds[0], seconds[1])


@once_per_network
def likely_units(net: Solvable) -> np.ndarray:
    """By resource: its units, but no more than any run of luck brings customers for."""
    most = np.minimum(most_customers(clocks_of(net).customers(-1)), net.periods)
    return np.minimum(net.capacity, most + spare_units(net))


def shared_demand(net: Solvable) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of resources that meet in a market, and how many sales they have in common.

    With everything on sale, each market adds its sales of the one times the share of the other.
    So two resources that are sold together count, and so do two that compete.
    """
    require_solvable(net)
    sales = np.zeros(len(net.products))
    customers = np.diff(net.block_edges) @ net.block_rates
    for count, choice, products in zip(customers, net.choices, net.considered, strict=True):
        everything = np.ones((1, len(products)), bool)
        sales[products] += count * purchase_probabilities(choice, everything)[0]
    starts, products = ragged([market.products for market in net.markets])
    by_market = sparse.csr_array(
        (sales[products], products, starts), (len(net.markets), len(sales))
    )
    units = by_market @ net.incidence.T
    shares = sparse.diags_array(1 / np.maximum(by_market.sum(axis=1), 1e-300)) @ units
    shared = sparse.triu(units.T @ shares, k=1, format="coo")
    return np.column_stack([shared.row, shared.col]).astype(np.int64), shared.data


class ChosenPairs(NamedTuple):
    pairs: np.ndarray  # a row for each, the most promising first
    share: float  # of all pairs' likely gain


def promising_pairs(net: Solvable, worth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`shared_demand`, and each pair's likely gain: that times their units' mean `worth`."""
    pairs, shared = shared_demand(net)
    return pairs, shared, shared * np.sqrt(np.maximum(worth, 0.0))[pairs].prod(axis=1)


def _resolve_steps(net: Solvable, streams: int) -> float:
    size = max(len(net.products), len(net.resources) * len(net.phases))
    return 4 * streams * size * difficulty(net)


def _dearest_pair_seconds(net: Solvable, streams: int) -> float:
    """The bound picks its pairs as it goes, sharing a market or not, so assume the dearest."""
    largest = np.tile(np.resize(np.argsort(net.capacity)[-2:], 2), (PAIRS_IN_BOUND, 1))
    pairs = np.vstack([shared_demand(net)[0], largest[: PAIRS_IN_BOUND * (len(net.resources) > 1)]])
    return np.sort(pair_seconds(net, pairs))[-PAIRS_IN_BOUND:].sum()


# What a method's `limits` can name: its count from the network and the streams, and its unit.
MEASURES: dict[str, tuple[Callable[[Solvable, int], float], str]] = {
    "periods": (lambda net, _: net.periods, "periods"),
    "product periods": (lambda net, _: net.periods * len(net.products), "periods times products"),
    "market products": (lambda net, _: market_sizes(net).max(initial=0), "products in one market"),
    "table seconds": (lambda net, _: decomposition_seconds(net), "seconds of work"),
    "envelope seconds": (lambda net, _: envelope_seconds(net), "seconds for each set of prices"),
    "dearest pair seconds": (_dearest_pair_seconds, "seconds of work on pairs of resources"),
    "state steps": (lambda net, _: state_steps(net), "steps over all combinations of units left"),
    "re-solve steps": (_resolve_steps, "steps to compute the prices anew in every stream"),
    "sell-out combinations": (
        lambda net, _: sum(2 ** len(resources) for resources in market_resources(net)),
        "combinations of sold-out resources",
    ),
}


def over_limit(net: Solvable, method: Method, streams: int = 0) -> str:
    """The first of a method's `limits` that the network exceeds, in words, or nothing."""
    require_solvable(net)
    for measure, limit in method.limits.items():
        count, unit = MEASURES[measure]
        if (amount := count(net, streams)) > limit:
            return f"{_rounded(amount)} {unit}, against a limit of {_rounded(limit)}"
    return ""


def _rounded(amount: float) -> str:
    if amount < 1:
        return f"{amount:.2g}"
    if amount >= 10**12:
        return f"about 10^{round(math.log10(amount))}"
    return f"{amount:,.0f}" if amount < 10**7 else f"{amount / 10**6:,.0f} million"
