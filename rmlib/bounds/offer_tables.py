"""Purchase probabilities over all the offer sets of a segment or a group of segments."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from rmlib.model.choice import purchase_table
from rmlib.model.markets import Market
from rmlib.model.network import Network
from rmlib.model.subsets import project


def segment_table(net: Network, segment: int) -> np.ndarray:
    """P_j(S) over the segment's own subsets and products."""
    tables = net._derived(_no_tables_yet)
    if segment not in tables:
        tables[segment] = purchase_table(net.choices[segment])
    return tables[segment]


def table_over(net: Network, segment: int, products: np.ndarray) -> np.ndarray:
    """P_j(S) of a segment, for the subsets S of a sorted superset of its products."""
    considered = net.considered[segment]
    table = np.zeros((2 ** len(products), len(products)))
    seen = project(products, considered)
    table[:, products.searchsorted(considered)] = segment_table(net, segment)[seen]
    return table


def group_sales(
    net: Network, segments: Iterable[int], customers: Iterable[float], products: np.ndarray
) -> np.ndarray:
    """Expected sales to several segments, for every subset of their products."""
    sales = np.zeros((2 ** len(products), len(products)))
    for segment, count in zip(segments, customers, strict=True):
        sales += count * table_over(net, segment, products)
    return sales


def market_columns(net: Network, market: Market, customers: np.ndarray) -> sparse.csc_array:
    """A market's expected sales, as the network's products by the market's offer sets."""
    table = sparse.coo_array(group_sales(net, market.segments, customers, market.products))
    entries = table.data, (market.products[table.col], table.row)
    return sparse.csc_array(entries, shape=(len(net.products), table.shape[0]))


def _no_tables_yet(net: Network) -> dict[int, np.ndarray]:
    return {}
