"""The range of the CDLP's optimal prices, as price_ranges.ipynb states it."""

import cvxpy as cp
import numpy as np
import pandas as pd

import rmlib as rm


def extreme_prices(net):
    """The two ends of the widest range that any resource's optimal price has."""
    prices, earned = cp.Variable(len(net.resources), nonneg=True), cp.Variable(len(net.markets))
    net_fares = net.fares - net.incidence.T @ prices
    rows = [net.capacity @ prices + cp.sum(earned) <= rm.bounds.cdlp(net).value + 1e-6]
    for position, market in enumerate(net.markets):
        sales = net.periods * rm.offer_table(net, position).to_numpy()  # the rates are constant
        rows.append(sales @ net_fares[market.products] <= earned[position])
    direction = cp.Parameter(prices.size)
    problem = cp.Problem(cp.Maximize(direction @ prices), rows)

    def furthest(towards):
        direction.value = towards
        problem.solve(solver=cp.HIGHS, threads=1)
        return pd.Series(prices.value.clip(0), net.resources)

    ends = [(furthest(-axis), furthest(axis)) for axis in np.eye(prices.size)]
    return ends[
        np.argmax([round(high.iloc[i] - low.iloc[i], 2) for i, (low, high) in enumerate(ends)])
    ]
