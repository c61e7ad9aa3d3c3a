"""A network as flat arrays, which is how the kernels see it.

A ragged list is two arrays: `x[x_start[k]:x_start[k + 1]]` is its k-th row. An entry is one
(segment, considered product) pair. Periods count from 0.
"""

from typing import Any, NamedTuple

import numpy as np

from rmlib.model.choice import MNL, Choice, purchase_table
from rmlib.model.choice_families import MarkovChain, NestedLogit, RankedLists
from rmlib.model.own_choice import require_listable
from rmlib.model.solvable import Solvable, market_resources, once_per_network
from rmlib.solving.matrices import ragged

TABLE, MARKOV_CHAIN, NESTED_LOGIT, RANKED_LISTS = range(4)
KIND, COST = 2, 1  # how far before a segment's `table_start` these two stand


class Demand(NamedTuple):
    """The markets, and how their segments choose."""

    product_start: np.ndarray
    products: np.ndarray  # by market
    segment_start: np.ndarray
    segments: np.ndarray  # by market
    logit: np.ndarray  # by market: whether all its segments are logit
    entry_start: np.ndarray
    entry_product: np.ndarray  # by segment
    entry_weight: np.ndarray
    no_purchase: np.ndarray  # by segment
    table_start: np.ndarray  # by segment; -1 for a logit segment
    table: np.ndarray  # the other models' numbers, as `_numbers` lays them out


class Supply(NamedTuple):
    """The fares, and the resources that products and markets use.

    The last two arrays are empty unless the network overbooks. If it does, `fares` and `shows` are
    those of the bands now open.
    """

    fares: np.ndarray
    use_start: np.ndarray
    uses: np.ndarray  # by product: its resources
    resource_start: np.ndarray
    resources: np.ndarray  # by market
    shows: np.ndarray  # by product: the chance that a booking is used
    overbooked: np.ndarray  # by resource: whether it can be


_INDICES, _NUMBERS = np.zeros(0, np.uint32), np.zeros(0)
# For its type, which every network's demand shares.
NO_DEMAND = Demand(
    _INDICES, _INDICES, _INDICES, _INDICES, np.zeros(0, bool), _INDICES, _INDICES, _NUMBERS,
    _NUMBERS, np.zeros(0, np.int64), _NUMBERS,
)  # fmt: skip


def supply_of(net: Solvable, passed: int = 0) -> Supply:
    """Once so many periods have passed."""
    if not net.overbooks:
        return Supply(net.fares.copy(), *_pack_uses(net), _NUMBERS, np.zeros(0, bool))
    bands, now = net.bands, net.bands.at(passed)
    return Supply(bands.fares[now], *_pack_uses(net), bands.shows[now], net.denied < np.inf)


@once_per_network
def _pack_uses(net: Solvable) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    by_market = _indices(ragged(market_resources(net)))
    return *_indices((net.incidence.indptr, net.incidence.indices)), *by_market


def _indices(arrays: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    # Unsigned, so that the compiled code need not test each index for counting from the end.
    return arrays[0].astype(np.uint32), arrays[1].astype(np.uint32)


@once_per_network
def demand_of(net: Solvable) -> Demand:
    require_listable(net.segments, net.choices, "This method")
    weights, no_purchase, tables = [], [], []
    for choice in net.choices:
        if isinstance(choice, MNL):
            weights.append(np.fromiter(choice.weights.values(), float))
            no_purchase.append(choice.no_purchase_weight)
            tables.append(np.zeros(0))
        else:
            weights.append(np.ones(len(choice.products)))
            no_purchase.append(0.0)
            tables.append(np.hstack(_numbers(choice)))
    is_logit = np.array([isinstance(choice, MNL) for choice in net.choices])
    table_start, table = ragged(tables, float)
    return Demand(
        *_indices(ragged([market.products for market in net.markets])),
        *_indices(ragged([market.segments for market in net.markets])),
        np.array([is_logit[market.segments].all() for market in net.markets], dtype=bool),
        *_indices(ragged(net.considered)),
        ragged(weights, float)[1],
        np.array(no_purchase),
        np.where(is_logit, -1, table_start[:-1] + KIND),
        table,
    )


def _numbers(choice: Choice) -> list[Any]:
    """A model's kind, the cost of one look at it in a logit's entries, and then its own numbers."""
    size = len(choice.products)
    if isinstance(choice, MarkovChain):
        return [MARKOV_CHAIN, 100 + size**2 // 2 + size**3 // 200, choice.matrix.ravel()]
    if isinstance(choice, NestedLogit):
        weights = [weights for _, _, weights in choice.spans]
        nests = [(power, span.stop) for power, span, _ in choice.spans]
        head = NESTED_LOGIT, 100 + 20 * size, choice.no_purchase_weight, len(nests)
        return [*head, *weights, *nests]
    if isinstance(choice, RankedLists):
        lists = [np.hstack([share, len(ranked), ranked]) for share, ranked in choice.rankings]
        return [RANKED_LISTS, 100 + size + sum(map(len, lists)), len(lists), *lists]
    return [TABLE, size, purchase_table(choice).ravel()]  # by offer mask, and then entry


def has_families(demand: Demand, segments: np.ndarray | slice = slice(None)) -> bool:
    """Whether any of the segments is a Markov chain, a nested logit or ranked lists."""
    starts = demand.table_start[segments]
    return bool((demand.table[starts[starts >= 0] - KIND] != TABLE).any())


class Timeline(NamedTuple):
    """The arrivals over time."""

    block: np.ndarray  # by period
    rates: np.ndarray  # blocks by segments
    phase: np.ndarray  # blocks by markets; -1 where nobody arrives
    weight: np.ndarray  # blocks by markets: one period's share of its phase's customers
    market_start: np.ndarray
    markets: np.ndarray  # by resource: the markets that use it
    segment_market: np.ndarray  # -1 for a segment that considers nothing


@once_per_network
def timeline_of(net: Solvable) -> Timeline:
    lengths = np.diff(net.block_edges)
    shape = len(lengths), len(net.markets)
    phase, weight = np.full(shape, -1), np.zeros(shape)
    starts, blocks = ragged([each.blocks for each in net.phases])
    numbers = np.repeat(np.arange(len(net.phases)), np.diff(starts))
    cells = blocks, np.array([each.market for each in net.phases], int)[numbers]
    phase[cells] = numbers
    weight[cells] = ragged([each.shares for each in net.phases], float)[1] / lengths[blocks]
    users: list[list[int]] = [[] for _ in net.resources]
    segment_market = np.full(len(net.segments), -1)
    for index, resources in enumerate(market_resources(net)):
        segment_market[net.markets[index].segments] = index
        for resource in resources:
            users[resource].append(index)
    return Timeline(
        np.repeat(np.arange(len(lengths)), lengths),
        np.array(net.block_rates, order="C"),
        phase,
        weight,
        *ragged([np.array(markets, dtype=np.int64) for markets in users]),
        segment_market,
    )
