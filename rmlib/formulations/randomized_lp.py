"""The program by which Kunnumkal and Topaloglu's randomized LP (RLP) chooses its offer sets."""

import cvxpy as cp
import numpy as np

from rmlib.errors import require_flag
from rmlib.formulations.formulation import Formulation
from rmlib.formulations.spaces import BlockSpace
from rmlib.model.solvable import Solvable
from rmlib.solving.entry import bound_method, require_final_sales


def statement(
    space: BlockSpace, r: np.ndarray, c: np.ndarray, periods: np.ndarray, integer: bool
) -> Formulation:
    """(9) to (12) of Kunnumkal and Topaloglu: what to offer, and which requests to accept.

        z_gS      the periods in which S is offered to g, a market in a block of equal rates
        P         by product and column gS: one such period's chance of a request
        y_j       the accepted requests for product j
        r, A, c   fares, incidence and capacities

    A block's periods are alike, so the counts z replace the paper's binary for each product and
    period.
    """
    A, P = space.net.incidence, space.P

    y = cp.Variable(len(r), nonneg=True, name="y")
    z = cp.Variable(space.size, nonneg=True, integer=integer, name="z")
    revenue = cp.Maximize(r @ y)  # (9)
    capacity = A @ y <= c  # (10)
    requests = y <= P @ z  # (11)
    time = space.sum_over_sets @ z == periods  # (12)
    problem = cp.Problem(revenue, [capacity, requests, time])
    return Formulation("RLP", space.net, problem, z, capacity, expected_sales=y)


@bound_method("cdlp")
def randomized_lp(net: Solvable, *, integer: bool = False) -> Formulation:
    """RLP's program, with fractions of periods: a bound, which for logit segments is the CDLP.

    `integer=True` gives the paper's mixed-integer program, around whose plan `prices="rlp"`
    samples demand. Its value is that of the best fixed plan, and does not bound other policies.

    >>> round(rm.formulations.randomized_lp(rm.instances.parallel_flights(alpha=0.6)).solve().value)
    56884
    """
    require_final_sales(net, "The randomized LP")
    require_flag("integer", integer)
    space = BlockSpace(net)
    return statement(space, net.fares, net.capacity, space.periods_left(1), bool(integer))
