"""The pairwise bound: two resources keep their joint dynamic program, and the rest are priced."""

from itertools import combinations

import numpy as np

from rmlib.bounds.given_prices import GivenPrices
from rmlib.bounds.results import Bound, price_series
from rmlib.bounds.state_based.decomposition import resource_bounds
from rmlib.errors import require_count
from rmlib.model.network import Network, within_windows
from rmlib.recursions.pair_values import solve_pairs
from rmlib.recursions.resource_values import fixed_outlook
from rmlib.recursions.state_values import cell_count, grid_of, require_room, selling_resources


def pairwise(net: Network, prices: GivenPrices | None = None, *, resources: int = 4) -> Bound:
    """The least, over pairs, of their joint value plus the sum of pi_k c_k over the others.

    It tries every pair among the `resources` whose own bounds are tightest, and is never above
    `decomposition` at the same prices.

    >>> net = rm.instances.small_inn()
    >>> round(rm.bounds.pairwise(net).value)
    2772
    """
    require_count("resources", resources, least=2)
    net = within_windows(net)
    pi, alone = resource_bounds(net, prices)
    tightest = sorted(selling_resources(net), key=lambda i: alone[i])[:resources]
    pairs = [np.array(pair) for pair in combinations(tightest, 2)]
    for pair in pairs:
        require_room(net, pair, 2, "A pair's dynamic program", "rm.bounds.decomposition", markets=1)
    grids = [grid_of(net, pair) for pair in pairs]
    tables = [np.zeros((0, cell_count(grid.tops))) for grid in grids]
    values = solve_pairs(net, grids, fixed_outlook(net, pi), np.zeros(0, np.int64), tables)
    values += [pi @ net.capacity - pi[pair] @ net.capacity[pair] for pair in pairs]
    value = float(values.min(initial=alone.min()))
    return Bound(method="pairwise", value=value, bid_prices=price_series(net, pi))
