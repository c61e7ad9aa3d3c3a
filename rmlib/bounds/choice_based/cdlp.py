"""The choice-based deterministic linear program (CDLP).

    maximise    sum over phases p and offer sets S of  r @ sales_p(S) h_pS
    subject to  sum over p and S of  A @ sales_p(S) h_pS <= c
                sum over S of h_pS = 1 for each p,  h >= 0

with fares r, incidence A and capacities c; h_pS is the share of phase p's customers who meet S.
"""

from typing import Literal

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.choice_based.column_generation import Solution, by_market
from rmlib.bounds.choice_based.published_columns import network_phases, whole_network
from rmlib.bounds.choice_based.schedule import Play, schedule_frame
from rmlib.bounds.offer_tables import market_columns
from rmlib.bounds.results import CdlpBound, price_series, relative_gap, sales_series
from rmlib.errors import require_option
from rmlib.model.network import Network, require_logit, require_network
from rmlib.model.subsets import membership, require_enumerable
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline


def cdlp(
    net: Network,
    method: Literal["auto", "enumeration", "published"] = "auto",
    time_limit: float | None = None,
    *,
    exact_step: Literal["mip", "search"] = "mip",
) -> CdlpBound:
    """The CDLP bound, its bid prices, and a schedule of offer sets that earns it.

    "auto" generates columns market by market. "enumeration" lists every offer set of each
    market. "published" is the whole-network column generation of Bront, Méndez-Díaz and
    Vulcano, for logit segments; `exact_step="search"` replaces its MIP by the compiled search.
    """
    require_network(net)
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
        schedule=schedule_frame(net, phases, found.plays),
        sales=sales_series(net, found.sales),
        rounds=found.rounds,
        greedy_misses=found.greedy_misses,
    )


def _enumerate(net: Network, deadline: Deadline) -> Solution:
    markets = [net.markets[phase.market] for phase in net.phases]
    sizes = [len(market.products) for market in markets]
    require_enumerable(sizes, 'method="enumeration"', 'method="auto", which generates columns')
    blocks = [market_columns(net, net.markets[p.market], p.customers) for p in net.phases]
    sales = sparse.hstack(blocks, format="csc")
    by_phase = sparse.block_diag([np.ones((1, 2**size)) for size in sizes], format="csr")
    r, A, c = net.fares, net.incidence, net.capacity

    h = cp.Variable(sales.shape[1], nonneg=True)
    capacity = (A @ sales) @ h <= c
    problem = cp.Problem(cp.Maximize((r @ sales) @ h), [capacity, by_phase @ h == 1])

    if not highs.solve(problem, deadline).optimal:
        return by_market(net, deadline)  # the bound at zero prices
    shares = np.asarray(h.value)
    plays = [
        Play(phase, own[mask], market.products[membership(len(market.products))[mask]])
        for phase, (market, own) in enumerate(
            zip(markets, np.split(shares, by_phase.indptr[1:-1]), strict=True)
        )
        for mask in np.flatnonzero(own > 0)
    ]
    value = float(problem.value)
    return Solution(value, value, capacity.dual_value, plays, sales @ shares, 1, optimal=True)
