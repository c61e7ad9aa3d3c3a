"""The variables of the SBLP and SBLP+: expected sales, in place of shares of offer sets."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.segment_based.segment_space import expected_customers, overlapping_cohorts
from rmlib.compiled.packed import ragged
from rmlib.model.choice import MNL
from rmlib.model.network import Network
from rmlib.model.subsets import membership, require_enumerable
from rmlib.solving.matrices import block_diagonal, selection, span_sums


class SalesSpace:
    """The layout of the sales: an entry is one product of one cohort, a segment in a phase."""

    def __init__(self, net: Network) -> None:
        self.net = net
        markets = [net.markets[phase.market] for phase in net.phases]
        self.first_cohort, self.segments = ragged([market.segments for market in markets])
        choices = [cast(MNL, net.choices[segment]) for segment in self.segments]
        # By cohort.
        self.customers = expected_customers(net)
        self.no_purchase = np.array([choice.no_purchase_weight for choice in choices])
        # By entry; cohort l has the entries from start[l] to start[l + 1].
        self.start, self.products = ragged([net.considered[s] for s in self.segments])
        self.weights = np.array([w for choice in choices for w in choice.weights.values()])
        self.sum_by_cohort = span_sums(self.start)
        self.sum_by_product = selection(self.products, len(net.products)).T


class Side(NamedTuple):
    """One cohort of every overlapping pair, pair after pair, in the symbols of SBLP+."""

    pick_shared: sparse.csr_array  # picks its sales of the shared products from x
    lambda_tau_P: sparse.csr_array  # λ_l τ w_lj / w_S for j in S, by shared product and subset
    w_S: np.ndarray  # by subset
    w_k: np.ndarray  # by subset, and then by product that the other cohort does not consider
    for_each_k: sparse.csr_array  # repeats a vector by subset, to go with w_k


def pair_sides(space: SalesSpace) -> list[Side]:
    """The first cohorts of the overlapping pairs and the second ones; nothing without pairs."""
    pairs = list(overlapping_cohorts(space.net))
    if not pairs:
        return []
    firsts, seconds, shared = zip(*pairs, strict=True)
    require_enumerable(list(map(len, shared)), "SBLP+", "product_cuts=False, or rm.bounds.cdlp")
    return [_side(space, cohorts, shared) for cohorts in (firsts, seconds)]


def _side(space: SalesSpace, cohorts: Sequence[int], shared: Sequence[Sequence[int]]) -> Side:
    picked, sales, w_S, w_k = [], [], [], []
    for cohort, products in zip(cohorts, shared, strict=True):
        entry_of = {space.products[e]: e for e in range(*space.start[cohort : cohort + 2])}
        picked.append([entry_of.pop(product) for product in products])
        weights = membership(len(products)) * space.weights[picked[-1]]
        total = space.no_purchase[cohort] + weights.sum(axis=1)
        sales.append(space.customers[cohort] * weights.T / np.where(total > 0, total, 1.0))
        w_S.append(total)
        w_k += [space.weights[list(entry_of.values())]] * len(total)
    starts, unshared = ragged(w_k, float)
    pick_shared = selection(np.concatenate(picked), len(space.weights))
    for_each_k = sparse.csr_array(span_sums(starts).T)
    return Side(pick_shared, block_diagonal(sales), np.concatenate(w_S), unshared, for_each_k)


def logit_limit(
    x: cp.Expression, weight: np.ndarray, rival: cp.Expression, rival_weight: np.ndarray
) -> cp.Constraint:
    """x / weight <= rival / rival_weight. What has weight 0 is never bought."""
    rival_weight = np.where(weight > 0, rival_weight, 1.0)
    scale = np.maximum(weight, rival_weight)
    return cp.multiply(rival_weight / scale, x) <= cp.multiply(weight / scale, rival)
