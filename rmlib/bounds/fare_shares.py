"""The piecewise-linear bound, and the Lagrangian relaxation that approaches it at any size.

Kunnumkal and Talluri (A strong Lagrangian relaxation for general discrete-choice network revenue
management, 2019) show how the two are related. Topaloglu (2009) is the case of independent demand.

The search looks for a split of the fares under which the resources' values sum to little: one that
sells more of a product than the others do gets less of its fare, until they agree.
"""

from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Literal

import numpy as np

from rmlib import formulations
from rmlib.bounds.column_generation import Solution, by_market
from rmlib.compiled.seat_table import SeatTable
from rmlib.errors import InputError, require_option
from rmlib.formulations.piecewise_linear import checked_rows
from rmlib.model.solvable import Solvable
from rmlib.recursions.expected_shows import in_steps
from rmlib.recursions.matched_values import matching, solve_matched
from rmlib.recursions.resource_values import first_sale
from rmlib.recursions.share_values import COARSE_STEP, SharePrograms, SolvedSplit
from rmlib.recursions.stretches import stretch_starts
from rmlib.recursions.work import envelope_seconds, unit_seconds
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline
from rmlib.solving.entry import bound_method, require_final_sales
from rmlib.solving.magnitudes import money_scale, money_unit
from rmlib.solving.results import Bound, price_series


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagrangianBound(Bound):
    """`seats` holds the seat values for `rm.policies.lagrangian`, if there was time for them.

    A bid price is what a resource's first sale costs it. `rounds` counts the splits tried.
    """

    seats: SeatTable | None = None
    rounds: int = 0
    net: Solvable | None = None
    split: SolvedSplit | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatchedBound(Bound):
    """`pairs` are the resources that shared a program. The bid prices are the Lagrangian's."""

    pairs: tuple[tuple[str, ...], ...] = ()


@bound_method("lagrangian")
def lagrangian(
    net: Solvable,
    time_limit: float | None = None,
    *,
    method: Literal["auto", "enumeration"] = "auto",
) -> LagrangianBound:
    """Split each fare among its market's resources, and add up their own dynamic programs.

    Any split gives a bound, for any choice model and size, and the value is never above the CDLP.
    "auto" improves the split for a number of rounds that the network's size sets. Its status is
    "valid", since it does not know how much lower a better split would go. "enumeration" solves
    the piecewise-linear LP, which no split can beat, and suits only tiny networks.

    Where bookings can be lost, each resource's program learns at every sale most of what will
    become of it, and only the last no-shows stay unknown. That can only help the seller.

    >>> net = rm.instances.small_inn()
    >>> bound = rm.bounds.lagrangian(net)
    >>> bound.status, bool(bound.value < rm.bounds.cdlp(net).value)
    ('valid', True)
    """
    require_option("method", method, ("auto", "enumeration"))
    deadline = Deadline(time_limit)
    if method == "enumeration" and (exact := _enumerate(net, deadline)):
        return exact
    return _by_search(net, by_market(net, deadline), deadline)


@bound_method("matched-pairs")
def matched_pairs(
    net: Solvable, time_limit: float | None = None, *, start: LagrangianBound | None = None
) -> MatchedBound:
    """The Lagrangian bound, with resources that compete or are sold together matched in pairs.

    A pair has one dynamic program, which earns both its resources' shares of the fares. A resource
    with no good partner, or too many units, stays alone. The value is never above that of `start`,
    which is by default a new `lagrangian(net)`. The CDLP is solved first, whatever the time limit.

    >>> net = rm.instances.small_inn()
    >>> bound = rm.bounds.matched_pairs(net)
    >>> len(bound.pairs), bool(bound.value < rm.bounds.lagrangian(net).value)
    (1, True)
    """
    deadline = Deadline(time_limit)
    if start is None:
        start = _by_search(net, by_market(net, Deadline()), deadline.share(SEARCH_SHARE))
    elif not isinstance(start, LagrangianBound) or start.net != net:
        raise InputError(
            "`start` is not a Lagrangian bound of this network. Leave it out, or give "
            "rm.bounds.lagrangian(net)."
        )
    value, pairs, finished = start.value, np.zeros((0, 2), np.int64), start.status == "valid"
    if split := start.split:
        stepped = in_steps(net)
        pairs = matching(stepped, first_sale(stepped, split.seats), len(split.starts)).pairs
        earnings = partial(split.earnings, products=len(net.products))
        joint, _ = solve_matched(stepped, pairs, split.starts, earnings, deadline)
        gained = np.fmax(split.values[pairs].sum(axis=1) - joint, 0.0)
        value = min(value, float(split.values.sum() - gained.sum()))
        pairs, finished = pairs[gained > 0], finished and not np.isnan(joint).any()
    return MatchedBound(
        method="matched pairs",
        value=value,
        status="valid" if finished else "time_limit",
        bid_prices=start.bid_prices,
        pairs=tuple(tuple(net.resources[i] for i in pair) for pair in pairs),
    )


def _by_search(net: Solvable, plan: Solution, deadline: Deadline) -> LagrangianBound:
    stepped = in_steps(net)
    split, rounds, finished = _search(stepped, plan.prices, deadline)
    return LagrangianBound(
        method="Lagrangian",
        value=min(float(split.values.sum()), plan.upper) if split else plan.upper,
        status="valid" if finished else "time_limit",
        bid_prices=price_series(net, first_sale(stepped, split.seats) if split else plan.prices),
        seats=split.seats if split else None,
        rounds=rounds,
        net=net,
        split=split,
    )


def _enumerate(net: Solvable, deadline: Deadline) -> LagrangianBound | None:
    require_final_sales(net, 'The Lagrangian bound with method="enumeration"')
    if not deadline.allows(20 * checked_rows(net)):
        return None
    unit = money_scale(net) / 1e3  # the solver's tolerances are absolute
    stated = formulations.piecewise_linear(net._replace(fares=net.fares / unit))
    problem = stated.problem
    if not highs.solve(problem, deadline, solver="ipm").optimal:
        return None
    # Each period's worst violations, added to the value, keep it a bound.
    missed = sum(np.atleast_2d(row.violation()).max(axis=1).sum() for row in problem.constraints)
    return LagrangianBound(
        method="Lagrangian",
        value=unit * float(problem.value + money_unit(stated.net) * missed),
        bid_prices=price_series(net, unit * stated.prices()),
    )


FEWEST_STRETCHES, STRETCH_SECONDS = 10, 0.04  # more, while a round's envelopes stay this quick
USUAL_ROUNDS = 20, 120
USUAL_SECONDS, MOST_SECONDS = 2.5, 60.0  # of work: as a rule, and for the fewest usual rounds
LARGEST_RESOURCE = 0.05  # seconds of steps; a round keeps 8 bytes for each
FIRST_STEP = 0.12  # in equal shares of a fare
MOMENTUM, MEMORY = 0.6, 0.95
SEARCH_SHARE = 0.4  # of a time limit; the pairs have the rest


def _search(
    net: Solvable, prices: np.ndarray, deadline: Deadline
) -> tuple[SolvedSplit | None, int, bool]:
    """The split with the least bound proven, if any, the rounds done, and whether all were."""
    if deadline.passed:
        return None, 0, False
    stretches = int(STRETCH_SECONDS / max(envelope_seconds(net), 1e-9))
    programs = SharePrograms(net, stretch_starts(net, max(stretches, FEWEST_STRETCHES)))
    start, results, search_time = programs.split_at(prices), [], deadline
    if deadline.remaining < np.inf:  # have a bound in hand, and leave time to prove a better one
        began = monotonic()
        results.append(programs.bound(start, deadline))
        search_time = Deadline(max(deadline.remaining - 1.5 * (monotonic() - began), 0.0))
    planned = _planned_rounds(net, len(start))
    shares, rounds = _descend(programs, start, planned, search_time)
    results.append(programs.bound(shares, deadline))
    proven = [result for result in results if np.isfinite(result.values.sum())]
    best = min(proven, key=lambda result: result.values.sum(), default=None)
    return best, rounds, rounds == planned and len(proven) == len(results)


def _planned_rounds(net: Solvable, stretches: int) -> int:
    steps = unit_seconds(net, COARSE_STEP)
    if steps.max() > LARGEST_RESOURCE:
        return 0
    seconds = max(1.5 * stretches * envelope_seconds(net) + 2 * steps.sum(), 1e-9)
    return int(min(np.clip(USUAL_SECONDS / seconds, *USUAL_ROUNDS), MOST_SECONDS / seconds))


def _descend(
    programs: SharePrograms, shares: np.ndarray, rounds: int, deadline: Deadline
) -> tuple[np.ndarray, int]:
    """Subgradient steps with momentum. Return the best split met, and the rounds done.

    Each product's step is scaled by its own recent slopes, so that no unit of money or demand
    matters. Its shares keep their sum, since the slopes are taken less their mean.
    """
    best, lowest, product = shares, np.inf, programs.product
    direction, spread = np.zeros(shares.shape), np.zeros((len(shares), len(programs.sharers)))
    for done in range(rounds):
        value, sales = programs.slopes(shares, deadline)
        if np.isnan(value):
            return best, done
        if value < lowest:
            best, lowest = shares, value
        mean = programs.by_product(sales)
        slopes = sales - mean[:, product]
        direction += (1 - MOMENTUM) * (slopes - direction)
        spread += (1 - MEMORY) * (programs.by_product(slopes**2) + 1e-12 * mean**2 - spread)
        size = np.sqrt(spread / (1 - MEMORY ** (done + 1))) + 1e-150
        length = FIRST_STEP * (1 - done / rounds) ** 2 * programs.net.fares / programs.sharers
        moves = direction * (length / size)[:, product]
        shares = shares - (moves - programs.by_product(moves)[:, product])  # against rounding
    return best, rounds
