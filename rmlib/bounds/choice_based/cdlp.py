"""The choice-based deterministic linear program (CDLP)."""

from functools import partial
from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.choice_based.column_generation import Solution, by_market
from rmlib.bounds.choice_based.offer_space import OfferSpace
from rmlib.bounds.choice_based.published_columns import network_phases, whole_network
from rmlib.bounds.choice_based.schedule import schedule_frame
from rmlib.bounds.formulation import Formulation
from rmlib.bounds.magnitudes import refusing
from rmlib.bounds.results import CdlpBound, price_series, relative_gap, sales_series
from rmlib.errors import require_option
from rmlib.model.network import Network, require_logit, within_windows
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline


def statement(space: OfferSpace) -> Formulation:
    """The CDLP: (3) of Bront, Méndez-Díaz and Vulcano, section 3.2.

        t(S)      the time for which the set S is offered
        λP(S)     the expected sales by product in a unit of that time
        λR(S)     the revenue that they bring, at the fares r
        λQ(S)     the resources that they take, by the incidence A, out of the capacities c

    Each phase has its t, and is one unit of time long, so T = 1. The empty set has a column,
    which takes up the slack of the paper's "at most T".
    """
    r, A, c, T = space.net.fares, space.net.incidence, space.net.capacity, 1
    lambda_R, lambda_Q = r @ space.lambda_P, A @ space.lambda_P

    t = cp.Variable(space.size, nonneg=True)
    revenue = cp.Maximize(lambda_R @ t)  # (3)
    capacity = lambda_Q @ t <= c  # (3), first constraint
    time = space.sum_over_sets @ t == T  # (3), second constraint
    return Formulation(cp.Problem(revenue, [capacity, time]), capacity, t)


@refusing("The CDLP", 'rm.bounds.sdcp, or method="auto" if this was another')
def cdlp(
    net: Network,
    method: Literal["auto", "enumeration", "published"] = "auto",
    time_limit: float | None = None,
    *,
    exact_step: Literal["mip", "search"] = "mip",
) -> CdlpBound:
    """The CDLP bound, its bid prices, and a schedule of offer sets that earns it.

    "auto" generates columns market by market. "enumeration" solves the LP as stated, with every
    offer set. "published" is the whole-network column generation of Bront, Méndez-Díaz and
    Vulcano, for logit segments; `exact_step="search"` replaces its MIP by the compiled search.

    >>> bound = rm.bounds.cdlp(rm.instances.parallel_flights(alpha=0.6))
    >>> round(bound.value), bound.bid_prices.round().to_dict()
    (56884, {'Morning': 690.0, 'Noon': 870.0, 'Evening': 276.0})
    """
    net = within_windows(net)
    require_option("method", method, ("auto", "enumeration", "published"))
    require_option("exact_step", exact_step, ("mip", "search"))
    deadline, phases = Deadline(time_limit), net.phases
    if method == "published":
        require_logit(net, 'method="published"', 'method="auto"')
        phases, found = network_phases(net), whole_network(net, deadline, exact_step == "mip")
    elif method == "enumeration" and phases:
        found = _enumerate(net, deadline)
    else:
        found = by_market(net, deadline)
    return CdlpBound(
        method="CDLP",
        value=found.upper,
        status="optimal" if found.optimal else "time_limit",
        gap=0.0 if found.optimal else relative_gap(found.upper, found.lower),
        bid_prices=price_series(net, found.prices),
        schedule=partial(schedule_frame, net, phases, found.plays),
        sales=sales_series(net, found.sales),
        rounds=found.rounds,
        net=net,
        greedy_misses=found.greedy_misses,
        greedy_value=found.greedy_value,
    )


def _enumerate(net: Network, deadline: Deadline) -> Solution:
    space = OfferSpace(net)
    program = statement(space)
    if not (outcome := highs.solve(program.problem, deadline)).optimal:
        return by_market(net, deadline)  # the bound at zero prices
    value, prices = outcome.upper_bound, program.capacity.dual_value
    t = np.asarray(program.plan.value)
    return Solution(value, value, prices, space.plays(t), space.lambda_P @ t, 1, optimal=True)
