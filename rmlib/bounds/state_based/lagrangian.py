"""The piecewise-linear bound, and the Lagrangian relaxation that approaches it at any size.

Kunnumkal and Talluri (A strong Lagrangian relaxation for general discrete-choice network revenue
management, 2019) show how the two are related. Topaloglu (2009) is the case of independent demand.
"""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.choice_based.column_generation import by_market
from rmlib.bounds.magnitudes import money_scale, refusing
from rmlib.bounds.results import Bound, price_series
from rmlib.bounds.state_based.share_search import search_shares
from rmlib.compiled.seat_table import SeatTable
from rmlib.errors import InputError, require_option
from rmlib.model.network import Network, within_windows
from rmlib.model.offer_table import offer_table
from rmlib.model.subsets import membership
from rmlib.recursions.resource_values import opening_values
from rmlib.recursions.state_values import cell_count
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline

MAX_ROWS = 2**17  # for method="enumeration"


def piecewise_linear_lp(net: Network) -> tuple[cp.Problem, list[cp.Variable]]:
    """The LP of the dynamic program, restricted to sums of one function for each resource.

    v[i][t, x]   the value of x units of resource i, before period t
    V[t, x]      their sum in the state x; the last state has every unit
    P[t, S, j]   the chance of selling j in a period that offers S, in one market
    gain[t, x]   the most that this market adds in that period and state
    """
    r, A, c, T = net.fares, net.incidence.toarray().astype(int), net.capacity, net.periods
    states = np.array(list(np.ndindex(*c + 1)))

    v = [cp.Variable((T + 1, top + 1)) for top in c]
    V = sum((v_i[:, x_i] for v_i, x_i in zip(v, states.T, strict=True)), cp.Constant(0))
    constraints, gains = [v_i[T] == 0 for v_i in v], cp.Constant(0)
    for m, market in enumerate(net.markets):
        P, gain = _sales_by_period(net, m), cp.Variable(V[1:].shape)
        constraints.append(gain >= 0)  # the empty set
        for S, offered in enumerate(membership(len(market.products))):
            x = np.flatnonzero((states >= A[:, market.products[offered]].any(axis=1)).all(axis=1))
            earned = [
                cp.multiply(P[:, S, [k]], r[j] + V[1:, _less(states[x], A[:, j], c)] - V[1:, x])
                for k, j in enumerate(market.products)
                if offered[k] and len(x)
            ]
            constraints += [gain[:, x] >= sum(earned)] if earned else []
        gains += gain
    constraints.append(V[:-1] >= V[1:] + gains)
    return cp.Problem(cp.Minimize(V[0, -1]), constraints), v


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagrangianBound(Bound):
    """`seats` holds the seat values for `rm.policies.lagrangian`, if there was time for them.

    A bid price is what a resource's first sale costs it. `rounds` counts the splits tried.
    """

    seats: SeatTable | None = None
    rounds: int = 0
    net: Network | None = None


@refusing("The Lagrangian bound", "rm.bounds.decomposition")
def lagrangian(
    net: Network,
    time_limit: float | None = None,
    *,
    method: Literal["auto", "enumeration"] = "auto",
) -> LagrangianBound:
    """Split each fare among its market's resources, and add up their own dynamic programs.

    Any split gives a bound, for any choice model and size, and the value is never above the CDLP.
    "auto" improves the split for a number of rounds that the network's size sets. Its status is
    "valid", since it does not know how much lower a better split would go. "enumeration" solves
    the piecewise-linear LP, which no split can beat, and suits only tiny networks.

    >>> net = rm.instances.small_inn()
    >>> bound = rm.bounds.lagrangian(net)
    >>> bound.status, bool(bound.value < rm.bounds.cdlp(net).value)
    ('valid', True)
    """
    net = within_windows(net)
    require_option("method", method, ("auto", "enumeration"))
    deadline = Deadline(time_limit)
    if method == "enumeration" and (exact := _enumerate(net, deadline)):
        return exact
    plan = by_market(net, deadline)
    found = search_shares(net, plan.prices, deadline)
    return LagrangianBound(
        method="Lagrangian",
        value=min(found.value, plan.upper),
        status="valid" if found.finished else "time_limit",
        bid_prices=price_series(
            net, plan.prices if found.seats is None else opening_values(found.seats)
        ),
        seats=found.seats,
        rounds=found.rounds,
        net=net,
    )


def _enumerate(net: Network, deadline: Deadline) -> LagrangianBound | None:
    offer_sets = sum(2 ** len(market.products) for market in net.markets)
    rows = net.periods * cell_count(net.capacity) * max(offer_sets, 1)
    if rows > MAX_ROWS:
        raise InputError(
            'method="enumeration" needs a row for every period, state and offer set, and the '
            f'limit is {MAX_ROWS:,} rows. Use method="auto", which lists none of them.'
        )
    if not deadline.allows(20 * rows):
        return None
    unit = money_scale(net) / 1e3  # the solver's tolerances are absolute
    problem, v = piecewise_linear_lp(net._replace(fares=net.fares / unit))
    if not highs.solve(problem, deadline, solver="ipm").optimal:
        return None
    # Each period's worst violations, added to the value, keep it a bound.
    missed = sum(np.atleast_2d(row.violation()).max(axis=1).sum() for row in problem.constraints)
    first_sales = [np.diff(np.asarray(v_i.value)[0])[-1:].sum() for v_i in v]
    return LagrangianBound(
        method="Lagrangian",
        value=unit * float(problem.value + missed),
        bid_prices=price_series(net, unit * np.array(first_sales)),
    )


def _sales_by_period(net: Network, market: int) -> np.ndarray:
    by_block = [offer_table(net, market, int(last)).to_numpy() for last in net.block_edges[1:]]
    return np.repeat(by_block, np.diff(net.block_edges), axis=0)


def _less(states: np.ndarray, sold: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """The positions of the states that a sale leads to."""
    return np.ravel_multi_index(tuple((states - sold).T), tuple(capacity + 1))
