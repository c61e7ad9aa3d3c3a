"""The segment-based deterministic concave program (SDCP), as one LP, with product cuts.

    maximise    sum over segments l and their offer sets S of  D_l R_l(S) w_l(S)
    subject to  sum over l and S of  D_l Q_l(S) w_l(S) <= c
                sum over S of w_l(S) = 1 for each l,  w >= 0

D_l is the segment's expected number of customers; R_l and Q_l are the revenue and the capacity
that one of them brings and takes. Where the mix of arrivals changes, each phase has its own w.
"""

from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.product_cuts import product_cut_rows
from rmlib.bounds.results import Bound, price_series
from rmlib.bounds.segment_space import SegmentSpace, expected_customers
from rmlib.errors import InputError, is_count
from rmlib.model.network import Network, require_network
from rmlib.solving import highs


def sdcp(net: Network, product_cuts: int | Literal["all"] = 0) -> Bound:
    """The SDCP bound, for any choice model.

    `product_cuts=k` adds the cuts of every shared set of up to k products (the paper's kPC).
    """
    require_network(net)
    if product_cuts != "all" and not is_count(product_cuts):
        raise InputError(f'product_cuts is {product_cuts!r}. Give a size, 0 or more, or "all".')
    largest = None if product_cuts == "all" else int(product_cuts)
    method = {None: "SDCP+", 0: "SDCP"}.get(largest, f"{largest}PC")
    if not net.phases:
        return Bound(method=method, value=0.0, bid_prices=price_series(net, 0.0 * net.capacity))
    space = SegmentSpace(net)
    w = cp.Variable(space.size, nonneg=True)
    sales = space.sales(w, expected_customers(net))
    capacity = net.incidence @ sales <= net.capacity
    constraints = [capacity, space.totals() @ w == 1]
    if (cuts := product_cut_rows(space, largest)).shape[0]:
        constraints.append(cuts @ w == 0)
    value = highs.solve(cp.Problem(cp.Maximize(net.fares @ sales), constraints)).upper_bound
    return Bound(
        method=method, value=value, bid_prices=price_series(net, np.asarray(capacity.dual_value))
    )
