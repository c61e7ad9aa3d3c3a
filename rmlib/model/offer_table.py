"""What one market sells under each of its offer sets."""

import numpy as np
import pandas as pd

from rmlib.errors import InputError, require_count
from rmlib.model.choice import purchase_probabilities
from rmlib.model.network import Network, require_network
from rmlib.model.subsets import members, membership, require_enumerable


def offer_table(net: Network, market: int, period: int = 1) -> pd.DataFrame:
    """The chance that each product of `net.markets[market]` sells in a period, by offer set.

    Row k is the set that holds the market's j-th product when bit j of k is set. A product
    outside its sale window is not on sale, whatever the set.

    >>> net = rm.instances.cycle_flights(alpha=0.6)
    >>> rm.offer_table(net, market=0).shape  # offer sets by products
    (64, 6)
    """
    require_network(net)
    require_count("market", market)
    if market >= len(net.markets):
        raise InputError(f"market is {market}. Give one from 0 to {len(net.markets) - 1}.")
    rates, products = net.rates(period), net.markets[market].products
    require_enumerable([len(products)], "offer_table", "rm.best_assortment, which lists none")
    offers = membership(len(products)) & net.on_sale(period)[products]
    chances = np.zeros(offers.shape)
    for segment in net.markets[market].segments:
        columns = products.searchsorted(net.considered[segment])
        bought = purchase_probabilities(net.choices[segment], offers[:, columns])
        chances[:, columns] += rates[segment] * bought
    names = [net.products[j] for j in products]
    sets = [members(mask, names) for mask in range(len(offers))]
    return pd.DataFrame(chances, pd.Index(sets, name="offer", tupleize_cols=False), names)
