"""What a log can tell, found before any fitting.

Draw an arrow from the chosen option of each sale to every other option on offer in it. Two
options have a finite ratio of weights exactly when arrows lead from each to the other. Such
options form a *group*, and the likelihood is highest in the limit where a sale's options outside
the chosen one's group have no weight beside it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

_TIE = 1e-9  # of the largest price: smaller differences are rounding


def find_groups(winner: np.ndarray, loser: np.ndarray, options: int) -> np.ndarray:
    """By option: the number of its group."""
    arrows = sparse.csr_array((np.ones(len(winner)), (winner, loser)), shape=(options, options))
    return csgraph.connected_components(arrows, connection="strong")[1]


def can_explain_every_choice(
    winner: np.ndarray, loser: np.ndarray, lead: np.ndarray, roots: np.ndarray, options: int
) -> bool:
    """Whether constants a exist with a[winner] + lead >= a[loser] on every arrow.

    With `lead` the difference in a regressor, on a scale of 1, the likelihood then never falls as
    its coefficient grows. Such constants exist unless a cycle of arrows has a negative sum.
    `roots` has one option of each group.
    """
    least = np.full((options, options), np.inf)
    np.minimum.at(least, (winner, loser), lead + _TIE)
    if (least + least.T < 0).any():  # nearly every log, so it skips the search
        return False
    try:
        csgraph.bellman_ford(csgraph.csgraph_from_dense(least, null_value=np.inf), indices=roots)
    except csgraph.NegativeCycleError:
        return False
    return True
