"""The choice-based deterministic linear program (CDLP)."""

import cvxpy as cp
import numpy as np

from rmlib.formulations.formulation import Formulation
from rmlib.formulations.spaces import MarketSpace
from rmlib.model.solvable import Solvable, timed
from rmlib.solving.entry import bound_method


def statement(space: MarketSpace) -> Formulation:
    """The CDLP: (3) of Bront, Méndez-Díaz and Vulcano, section 3.2.

        t(S)      the time for which the set S is offered
        λP(S)     the expected sales by product in a unit of that time
        λR(S)     the revenue that they bring, at the fares r
        λQ(S)     the resources that they take, by the incidence A, out of the capacities c

    Each phase of each market has its t, and is one unit of time long, so T = 1. The empty set has
    a column, which takes up the slack of the paper's "at most T".

    Beyond the paper, where bookings can be lost: r is less the expected refund, A has the chance
    that a booking is used, c is less the expected shows on hand, and

        z         the units that a resource buys beyond c, at its denied cost d
    """
    net = space.net
    r, A, c, T, lambda_P = net.bands.fares, net.usage, net.room, 1, space.by_band
    lambda_R, lambda_Q = r @ lambda_P, A @ lambda_P

    t = cp.Variable(space.size, nonneg=True, name="t")
    revenue = cp.Maximize(lambda_R @ t)  # (3)
    capacity = lambda_Q @ t <= c  # (3), first constraint
    if net.overbooks:
        d = np.where(net.denied < np.inf, net.denied, 0.0)
        most = np.where(net.denied < np.inf, net.periods + net.held + 1.0, 0.0)  # never reached
        z = cp.Variable(len(c), bounds=[np.zeros(len(c)), most], name="z")
        revenue, capacity = cp.Maximize(lambda_R @ t - d @ z), lambda_Q @ t <= c + z
    time = space.sum_over_sets @ t == T  # (3), second constraint
    problem = cp.Problem(revenue, [capacity, time])
    sales = space.lambda_P @ t
    return Formulation("CDLP", net, problem, t, capacity, expected_sales=sales, space=space)


@bound_method("cdlp")
def cdlp(net: Solvable) -> Formulation:
    """The CDLP, with a variable for every offer set of every market.

    >>> rm.formulations.cdlp(rm.instances.parallel_flights(alpha=0.6)).solve()
    <CDLP: 56,884.13 (optimal)>
    """
    return statement(MarketSpace(timed(net)))
