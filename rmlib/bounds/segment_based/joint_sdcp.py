"""The κ-segment concave program (κSDCP) of Meissner, Strauss and Talluri, (9) to (12).

    maximise    sum over segments l of  z_l
    subject to  sum over l of  y_l <= c,   0 <= y_l <= D_l
    and for each group G of up to κ segments, with its own distribution w_G over offer sets S:
                sum over l in G of  z_l  <=  sum over l in G and S of  D_l R_l(S) w_G(S)
                sum over l in G and S of  D_l Q_l(S) w_G(S)  <=  sum over l in G of  y_l

z_l is the revenue credited to segment l, and y_l the capacity allotted to it. D_l, R_l and Q_l are
as in the SDCP. Where the mix of arrivals changes, each phase has its own variables.
"""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.choice_based.column_generation import by_market
from rmlib.bounds.results import Bound, price_series, relative_gap
from rmlib.bounds.segment_based.joint_cut_generation import Trace, generate_cuts
from rmlib.bounds.segment_based.joint_space import JointSpace
from rmlib.bounds.segment_based.segment_space import Customers, Formulation, expected_customers
from rmlib.errors import require_count, require_option
from rmlib.model.network import Network, require_network
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointBound(Bound):
    """The κSDCP, with the value after each round and the number of cuts that were generated."""

    history: tuple[float, ...]
    cut_count: int

    @property
    def rounds(self) -> int:
        return len(self.history)


def joint_sdcp(
    net: Network,
    segments: int = 2,
    method: Literal["lp", "cuts"] = "lp",
    time_limit: float | None = None,
) -> JointBound:
    """The κSDCP bound with κ = `segments`, for any choice model.

    One segment gives the SDCP, and as many as the largest market has give the CDLP. "lp" solves
    one LP, and "cuts" is the paper's cut generation. At the time limit the value is that of the
    last round of cuts; the first round is always solved.
    """
    require_network(net)
    require_count("segments", segments, least=1)
    require_option("method", method, ("lp", "cuts"))
    deadline, space = Deadline(time_limit), JointSpace(net, segments)
    trace = None if net.phases else Trace([0.0], np.zeros(len(net.resources)), finished=True)
    if trace is None and method == "lp":
        program = _program(net, space, expected_customers(net))
        if (outcome := highs.solve(program.problem, deadline)).optimal:
            prices = np.asarray(program.capacity.dual_value)
            trace = Trace([outcome.upper_bound], prices, finished=True)
    trace = trace or generate_cuts(net, space, deadline)
    value = trace.values[-1]
    return JointBound(
        method=f"{segments}SDCP",
        value=value,
        status="optimal" if trace.finished else "time_limit",
        # Every CDLP plan is feasible here.
        gap=0.0 if trace.finished else relative_gap(value, by_market(net, Deadline()).lower),
        bid_prices=price_series(net, trace.prices),
        history=tuple(trace.values),
        cut_count=trace.cut_count,
    )


def formulate(net: Network, customers: Customers, segments: int = 2) -> Formulation:
    """The LP for any numbers of customers."""
    return _program(net, JointSpace(net, segments), customers)


def _program(net: Network, space: JointSpace, customers: Customers) -> Formulation:
    z = cp.Variable(customers.size)
    y = cp.Variable(len(space.y_block), nonneg=True)
    w = cp.Variable(int(space.start[-1]), nonneg=True)
    sales = cp.multiply(customers[space.entry_block], space.chances @ w)
    capacity = space.allotted @ y <= net.capacity
    constraints = [
        capacity,
        y <= customers[space.y_block],
        space.members @ z <= space.revenue @ sales,
        space.usage @ sales <= space.pooled @ y,
        space.totals @ w == 1,
    ]
    return Formulation(cp.Problem(cp.Maximize(cp.sum(z)), constraints), capacity)
