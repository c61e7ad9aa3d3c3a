"""The sales-based linear program (SBLP) for logit segments, and SBLP+.

    maximise    sum over segments l and their products j of  r_j x_lj
    subject to  sum over l and j of  A_j x_lj <= c
                x_l0 + sum over j of x_lj = D_l  for each l
                v_l0 x_lj <= v_lj x_l0,  x >= 0

x_lj is the expected sales of j to the D_l customers of segment l, x_l0 counts those who buy
nothing, and v are the logit weights. Where the mix of arrivals changes, each phase has its own x.
Nothing is divided by a weight, so weights of 0 are exact.
"""

from itertools import combinations
from typing import NamedTuple, cast

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.results import Bound, price_series
from rmlib.bounds.segment_based.segment_space import expected_customers
from rmlib.compiled.packed import ragged
from rmlib.errors import InputError
from rmlib.model.choice import MNL
from rmlib.model.network import Network, require_logit
from rmlib.model.subsets import membership, require_enumerable
from rmlib.solving import highs
from rmlib.solving.matrices import selection


class SalesSpace:
    """The layout of the sales: an entry is one product of one block, a segment in a phase."""

    def __init__(self, net: Network) -> None:
        markets = [net.markets[phase.market] for phase in net.phases]
        self.first_block, self.segments = ragged([market.segments for market in markets])
        choices = [cast(MNL, net.choices[segment]) for segment in self.segments]
        # By block.
        self.customers = expected_customers(net)
        self.no_purchase = np.array([choice.no_purchase_weight for choice in choices])
        # By entry; block b has the entries from start[b] to start[b + 1].
        self.start, self.products = ragged([net.considered[s] for s in self.segments])
        self.weights = np.array([v for choice in choices for v in choice.weights.values()])
        self.blocks = np.repeat(np.arange(len(choices)), np.diff(self.start))

    def entries(self, block: int) -> np.ndarray:
        return np.arange(self.start[block], self.start[block + 1])


def sblp(net: Network, product_cuts: bool = False) -> Bound:
    """The SBLP bound of Gallego, Ratcliff and Shebalov: the SDCP, without listing offer sets.

    `product_cuts=True` gives Talluri's SBLP+, which lies between the CDLP and the SBLP.
    """
    require_logit(net, "The SBLP", "rm.bounds.sdcp")
    if not isinstance(product_cuts, bool | np.bool_):
        raise InputError(
            f"product_cuts is {product_cuts!r}. Give True or False; rm.bounds.sdcp takes a size."
        )
    method = "SBLP+" if product_cuts else "SBLP"
    if not net.phases:
        prices = price_series(net, np.zeros(len(net.resources)))
        return Bound(method=method, value=0.0, bid_prices=prices)
    space = SalesSpace(net)
    D, v, v0 = space.customers, space.weights, space.no_purchase[space.blocks]
    by_block = selection(space.blocks, len(D))

    x, x0 = cp.Variable(len(v), nonneg=True), cp.Variable(len(D), nonneg=True)
    sales = selection(space.products, len(net.products)).T @ x
    capacity = net.incidence @ sales <= net.capacity
    constraints = [capacity, x0 + by_block.T @ x == D, _logit_limit(x, v, by_block @ x0, v0)]
    if product_cuts:
        constraints += product_cut_equalities(space, x)
    outcome = highs.solve(cp.Problem(cp.Maximize(net.fares @ sales), constraints))

    prices = price_series(net, np.asarray(capacity.dual_value))
    return Bound(method=method, value=outcome.upper_bound, bid_prices=prices)


def product_cut_equalities(space: SalesSpace, x: cp.Expression) -> list[cp.Constraint]:
    """Kunnumkal and Talluri's (22) to (24) on x, the expected sales of each entry of `space`.

    Take segments l and m, and a subset U of the products they share. Of l's customers, the share
    q_U sees exactly U of those products and buys from U or not at all, and the share o_Uk sees U
    and buys k, which m does not consider. These are the paper's variables times their weights.

        x_lj = D_l (sum over U of P_lj(U) q_U)  for each shared product j      (22)
        (v_l0 + v_l(U)) o_Uk <= v_lk q_U                                       (23)
        q_U + sum over k of o_Uk  is the same for l as for m                   (24)

    The paper sums (24) over the supersets of each subset, which is equivalent and denser. As in
    the paper, nothing ties o_Uk to x_lk or makes the shares add up to 1.
    """
    pairs = _overlapping_pairs(space)
    if not pairs:
        return []
    sizes = [len(shared) for _, _, shared in pairs]
    require_enumerable(sizes, "SBLP+", "product_cuts=False, or rm.bounds.cdlp")
    constraints: list[cp.Constraint] = []
    seen: list[cp.Expression] = []
    for end in (0, 1):
        sides = [_side(space, (first, second)[end], shared) for first, second, shared in pairs]
        inside = np.concatenate([side.inside for side in sides])
        entries = np.concatenate([side.entries for side in sides])
        q = cp.Variable(len(inside), nonneg=True)
        sold = sparse.block_diag([side.sold for side in sides], format="csr")
        constraints.append(selection(entries, len(space.weights)) @ x == sold @ q)  # (22)
        starts, outside = ragged([own.outside for own in sides for _ in own.inside], float)
        if not len(outside):
            seen.append(q)
            continue
        o = cp.Variable(len(outside), nonneg=True)
        subset = selection(np.repeat(np.arange(len(inside)), np.diff(starts)), len(inside))
        constraints.append(_logit_limit(o, outside, subset @ q, subset @ inside))  # (23)
        seen.append(q + subset.T @ o)
    return [*constraints, seen[0] == seen[1]]  # (24)


class _Side(NamedTuple):
    """One segment's view of the products that it shares with another."""

    entries: np.ndarray  # by shared product
    sold: sparse.coo_array  # D_l P_lj(U), by shared product and subset
    inside: np.ndarray  # v_l0 + v_l(U), by subset
    outside: np.ndarray  # the weights of its other products


def _side(space: SalesSpace, block: int, shared: list[int]) -> _Side:
    entry = dict(zip(space.products[space.entries(block)], space.entries(block), strict=True))
    entries = np.array([entry.pop(product) for product in shared])
    weights = membership(len(shared)) * space.weights[entries]
    inside = space.no_purchase[block] + weights.sum(axis=1)
    sold = space.customers[block] * weights.T / np.where(inside > 0, inside, 1.0)
    return _Side(entries, sparse.coo_array(sold), inside, space.weights[list(entry.values())])


def _overlapping_pairs(space: SalesSpace) -> list[tuple[int, int, list[int]]]:
    """Two blocks of one phase, and the products that both consider."""
    own = [set(products.tolist()) for products in np.split(space.products, space.start[1:-1])]
    return [
        (first, second, sorted(shared))
        for begin, end in zip(space.first_block[:-1], space.first_block[1:], strict=True)
        for first, second in combinations(range(begin, end), 2)
        if (shared := own[first] & own[second])
    ]


def _logit_limit(
    x: cp.Expression, weight: np.ndarray, rival: cp.Expression, rival_weight: np.ndarray
) -> cp.Constraint:
    """x / weight <= rival / rival_weight. What has weight 0 is never bought."""
    rival_weight = np.where(weight > 0, rival_weight, 1.0)
    scale = np.maximum(weight, rival_weight)
    return cp.multiply(rival_weight / scale, x) <= cp.multiply(weight / scale, rival)
