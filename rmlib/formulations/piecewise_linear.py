"""The piecewise-linear relaxation, which the Lagrangian bound approaches from above."""

import math

import cvxpy as cp
import numpy as np

from rmlib.formulations.enumeration import sales_by_block, stated_rows
from rmlib.formulations.formulation import Formulation
from rmlib.model.solvable import Solvable
from rmlib.model.subsets import membership
from rmlib.solving.entry import bound_method, require_final_sales
from rmlib.solving.magnitudes import money_unit


@bound_method("lagrangian")
def piecewise_linear(net: Solvable) -> Formulation:
    """The LP of the dynamic program, restricted to sums of one function for each resource.

        v[t, ix]     the value of x units of resource i before period t, resource after resource
        V[t, x]      their sum in the state x; the last state has every unit
        P[t, S, j]   the chance of selling j in a period that offers S, in one market
        gain[t, x]   the most that this market adds in that period and state

    >>> net = rm.instances.affine_parallel(flights=2, periods=8)
    >>> rm.formulations.piecewise_linear(net).solve().value < rm.bounds.cdlp(net).value
    True
    """
    require_final_sales(net, "The piecewise-linear LP")
    unit = money_unit(net)  # 1, unless fares are huge or tiny
    r, A, c, T = net.fares / unit, net.incidence.toarray().astype(int), net.capacity, net.periods
    checked_rows(net)
    states, full = np.array(list(np.ndindex(*c + 1))), np.cumsum(c + 1) - 1
    after_sale = np.arange(len(states))[:, None] - np.ravel_multi_index(tuple(A), c + 1, "clip")

    v = cp.Variable((T + 1, full[-1] + 1), name="v")
    V = sum((v[:, ix] for ix in (full - c + states).T), cp.Constant(0))
    constraints, gains = [v[T] == 0], cp.Constant(0)
    for number, market in enumerate(net.markets):
        by_block = [P for _, P in sales_by_block(net, market.segments, market.products)]
        P = np.repeat(by_block, np.diff(net.block_edges), axis=0)
        gain = cp.Variable(V[1:].shape, name=f"gain_{number}")
        constraints.append(gain >= 0)  # the empty set
        for S, offered in enumerate(membership(len(market.products))):
            x = np.flatnonzero((states >= A[:, market.products[offered]].any(axis=1)).all(axis=1))
            earned = [
                cp.multiply(P[:, S, [k]], r[j] + V[1:, after_sale[x, j]] - V[1:, x])
                for k, j in enumerate(market.products)
                if offered[k] and len(x)
            ]
            constraints += [gain[:, x] >= sum(earned)] if earned else []
        gains += gain
    problem = cp.Problem(cp.Minimize(unit * V[0, -1]), [*constraints, V[:-1] >= V[1:] + gains])
    first_sale = unit * (v[0, full] - v[0, full - (c > 0)])
    return Formulation("PL", net, problem, v, unit_values=first_sale, money=(*problem.variables(),))


def checked_rows(net: Solvable) -> int:
    sizes = [len(market.products) for market in net.markets]
    return stated_rows(net, sizes, "rm.bounds.lagrangian", math.prod((net.capacity + 1).tolist()))
