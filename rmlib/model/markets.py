"""Markets, and the phases of their demand.

A market is a group of segments joined by shared products. Markets meet only in the capacity
rows, so each has its own offer sets. A phase is a market during all the periods in which its
segments arrive in one proportion: the best offer set depends on that mix, not on the volume.
Where bookings can be lost, a phase also ends when a band of one of the market's products closes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


@dataclass(frozen=True, eq=False)
class Market:
    """Positions, in the network's own order, of a market's segments and products."""

    segments: np.ndarray
    products: np.ndarray


@dataclass(frozen=True, eq=False)
class Phase:
    """A market, the blocks of periods that share one mix, and the customers expected in them."""

    market: int
    blocks: np.ndarray
    customers: np.ndarray  # by segment of the market, summed over the blocks
    shares: np.ndarray  # by block: its part of those customers


def find_markets(considered: Sequence[np.ndarray], product_count: int) -> tuple[Market, ...]:
    """The connected components of the graph of segments and the products they consider."""
    count = len(considered)
    segments = np.repeat(np.arange(count), [len(products) for products in considered])
    links = sparse.coo_array(
        (np.ones(len(segments)), (segments, count + np.concatenate(considered))),
        shape=(count + product_count,) * 2,
    )
    _, labels = connected_components(links, directed=False)
    groups = group_positions(labels)
    return tuple(
        Market(read_only(nodes[nodes < count]), read_only(nodes[nodes >= count] - count))
        for nodes in groups
        if len(nodes) > 1
    )


def find_phases(
    markets: Sequence[Market], edges: np.ndarray, rates: np.ndarray,
    eras: Sequence[np.ndarray] = (),
) -> tuple[Phase, ...]:  # fmt: skip
    """`eras` has, by market and block, a number that blocks of one phase must share."""
    lengths = np.diff(edges)
    positions, whole = read_only(np.arange(len(lengths))), read_only(np.ones(1))
    phases = []
    for index, market in enumerate(markets):
        demand = read_only(rates[:, market.segments] * lengths[:, None])
        volume = demand.sum(axis=1)
        by_mix: dict[tuple[float, ...], list[int]] = {}
        busy = np.flatnonzero(volume > 0)
        mixes = (demand[busy] / volume[busy, None]).round(13)
        if eras:
            mixes = np.column_stack([mixes, eras[index][busy]])
        for block, mix in zip(busy.tolist(), map(tuple, mixes.tolist()), strict=True):
            by_mix.setdefault(mix, []).append(block)
        for blocks in by_mix.values():
            if len(blocks) == 1:  # as nearly all are under a booking curve, so made quickly
                block = blocks[0]
                phases.append(Phase(index, positions[block : block + 1], demand[block], whole))
                continue
            shares = volume[blocks] / volume[blocks].sum()
            arrays = (np.array(blocks), demand[blocks].sum(axis=0), shares)
            phases.append(Phase(index, *map(read_only, arrays)))
    return tuple(phases)


def phases_by_rates(
    markets: Sequence[Market], edges: np.ndarray, rates: np.ndarray,
    eras: Sequence[np.ndarray] = (),
) -> tuple[Phase, ...]:  # fmt: skip
    """Finer phases, in which the volume is the same too. The time without arrivals is one."""
    phases = []
    for index, market in enumerate(markets):
        own = rates[:, market.segments]
        keys = np.column_stack([own, eras[index]]) if eras else own
        labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        for blocks in sorted(group_positions(labels), key=lambda blocks: blocks[0]):
            lengths = np.diff(edges)[blocks]
            phases.append(Phase(index, blocks, lengths @ own[blocks], lengths / lengths.sum()))
    return tuple(phases)


def group_positions(labels: np.ndarray) -> list[np.ndarray]:
    """The positions that carry each label, in order of label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
