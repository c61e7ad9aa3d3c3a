"""SBLP+: the SBLP with the product cuts, specialised to logit segments."""

import cvxpy as cp

from rmlib.bounds.segment_based.sales_space import SalesSpace, logit_limit, pair_sides


def product_cut_equalities(space: SalesSpace, x: cp.Expression) -> list[cp.Constraint]:
    """What SBLP+ adds to the SBLP: (22) to (24) of Kunnumkal and Talluri, section 6.1.

        x_lj      the SBLP's sales; λ_l τ and the weights w are also as there
        l, m      two cohorts of one phase, and S a subset of the products that they share
        w_S       w_l0 plus l's weights of S: the paper's 1 + w^l_S
        q_S       w_S x^lm_S: the share of l's customers who see S, and buy from it or not at all
        o_Sk      w_k x^lm_Sk: the share who see S and buy k, which m does not consider

    The paper sums (24) over the supersets of each S, which is equivalent and denser. As in the
    paper, nothing ties o_Sk to x_lk or makes the shares add up to 1.
    """
    constraints: list[cp.Constraint] = []
    see_S: list[cp.Expression] = []
    for side in pair_sides(space):  # every pair as l sees it, and then as m does
        w_S, w_k, for_each_k = side.w_S, side.w_k, side.for_each_k
        q = cp.Variable(len(w_S), nonneg=True)
        constraints.append(side.pick_shared @ x == side.lambda_tau_P @ q)  # (22)
        if len(w_k):
            o = cp.Variable(len(w_k), nonneg=True)
            constraints.append(logit_limit(o, w_k, for_each_k @ q, for_each_k @ w_S))  # (23)
            see_S.append(q + for_each_k.T @ o)
        else:
            see_S.append(q)
    return [*constraints, see_S[0] == see_S[1]] if see_S else []  # (24)
