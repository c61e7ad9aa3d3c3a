"""The affine relaxation (AF), as Kunnumkal and Talluri state it in their section 3.2."""

from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.choice_based.column_generation import by_market
from rmlib.bounds.magnitudes import money_scale, refusing, rounding, sellable_fares
from rmlib.bounds.offer_tables import group_sales
from rmlib.bounds.results import PeriodBound, period_prices, price_series, relative_gap
from rmlib.bounds.time_based.affine_column_generation import EXACT, PriceSearch
from rmlib.errors import InputError, SolverError, require_amount, require_option
from rmlib.model.network import Network, within_windows
from rmlib.model.subsets import membership
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline

MAX_ROWS = 2**17  # of (7), for method="enumeration"


def reduced_affine_lp(net: Network) -> tuple[cp.Problem, cp.Variable]:
    """RAF, which has the value of AF (Proposition 1), and its V.

    f, A, r1     fares, the resources i of each product j, and capacities
    P[S, j]      the chance of selling j in a period that offers S: the paper's lambda P_j(S)
    R, Q         that period's expected revenue, and its expected use of each resource
    uses[S, i]   1 if a product in S uses i
    V[t, i]      the value of a unit before period t: the sum of gamma[k, i] over k >= t
    beta[t]      theta_t - theta_(t+1), where the value function is theta_t + V[t] @ r
    """
    f, A, r1, tau = net.fares, net.incidence.toarray(), net.capacity, net.periods
    uses = membership(len(f)) @ A.T > 0

    beta, V = cp.Variable((tau, 1)), cp.Variable((tau + 1, len(r1)), nonneg=True)
    gamma = V[:-1] - V[1:]
    constraints = [gamma >= 0, V[tau] == 0]  # (RAF), and the boundary condition of (AF)
    for t, P in _sales_by_block(net):
        R, Q = P @ f, P @ A.T
        constraints.append(beta[t] + gamma[t] @ uses.T + V[t + 1] @ Q.T >= R[None])  # (7)
    return cp.Problem(cp.Minimize(cp.sum(beta) + cp.sum(gamma @ r1)), constraints), V


@refusing("The affine bound", 'a larger `gap` and method="auto", or rm.bounds.cdlp')
def affine(
    net: Network,
    gap: float = 0.001,
    time_limit: float | None = None,
    *,
    method: Literal["auto", "enumeration"] = "auto",
) -> PeriodBound:
    """The affine bound, for any choice model, certified to within a relative `gap`.

    The result's `gap` is the one achieved, and its status is "optimal" when that is small enough.
    "auto" generates columns. "enumeration" solves the LP exactly, with a row for every period and
    offer set, and so suits only small networks.

    >>> net = rm.instances.small_inn()
    >>> bound = rm.bounds.affine(net)
    >>> bound.status, bool(bound.value < rm.bounds.cdlp(net).value)
    ('optimal', True)
    """
    net = within_windows(net)
    require_amount("gap", gap)
    require_option("method", method, ("auto", "enumeration"))
    deadline = Deadline(time_limit)
    if method == "enumeration":
        return _enumerate(net, deadline)
    search = PriceSearch(net, max(gap, EXACT), deadline)
    search.run()
    return _bound(net, search.upper, search.lower, search.V, search.closed(search.upper))


def _enumerate(net: Network, deadline: Deadline) -> PeriodBound:
    if net.periods * 2 ** len(net.products) > MAX_ROWS:
        raise InputError(
            f'method="enumeration" needs a row for each of the 2^{len(net.products)} offer sets in '
            f"each of {net.periods:,} periods, and the limit is {MAX_ROWS:,} rows. "
            'Use method="auto", which generates columns.'
        )
    # The solver's tolerances are absolute. What cannot be sold is priced out at no cost.
    unit = money_scale(net) / 1e3
    scaled = net._replace(fares=sellable_fares(net) / unit)
    # With many rows and few columns, the interior point method is the faster one.
    for options in ({"solver": "ipm"}, highs.PRECISE):
        if not deadline.allows(net.periods * 2 ** len(net.products) * 2 * len(net.resources)):
            break
        problem, V = reduced_affine_lp(scaled)
        if not highs.solve(problem, deadline, **options).optimal:
            break
        # The LP leaves the price of a resource without capacity open. Column generation gives 0.
        falling = np.maximum.accumulate(np.maximum(np.asarray(V.value)[::-1], 0.0))[::-1]
        prices = unit * falling * (net.capacity > 0)
        value, proven = unit * problem.value, _value_at(net, prices)
        if abs(proven - value) <= rounding(net, value, EXACT):
            return _bound(net, proven, proven, prices, optimal=True)
    else:
        raise SolverError(f"HiGHS gave {value:,.6g}, but its prices prove only {proven:,.6g}.")
    no_prices = np.zeros((net.periods + 1, len(net.resources)))
    return _bound(net, by_market(net, deadline).upper, 0.0, no_prices, optimal=False)


def _value_at(net: Network, V: np.ndarray) -> float:
    """RAF at these seat values, with the least beta that (7) allows: a bound for any falling V."""
    A = net.incidence.toarray()
    uses = membership(len(net.products)) @ A.T > 0
    allowed = ~uses[:, net.capacity == 0].any(axis=1)
    value = V[0] @ net.capacity
    for t, P in _sales_by_block(net):
        beta = (net.fares - V[t + 1] @ A) @ P.T - (V[t] - V[t + 1]) @ uses.T
        value += beta[:, allowed].max(axis=1).sum()
    return float(value)


def _sales_by_block(net: Network) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each block's periods, counted from 0, and the P[S, j] that they share."""
    segments, products = range(len(net.segments)), np.arange(len(net.products))
    return [
        (np.arange(*net.block_edges[b : b + 2]), group_sales(net, segments, rates, products))
        for b, rates in enumerate(net.block_rates)
    ]


def _bound(net: Network, upper: float, lower: float, V: np.ndarray, optimal: bool) -> PeriodBound:
    gap = relative_gap(upper, lower)
    return PeriodBound(
        method="AF",
        value=float(max(upper, lower)),
        status="optimal" if optimal else "time_limit",
        gap=gap if gap > EXACT else 0.0,
        bid_prices=price_series(net, V[0]),
        bid_prices_by_period=period_prices(net, V[1:]),
    )
