"""Kunnumkal and Talluri's weak affine relaxations wAR1 and wAR2, for logit segments.

    f, A, r1      fares, the resources i of each product j, and capacities
    C, w          a segment's products, and their weights when the no-purchase weight is 1
    lam[t]        its chance of arriving in period t
    share[t, i]   lam[t] over the sum of lam[t] for all the segments that consider resource i

The two LPs stand here as stated. `weak_affine` reaches their values by `weak_affine_lumping`.
"""

from collections.abc import Iterator
from typing import cast

import cvxpy as cp
import numpy as np

from rmlib.bounds.magnitudes import refusing
from rmlib.bounds.results import PeriodBound
from rmlib.bounds.time_based.weak_affine_lumping import WeakAffineProgram, certified_bound
from rmlib.errors import InputError
from rmlib.model.choice import MNL
from rmlib.model.network import Network, require_logit, within_windows
from rmlib.model.subsets import membership

LEAST_NO_PURCHASE = 1e-15  # of a segment's weights; any less is lost in their sum


def war1_lp(net: Network) -> cp.Problem:
    """wAR1 for several segments, in its dual form dswAR1 (section 5).

    x[t, j], x0[t]   the chances that a customer of the segment buys j, and buys nothing
    rho[t, i]        the part of x0[t] in which resource i is closed
    """
    f, A, r1, tau = net.fares, net.incidence.toarray(), net.capacity, net.periods
    earlier = np.tri(tau, k=-1)  # sums over the periods s < t
    revenue, load, constraints = [], [], []
    for C, w, lam, share in _segments(net):
        x_over_w, x0, rho = (cp.Variable((tau, n), nonneg=True) for n in (len(C), 1, len(r1)))
        x = x_over_w @ np.diag(w)  # so that a weight may be 0
        i, j = A[:, C].nonzero()
        constraints.append(x0 + cp.sum(x, axis=1, keepdims=True) == 1)  # (dswAR1), second row
        constraints.append(x_over_w[:, j] - x0 + rho[:, i] <= 0)  # (21)
        used = x @ A[:, C].T
        load.append((earlier * lam) @ used + cp.multiply(share, x0 + used - rho))
        revenue.append(lam @ x @ f[C])
    constraints.append(sum(load) <= r1[None])  # (dswAR1), first row
    return cp.Problem(cp.Maximize(sum(revenue)), constraints)


def war2_lp(net: Network) -> cp.Problem:
    """wAR2 (section 4.4), with a row for every offer set S, split by segment as in (20).

    u[S, j], q[S, i]   1 if j is in S, and 1 if a product in S uses i
    beta[t]            the segment's part of the paper's beta_t
    V[t, i]            the value of a unit before period t: the sum of gamma[k, i] over k >= t

    The paper sets V to 0 after the last period, and wAR2 can then lie far above the CDLP. Here
    that V may be positive: it is the price of the row that keeps total sales within capacity.
    """
    f, A, r1, tau = net.fares, net.incidence.toarray(), net.capacity, net.periods
    V = cp.Variable((tau + 1, len(r1)), nonneg=True)
    gamma = V[:-1] - V[1:]
    objective, constraints = V[0] @ r1, [gamma >= 0]  # section 4.4, below (18)
    for C, w, lam, share in _segments(net):
        u = membership(len(C)).astype(float)
        q = np.minimum(u @ A[:, C].T, 1)
        beta = cp.Variable((tau, 1))
        left = beta + (beta + np.diag(lam) @ (V[1:] @ A[:, C] - f[None, C])) @ (w * u).T
        right = q + (q[:, :, None] + u[:, None, :] - 1) @ w + (1 - q) * (A[:, C] @ w)
        constraints.append(left >= -cp.multiply(share, gamma) @ right.T)  # (18)
        objective += cp.sum(beta)
    return cp.Problem(cp.Minimize(objective), constraints)


@refusing("The weak affine bound", "rm.bounds.affine or rm.bounds.cdlp")
def weak_affine(
    net: Network,
    variant: int = 1,
    product_cuts: bool = False,
    *,
    lump: bool = True,
    time_limit: float | None = None,
) -> PeriodBound:
    """Kunnumkal and Talluri's wAR1 or wAR2: a compact bound between AF and the SBLP.

    The SBLP is the CDLP unless segments overlap. Then each is treated on its own, and
    `product_cuts=True` ties them together as in SBLP+. `lump=False` gives the same value from
    the LP with every period written out.

    >>> net = rm.instances.affine_parallel(flights=2, periods=20)
    >>> bound = rm.bounds.weak_affine(net)
    >>> bound.bid_prices_by_period.shape  # periods by resources
    (20, 2)
    """
    _require_arguments(net, variant, product_cuts, lump)
    net = within_windows(net)
    return certified_bound(WeakAffineProgram(net, variant, product_cuts), lump, time_limit)


def _segments(net: Network) -> Iterator[tuple[np.ndarray, ...]]:
    """C, w, lam and share for each segment."""
    rates = np.repeat(net.block_rates, np.diff(net.block_edges), axis=0)
    considers = np.array([net.incidence[:, C].sum(axis=1) > 0 for C in net.considered])
    totals = rates @ considers
    for segment, choice in enumerate(cast(tuple[MNL, ...], net.choices)):
        w = np.array(list(choice.weights.values())) / choice.no_purchase_weight
        share = np.outer(rates[:, segment], considers[segment]) / np.where(totals > 0, totals, 1.0)
        yield net.considered[segment], w, rates[:, segment], share


def _require_arguments(net: Network, variant: object, product_cuts: object, lump: object) -> None:
    require_logit(net, "The weak affine bound", "rm.bounds.affine")
    if (
        isinstance(variant, bool)
        or not isinstance(variant, int | np.integer)
        or not 0 < variant < 3
    ):
        raise InputError(f"variant is {variant!r}. Give 1 for wAR1 or 2 for wAR2.")
    for name, switch in (("product_cuts", product_cuts), ("lump", lump)):
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} is {switch!r}. Give True or False.")
    for name, choice in zip(net.segments, cast(tuple[MNL, ...], net.choices), strict=True):
        if choice.no_purchase_weight <= LEAST_NO_PURCHASE * sum(choice.weights.values()):
            raise InputError(
                f"Segment {name!r} has a no-purchase weight of {choice.no_purchase_weight:g}. "
                "The weak affine bound measures the other weights against it, so it cannot be 0 "
                "or next to 0. Use rm.bounds.affine, which takes any choice model."
            )
