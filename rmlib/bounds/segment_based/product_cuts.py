"""Product cuts: segments that share some products see all of them on sale equally often."""

import cvxpy as cp

from rmlib.bounds.segment_based.segment_space import SegmentSpace, overlapping_cohorts
from rmlib.model.subsets import subsets


def statement(space: SegmentSpace, w: cp.Variable, kappa: int | None) -> list[cp.Constraint]:
    """The product cuts: (8) of Meissner, Strauss and Talluri, and (3) of Strauss and Talluri.

        w         the variables of the SDCP: the share of time for which a cohort sees each set
        l, k      two cohorts of one phase
        C_lk      the products that both consider
        S_lk      a subset of those, of up to `kappa` products

    With the SDCP they make κPC, and SDCP+ if `kappa` is None. `sdcp` takes the same cuts from
    product_cut_search.py, which builds them much faster.
    """
    containing = space.sets_containing
    return [
        cp.sum(w[containing(l, S_lk)]) == cp.sum(w[containing(k, S_lk)])  # (8)
        for l, k, C_lk in overlapping_cohorts(space.net)  # noqa: E741
        for S_lk in subsets(C_lk, kappa)
    ]
