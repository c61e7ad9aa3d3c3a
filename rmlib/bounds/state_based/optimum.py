"""The optimum itself: the dynamic program over the units left of every resource."""

import numpy as np

from rmlib.bounds.results import Bound, price_series, relative_gap
from rmlib.model.network import Network, within_windows
from rmlib.recursions.state_values import StateValues, optimal_values


def optimum(net: Network) -> Bound:
    """The best expected revenue of any policy, for networks of a few resources.

    A bid price is what the optimum loses with one unit fewer, and 0 without capacity. In a market
    too large to search to the end the value is still a bound, and `status` and `gap` say so.

    >>> net = rm.instances.small_inn()
    >>> round(rm.bounds.optimum(net).value)
    2769
    """
    net = within_windows(net)
    instead = "rm.bounds.pairwise, rm.bounds.affine or rm.bounds.cdlp"
    return as_bound(net, optimal_values(net, False, instead))


def as_bound(net: Network, values: StateValues) -> Bound:
    value, prices = float(values.start[-1]), np.zeros(len(net.resources))
    prices[values.grid.resources] = value - values.start[-1 - values.grid.strides]
    return Bound(
        method="optimum",
        value=value,
        bid_prices=price_series(net, prices),
        status="time_limit" if values.unproven > 0 else "optimal",
        gap=relative_gap(value, value - values.unproven),
    )
