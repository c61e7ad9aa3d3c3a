"""The sales-based linear program (SBLP) for logit segments."""

import cvxpy as cp
import numpy as np

from rmlib.bounds.formulation import Formulation
from rmlib.bounds.magnitudes import refusing
from rmlib.bounds.results import Bound, price_series
from rmlib.bounds.segment_based.sales_space import SalesSpace, logit_limit
from rmlib.bounds.segment_based.sblp_plus import product_cut_equalities
from rmlib.errors import InputError
from rmlib.model.network import Network, require_logit, within_windows
from rmlib.solving import highs


def statement(space: SalesSpace) -> Formulation:
    """The SBLP: (2) and (3) of Kunnumkal and Talluri, section 3.1.

        x_lj      the expected sales of product j to cohort l, a segment in a phase
        x_l0      its customers who buy nothing
        λ_l τ     all its expected customers
        w_lj      its logit weights; the paper's no-purchase weight w_l0 is 1
        f, A, r1  fares, incidence and capacities

    `logit_limit(x, w, x0, w0)` is x / w <= x0 / w0, multiplied out so that weights may be 0.
    """
    f, A, r1 = space.net.fares, space.net.incidence, space.net.capacity
    lambda_tau, w, w0 = space.customers, space.weights, space.no_purchase
    for_each_j = space.sum_by_cohort.T

    x, x0 = cp.Variable(len(w), nonneg=True), cp.Variable(len(w0), nonneg=True)
    sales = space.sum_by_product @ x
    revenue = cp.Maximize(f @ sales)  # (2)
    capacity = A @ sales <= r1  # (3)
    balance = x0 + space.sum_by_cohort @ x == lambda_tau  # section 3.1, the line after (3)
    scale = logit_limit(x, w, for_each_j @ x0, for_each_j @ w0)  # section 3.1, the next line
    return Formulation(cp.Problem(revenue, [capacity, balance, scale]), capacity, x)


@refusing("The SBLP", "rm.bounds.cdlp")
def sblp(net: Network, product_cuts: bool = False) -> Bound:
    """The SBLP bound of Gallego, Ratcliff and Shebalov: the SDCP, without listing offer sets.

    `product_cuts=True` gives Talluri's SBLP+, which lies between the CDLP and the SBLP.

    >>> net = rm.instances.cycle_flights(alpha=0.6)
    >>> round(rm.bounds.sblp(net).value), round(rm.bounds.sblp(net, product_cuts=True).value)
    (6378, 5975)
    """
    require_logit(net, "The SBLP", "rm.bounds.sdcp")
    net = within_windows(net)
    if not isinstance(product_cuts, bool | np.bool_):
        raise InputError(
            f"product_cuts is {product_cuts!r}. Give True or False; rm.bounds.sdcp takes a size."
        )
    method = "SBLP+" if product_cuts else "SBLP"
    if not net.phases:
        prices = price_series(net, np.zeros(len(net.resources)))
        return Bound(method=method, value=0.0, bid_prices=prices)
    space = SalesSpace(net)
    program = statement(space)
    if product_cuts:
        program = program.subject_to(product_cut_equalities(space, program.plan))
    outcome = highs.solve(program.problem)
    prices = price_series(net, np.asarray(program.capacity.dual_value))
    return Bound(method=method, value=outcome.upper_bound, bid_prices=prices)
