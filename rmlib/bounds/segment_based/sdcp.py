"""The segment-based deterministic concave program (SDCP), and its rounds of cuts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import cvxpy as cp
import numpy as np

from rmlib.bounds.formulation import Formulation
from rmlib.bounds.magnitudes import refusing
from rmlib.bounds.results import Bound, price_series, relative_gap
from rmlib.bounds.segment_based.bracket import OWN_SHARE, bracket
from rmlib.bounds.segment_based.cuts import Cut, cut_rows
from rmlib.bounds.segment_based.cycle_cuts import violated_flow_cuts, violated_synchronization_cuts
from rmlib.bounds.segment_based.product_cut_search import (
    product_cut_entries,
    product_cut_rows,
    violated_product_cuts,
)
from rmlib.bounds.segment_based.segment_space import (
    Customers,
    SegmentSolution,
    SegmentSpace,
    expected_customers,
)
from rmlib.errors import InputError, is_count, require_option
from rmlib.model.network import Network, within_windows
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline


def statement(space: SegmentSpace, lambda_: Customers) -> Formulation:
    """The SDCP: (4) of Meissner, Strauss and Talluri, with each segment's LP (3) written into it.

        w_l(S)    the share of time for which cohort l, a segment in a phase, is offered S
        λ_l       its expected customers: a phase's periods are merged into one
        P_l(S)    the chance that one of them buys each product
        r, A, c   fares, incidence and capacities: R_l(S) = r P_l(S) and Q_l(S) = A P_l(S)

    The allotment y_l is set to what the cohort uses, which joins the capacity constraints of (3)
    and (4). The empty set has a column, which takes up the slack of the paper's "at most 1".
    """
    r, A, c, P = space.net.fares, space.net.incidence, space.net.capacity, space.P

    w = cp.Variable(space.size, nonneg=True)
    sales = space.sum_by_product @ cp.multiply(lambda_[space.entry_cohort], P @ w)  # Σ λ P(S) w(S)
    revenue = cp.Maximize(r @ sales)  # (3) and (4)
    capacity = A @ sales <= c  # (3) and (4), first constraints
    time = space.sum_over_sets @ w == 1  # (3), second constraint
    return Formulation(cp.Problem(revenue, [capacity, time]), capacity, w)


CutSize = int | Literal["all"]
Separation = Callable[..., list[Cut]]  # from a solution and a deadline

MAX_CUT_ENTRIES = 2_000_000  # past this many coefficients, product cuts are added only if violated
_CYCLE_CUTS: dict[str, Separation] = {
    "flow": violated_flow_cuts,
    "synchronization": violated_synchronization_cuts,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SdcpBound(Bound):
    """The SDCP with its solution, the cuts that were separated, and the value after each round."""

    solution: SegmentSolution
    cuts: tuple[Cut, ...]
    history: tuple[float, ...]

    @property
    def rounds(self) -> int:
        return len(self.history)


@refusing("The SDCP", "rm.bounds.cdlp")
def sdcp(
    net: Network,
    product_cuts: CutSize = 0,
    cycle_cuts: Literal["flow", "synchronization"] | None = None,
    *,
    separate: bool | None = None,
    time_limit: float | None = None,
) -> SdcpBound:
    """The SDCP bound, for any choice model.

    `product_cuts=k` has the cuts of every shared set of up to k products (the papers' kPC), and
    "all" gives SDCP+. With `separate` they are added only when violated, which is the default
    for large intersections. `cycle_cuts` adds one family of Strauss and Talluri's cycle cuts.
    At the time limit the value is that of the last LP solved. Before the first one it is a looser
    bound, which lets each segment have its best offer at fixed prices, and `solution` is empty.

    >>> net = rm.instances.cycle_flights(alpha=0.6)
    >>> [round(rm.bounds.sdcp(net, product_cuts=k).value) for k in (0, 1, "all")]
    [6378, 5728, 5728]
    """
    net = within_windows(net)
    require_option("cycle_cuts", cycle_cuts, (None, *_CYCLE_CUTS))
    largest, deadline = _cut_size(product_cuts), Deadline(time_limit).share(OWN_SHARE)
    space = SegmentSpace(net)
    method = {None: "SDCP+", 0: "SDCP"}.get(largest, f"{largest}PC")
    routines: list[Separation] = []
    if product_cut_entries(space, largest) > MAX_CUT_ENTRIES if separate is None else separate:
        routines.append(partial(violated_product_cuts, largest=largest))
        largest = 0
    if cycle_cuts:
        routines.append(_CYCLE_CUTS[cycle_cuts])
        method = f"{method.removesuffix('+')}+{cycle_cuts[0].upper()}"

    cuts: list[Cut] = []
    fresh: list[Cut] = []
    history: list[float] = []
    prices = np.zeros(len(net.resources))
    solution = SegmentSolution(space, np.zeros(space.size))
    finished, entries = not net.phases, 2 * space.P.nnz + product_cut_entries(space, largest)
    while not finished and deadline.allows(entries + sum(len(cut.columns) for cut in cuts + fresh)):
        program = _with_cuts(space, expected_customers(net), largest, cuts + fresh)
        outcome = highs.solve(program.problem, deadline)
        if not outcome.optimal:
            break
        cuts += fresh
        history.append(outcome.upper_bound)
        solution = SegmentSolution(space, np.asarray(program.plan.value))
        prices = np.asarray(program.capacity.dual_value)
        fresh = [cut for routine in routines for cut in routine(solution, deadline=deadline)]
        finished = not fresh and not (routines and deadline.passed)
    lower = value = history[-1] if history else 0.0
    if not finished:
        lower, value, prices = bracket(net, time_limit, history, prices)
    return SdcpBound(
        method=method,
        value=value,
        status="optimal" if finished else "time_limit",
        gap=relative_gap(value, lower),
        bid_prices=price_series(net, prices),
        solution=solution,
        cuts=tuple(cuts),
        history=tuple(history),
    )


def formulate(net: Network, customers: Customers, product_cuts: CutSize = 0) -> Formulation:
    """The LP for any numbers of customers, with all its product cuts written out."""
    return _with_cuts(SegmentSpace(net), customers, _cut_size(product_cuts), [])


def _with_cuts(
    space: SegmentSpace, customers: Customers, largest: int | None, cuts: Sequence[Cut]
) -> Formulation:
    program = statement(space, customers)
    w, constraints = program.plan, []
    if (rows := product_cut_rows(space, largest)).shape[0]:
        constraints.append(rows @ w == 0)
    if equalities := [cut for cut in cuts if cut.equality]:
        constraints.append(cut_rows(equalities, space.size) @ w == 0)
    if inequalities := [cut for cut in cuts if not cut.equality]:
        constraints.append(cut_rows(inequalities, space.size) @ w <= 0)
    return program.subject_to(constraints)


def _cut_size(product_cuts: CutSize) -> int | None:
    if product_cuts != "all" and not is_count(product_cuts):
        raise InputError(f'product_cuts is {product_cuts!r}. Give a size, 0 or more, or "all".')
    return None if product_cuts == "all" else int(product_cuts)
