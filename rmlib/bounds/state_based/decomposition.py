"""The decomposition bound: one resource keeps its dynamic program, and the rest are priced."""

import numpy as np

from rmlib.bounds.choice_based.column_generation import by_market
from rmlib.bounds.given_prices import GivenPrices, price_array
from rmlib.bounds.results import Bound, price_series
from rmlib.model.network import Network, within_windows
from rmlib.recursions.resource_values import Clock, leg_values
from rmlib.solving.deadline import Deadline


def decomposition(
    net: Network, prices: GivenPrices | None = None, *, clock: Clock = "auto"
) -> Bound:
    """The least, over resources i, of V^i_1(c_i) + the sum of pi_k c_k over the others.

    It is a bound for any prices, and at the CDLP's (the default) at most the CDLP. Of prices
    by period it takes the first period's. `clock` is as for the policy: the longer steps of
    "own" can only raise the bound.

    >>> net = rm.instances.small_inn()
    >>> round(rm.bounds.decomposition(net).value)
    2866
    """
    pi, values = resource_bounds(net, prices, clock)
    return Bound(
        method="decomposition", value=float(values.min()), bid_prices=price_series(net, pi)
    )


def resource_bounds(
    net: Network, prices: GivenPrices | None, clock: Clock = "auto"
) -> tuple[np.ndarray, np.ndarray]:
    """The prices, and the bound that each resource's own program gives at them."""
    net = within_windows(net)
    given = by_market(net, Deadline()).prices if prices is None else price_array(net, prices)
    pi = np.atleast_2d(given)[0]
    values = leg_values(net, pi, net.capacity, clock=clock).values
    return pi, values + pi @ net.capacity - pi * net.capacity
