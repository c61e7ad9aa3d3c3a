"""The κ-segment deterministic concave program (κSDCP)."""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.formulation import Formulation
from rmlib.bounds.magnitudes import refusing
from rmlib.bounds.results import Bound, price_series, relative_gap
from rmlib.bounds.segment_based.bracket import OWN_SHARE, bracket
from rmlib.bounds.segment_based.joint_cut_generation import Trace, generate_cuts
from rmlib.bounds.segment_based.joint_space import JointSpace
from rmlib.bounds.segment_based.segment_space import Customers, expected_customers
from rmlib.errors import require_count, require_option
from rmlib.model.network import Network, within_windows
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline


def statement(space: JointSpace, lambda_: Customers) -> Formulation:
    """The κSDCP: (9) to (12) of Meissner, Strauss and Talluri, with each LP (11) written into it.

        z_l       the revenue credited to cohort l, a segment in a phase, in `space.unit`s
        y_l       its allotment of each resource, out of the capacities c
        λ_l       its expected customers: a phase's periods are merged into one
        w(S)      the share of time for which a group of up to κ cohorts is offered S
        P_l(S)    the chance that a customer buys each product
        r, A      fares and incidence, by group: R_l(S) = r P_l(S) and Q_l(S) = A P_l(S)

    The empty set has a column, which takes up the slack of the paper's "at most 1".
    """
    r, A, c, P = space.r, space.A, space.net.capacity, space.P

    z = cp.Variable(lambda_.size)
    y = cp.Variable(len(space.y_cohort), nonneg=True)
    w = cp.Variable(space.size, nonneg=True)
    sales = cp.multiply(lambda_[space.entry_cohort], P @ w)  # Σ λ_l P_l(S) w(S), in each group
    revenue = cp.Maximize(space.unit * cp.sum(z))  # (9)
    capacity = space.sum_y_by_resource @ y <= c  # (9), first constraint
    constraints = [
        capacity,
        y <= lambda_[space.y_cohort],  # (9), second constraint
        space.sum_z_by_group @ z <= r @ sales,  # (12), and (10) for a group of one
        A @ sales <= space.sum_y_by_group @ y,  # (11), first constraint
        space.sum_over_sets @ w == 1,  # (11), second constraint
    ]
    return Formulation(cp.Problem(revenue, constraints), capacity, w)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointBound(Bound):
    """The κSDCP, with the value after each round and the number of cuts that were generated."""

    history: tuple[float, ...]
    cut_count: int

    @property
    def rounds(self) -> int:
        return len(self.history)


@refusing("The κSDCP", "rm.bounds.cdlp")
def joint_sdcp(
    net: Network,
    segments: int = 2,
    method: Literal["lp", "cuts"] = "lp",
    time_limit: float | None = None,
) -> JointBound:
    """The κSDCP bound with κ = `segments`, for any choice model.

    One segment gives the SDCP, and as many as the largest market has give the CDLP. "lp" solves
    one LP, and "cuts" is the paper's cut generation. At the time limit the value is that of the
    last round of cuts, or if there was none a bound on the SDCP.

    >>> net = rm.instances.cycle_flights(alpha=0.6)
    >>> [round(rm.bounds.joint_sdcp(net, segments=k).value) for k in (1, 2, 3)]
    [6378, 6376, 5610]
    """
    net = within_windows(net)
    require_count("segments", segments, least=1)
    require_option("method", method, ("lp", "cuts"))
    deadline, space = Deadline(time_limit).share(OWN_SHARE), JointSpace(net, segments)
    trace = Trace(
        [] if net.phases else [0.0], np.zeros(len(net.resources)), finished=not net.phases
    )
    if net.phases and method == "cuts":
        trace = generate_cuts(net, space, deadline)
    elif net.phases and deadline.allows(2 * space.P.nnz):
        program = statement(space, expected_customers(net))
        if (outcome := highs.solve(program.problem, deadline)).optimal:
            prices = np.asarray(program.capacity.dual_value)
            trace = Trace([outcome.upper_bound], prices, finished=True)
    if trace.finished:
        lower, value, prices = trace.values[-1], trace.values[-1], trace.prices
    else:
        lower, value, prices = bracket(net, time_limit, trace.values, trace.prices)
    return JointBound(
        method=f"{segments}SDCP",
        value=value,
        status="optimal" if trace.finished else "time_limit",
        gap=relative_gap(value, lower),
        bid_prices=price_series(net, prices),
        history=tuple(trace.values),
        cut_count=trace.cut_count,
    )


def formulate(net: Network, customers: Customers, segments: int = 2) -> Formulation:
    """The LP for any numbers of customers."""
    return statement(JointSpace(net, segments), customers)
