"""The compact LP of the weak affine relaxations: Kunnumkal and Talluri's dswAR1, and its wAR2.

Time runs in steps k of n_k periods with equal rates. In each period of step k, a customer of
segment l buys j with the chance v_lj z_klj and nothing with the chance v_l0 z_kl0, where v are the
logit weights scaled to add up to 1. rho_kli is the part of z_kl0 in which resource i is closed.

    maximise    sum over k of  n_k f @ sales_k,   sales_kj = sum over l of  rate_kl v_lj z_klj
    subject to  v_l0 z_kl0 + sum over j of v_lj z_klj = 1
                z_klj + rho_kli <= z_kl0                        for each resource i of product j
                r_k = r_(k-1) - n_k A sales_k,  r_0 = c
                sum over l of  s_kli open_kli <= r_ki + (A sales_k)_i
                z, rho, r >= 0

r_k is the capacity left after step k, so r >= 0 holds the total-capacity row. s_kli is l's share
of the arrivals that consider resource i, and `open` understates the chance that i is open:

    wAR1:  open_kli = v_l0 (z_kl0 - rho_kli) + sum over the j that use i of  v_lj z_klj
    wAR2:  open_kli = 1 - rho_kli (1 - sum over the j that use i of  v_lj)

With one period in every step this is the relaxation. A longer step plays one plan throughout and
has only the row of its last period, which implies those of the others.
"""

from dataclasses import dataclass
from typing import cast

import cvxpy as cp
import numpy as np
from scipy import sparse

from rmlib.bounds.segment_based.sblp import SalesSpace, product_cut_equalities
from rmlib.compiled.packed import ragged
from rmlib.model.choice import MNL
from rmlib.model.network import Network
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline
from rmlib.solving.matrices import selection

OPTIONS = {"solver": "ipm", "run_crossover": "choose"}


@dataclass(frozen=True, eq=False)
class StepSolution:
    """The relaxation's optimum lies between `lower` and `upper`."""

    lower: float
    upper: float
    V: np.ndarray  # seat values before each period, and after the last


class WeakAffineProgram:
    """An entry is one product of one segment. A pair is a segment and a resource it considers."""

    def __init__(self, net: Network, variant: int, product_cuts: bool) -> None:
        self.net, self.variant, self.product_cuts = net, variant, product_cuts
        choices = [cast(MNL, choice) for choice in net.choices]
        self.start, products = ragged(list(net.considered))
        self.segment = np.repeat(np.arange(len(choices)), np.diff(self.start))  # by entry
        v0 = np.array([choice.no_purchase_weight for choice in choices])
        v = np.array([weight for choice in choices for weight in choice.weights.values()])
        total = v0 + np.bincount(self.segment, v, len(v0))
        self.v0, self.v = v0 / total, v / total[self.segment]
        self.fares, self.A = net.fares[products], net.incidence[:, products]
        # A link is one resource of one entry.
        resource, self.link_entry = self.A.nonzero()
        links = np.column_stack([self.segment[self.link_entry], resource])
        pairs, self.link_pair = np.unique(links, axis=0, return_inverse=True)
        self.pair_segment, self.pair_resource = pairs.T

    def solve(self, edges: np.ndarray, deadline: Deadline) -> StepSolution | None:
        """Step k covers periods `edges[k] + 1` to `edges[k + 1]`. None at the deadline."""
        if deadline.passed:
            return None
        net, n = self.net, np.diff(edges)
        blocks = net.block_edges.searchsorted(edges[1:]) - 1
        rates = net.block_rates[blocks]
        z, z0, rho, r = (
            cp.Variable((len(n), len(columns)), nonneg=True)
            for columns in (self.v, self.v0, self.pair_segment, net.resources)
        )
        sales = cp.multiply(rates[:, self.segment] * self.v, z)
        step_sales, usage = sparse.diags_array(n.astype(float)) @ sales, sales @ self.A.T
        before = sparse.eye_array(len(n), k=-1) @ r + np.outer(edges[:-1] == 0, net.capacity)
        balance = r + step_sales @ self.A.T == before
        # Without capacity r >= 0 implies the row. Slack there keeps its dual at 0.
        opening = self._open(rates, z, z0, rho) <= r + usage + np.outer(n, net.capacity == 0)
        bought = z @ (sparse.diags_array(self.v) @ selection(self.segment, len(self.v0)))
        constraints = [
            balance,
            opening,
            z0 @ sparse.diags_array(self.v0) + bought == 1,
            z[:, self.link_entry] + rho[:, self.link_pair] <= z0[:, self.segment[self.link_entry]],
        ]
        if self.product_cuts and net.phases:
            constraints += self._cuts(blocks, step_sales)
        problem = cp.Problem(cp.Maximize(cp.sum(step_sales @ self.fares)), constraints)
        outcome = highs.solve(problem, deadline, **OPTIONS)
        if not outcome.optimal:
            return None

        gamma = np.zeros((net.periods + 1, len(net.resources)))
        gamma[edges[1:]] = np.maximum(np.asarray(opening.dual_value), 0.0)
        V = np.asarray(balance.dual_value)[0] - gamma.cumsum(axis=0)
        # The average of any plan over a long step breaks the step's row by at most one unit,
        # so the lumping costs at most the duals of those rows.
        cost = float(gamma[edges[1:][n > 1]].sum())
        lower = outcome.upper_bound
        return StepSolution(lower, lower + cost, V)

    def _open(
        self, rates: np.ndarray, z: cp.Variable, z0: cp.Variable, rho: cp.Variable
    ) -> cp.Expression:
        """The sum over l of s_kli open_kli, by step and resource."""
        by_resource = selection(self.pair_resource, len(self.net.resources))
        own = rates[:, self.pair_segment]
        share = own / np.where(own > 0, (own @ by_resource)[:, self.pair_resource], 1.0)
        shape = len(self.v), len(self.pair_segment)
        using = sparse.csr_array(
            (self.v[self.link_entry], (self.link_entry, self.link_pair)), shape
        )
        if self.variant == 1:
            v0 = sparse.diags_array(self.v0[self.pair_segment])
            chance = (z0[:, self.pair_segment] - rho) @ v0 + z @ using
        else:
            chance = 1 - rho @ sparse.diags_array(1 - using.sum(axis=0))
        return cp.multiply(share, chance) @ by_resource

    def _cuts(self, blocks: np.ndarray, step_sales: cp.Expression) -> list[cp.Constraint]:
        """Section 6: the equalities of SBLP+, on the sales of each phase."""
        space, totals = SalesSpace(self.net), []
        for index, phase in enumerate(self.net.phases):
            segments = space.segments[space.first_block[index] : space.first_block[index + 1]]
            entries = np.concatenate([np.arange(*self.start[s : s + 2]) for s in segments])
            totals.append(np.isin(blocks, phase.blocks).astype(float) @ step_sales[:, entries])
        return product_cut_equalities(space, cp.hstack(totals))
