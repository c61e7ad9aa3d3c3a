"""The weak affine relaxations wAR1 and wAR2, for logit segments.

Their rows by period bind only near the end of the horizon. So the early periods of equal rates
are lumped into one step, and only a tail goes period by period. A lumped solution satisfies every
row, and its duals say how much the lumping can have cost. The tail grows until that is nothing.
"""

from collections.abc import Iterator
from math import ceil
from typing import cast

import numpy as np

from rmlib.bounds.results import PeriodBound, period_prices, price_series, relative_gap
from rmlib.bounds.time_based.weak_affine_lumping import StepSolution, WeakAffineProgram
from rmlib.errors import InputError
from rmlib.model.choice import MNL
from rmlib.model.network import Network, require_logit
from rmlib.solving.deadline import Deadline

EXACT = 1e-8  # a gap below this is the solver's rounding
COARSE_STEPS = 10
GROWTH = 1.4  # of the tail, and about that of one coarse step over the next
LEAST_NO_PURCHASE = 1e-8  # of a segment's weights; the solver takes much less for 0


def weak_affine(
    net: Network,
    variant: int = 1,
    product_cuts: bool = False,
    *,
    lump: bool = True,
    time_limit: float | None = None,
) -> PeriodBound:
    """Kunnumkal and Talluri's wAR1 or wAR2: a compact bound between AF and the SBLP.

    The SBLP is the CDLP unless segments overlap. Then each is treated on its own, and
    `product_cuts=True` ties them together as in SBLP+. `lump=False` gives the same value from
    the LP with every period written out.
    """
    _require_arguments(net, variant, product_cuts, lump)
    deadline = Deadline(time_limit)
    program = WeakAffineProgram(net, variant, product_cuts)
    upper, lower = _dearest_sales(net), 0.0
    V = np.zeros((net.periods + 1, len(net.resources)))
    every_period = np.arange(net.periods + 1)
    solutions = _refinements(program, deadline) if lump else [program.solve(every_period, deadline)]
    for solution in solutions:
        if solution is None:
            break
        lower = max(lower, solution.lower)
        rounding = EXACT * max(lower, net.fares.max())
        if solution.upper <= upper + rounding:
            upper, V = solution.upper, solution.V
        if upper <= lower + rounding:
            break
    closed = upper - lower <= EXACT * max(lower, net.fares.max())
    return PeriodBound(
        method=f"wAR{variant:d}" + "+" * bool(product_cuts),
        value=max(upper, lower) + 0.0,
        status="optimal" if closed else "time_limit",
        gap=0.0 if closed else relative_gap(upper, lower),
        bid_prices=price_series(net, V[0]),
        bid_prices_by_period=period_prices(net, V[1:]),
    )


def _refinements(program: WeakAffineProgram, deadline: Deadline) -> Iterator[StepSolution | None]:
    """Solutions on ever finer steps. The last has one period in every step."""
    net, T = program.net, program.net.periods

    def solve(periods_left: np.ndarray) -> StepSolution | None:
        edges = T - np.minimum(periods_left, T).astype(int)
        return program.solve(np.union1d(net.block_edges, edges), deadline)

    yield solve(np.zeros(0))
    # A few steps that shorten towards the end show cheaply when the prices start to fall.
    coarse = solve(np.geomspace(T / 25, T / GROWTH, COARSE_STEPS))
    yield coarse
    if coarse is not None:
        falling = (coarse.V[0] - coarse.V > 1e-6 * net.fares.max()).any(axis=1)
        tail = max(int(falling.sum()), T // 25, 1)
        while True:
            tail = ceil(GROWTH * tail)
            yield solve(np.arange(tail + 1))
            if tail >= T:
                return


def _dearest_sales(net: Network) -> float:
    """A bound that needs no solver: every customer buys the dearest product considered."""
    customers = np.diff(net.block_edges) @ net.block_rates
    return float(customers @ [net.fares[own].max(initial=0.0) for own in net.considered])


def _require_arguments(net: Network, variant: object, product_cuts: object, lump: object) -> None:
    require_logit(net, "The weak affine bound", "rm.bounds.affine")
    if (
        isinstance(variant, bool)
        or not isinstance(variant, int | np.integer)
        or not 0 < variant < 3
    ):
        raise InputError(f"variant is {variant!r}. Give 1 for wAR1 or 2 for wAR2.")
    for name, switch in (("product_cuts", product_cuts), ("lump", lump)):
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} is {switch!r}. Give True or False.")
    for name, choice in zip(net.segments, cast(tuple[MNL, ...], net.choices), strict=True):
        if choice.no_purchase_weight <= LEAST_NO_PURCHASE * sum(choice.weights.values()):
            raise InputError(
                f"Segment {name!r} has a no-purchase weight of {choice.no_purchase_weight:g}. "
                "The weak affine bound measures the other weights against it, so it cannot be 0 "
                "or next to 0. Use rm.bounds.affine, which takes any choice model."
            )
