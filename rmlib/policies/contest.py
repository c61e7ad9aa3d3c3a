"""`best`: build the policies that suit a network's size, and let a simulation choose."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from rmlib import bounds
from rmlib.errors import require_count
from rmlib.methods import POLICIES
from rmlib.model.solvable import Solvable, market_resources
from rmlib.policies.multi_resource import affordable_pairs
from rmlib.policies.seat_values import for_recursions
from rmlib.recursions import work
from rmlib.recursions.matched_values import matching
from rmlib.recursions.resource_values import first_sale
from rmlib.simulation.intervals import half_widths, student_half_widths, unmet_revenue
from rmlib.simulation.policy import Policy
from rmlib.simulation.trials import tried
from rmlib.solving.entry import policy_method

WORTH_PAIRS = 0.6  # of all pairs' likely gain; a few pairs in a large network gain nothing
WORTH_MATCHING = 0.15  # likewise
SLOW_MATCHING = 20  # seconds
NEXT_BEST = 0.25  # of a partner's likely gain
ALL_PAIRS = 0.95  # with so much in hand, a matching adds nothing
WORTH_FINDING = 5e-4  # of the bound: a policy that is proven this close ends the search
USUAL_FIELD = 6  # candidates, for which the first round's streams are counted
TRIAL_SECONDS, TRIAL_STREAMS = 8, (16, 20_000)
FIRST_SHARE, FEWEST_FIRST = 0.1, 8  # of the streams, in the round that all candidates meet
ROUNDING = 1e-9  # percent


@policy_method("best")
def best(net: Solvable, exact: bool = True, seed: int = 0) -> Policy:
    """The policy to use: of the candidates that suit the network's size, the one that earns most.

    They meet the same streams of customers, and of those that tie the simplest wins. The winner's
    `trials` say how each did. They flatter it a little, so take its revenue from `rm.simulate`,
    whose streams are always fresh. `exact=False` leaves out the optimal policy.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.best(net)
    >>> round(rm.expected_revenue(net, policy)), round(rm.bounds.optimum(net).value)
    (2769, 2769)
    """
    return contest(net, exact, seed)[0]


def contest(
    net: Solvable, exact: bool, seed: int, tell: Callable[[str], None] = lambda step: None,
) -> tuple[Policy, dict[str, Policy]]:  # fmt: skip
    """The winner, and all the candidates by name."""
    require_count("seed", seed)
    built: dict[str, Any] = {}
    affordable = TRIAL_SECONDS / work.stream_seconds(net)
    streams = max(int(FIRST_SHARE * min(affordable / USUAL_FIELD, TRIAL_STREAMS[1])), FEWEST_FIRST)
    first, misfits, ceiling = pd.DataFrame(), pd.Series(dtype=float), np.inf
    for name in _candidates(net, exact, built):
        tell(f"Computing the policy {name}")
        method = POLICIES[name]
        if name == "pairwise-damped":  # the same tables serve
            built[name] = built["pairwise"].reweighted(**method.options)
        else:
            seeded = {"seed": seed} if method.takes("seed") else {}
            built[name] = method(net, **method.budget, **seeded)
        earned, misfit = tried(net, {name: built[name]}, streams, seed)
        first[name], misfits[name] = earned[name], misfit[name]
        if name == "decomposition" and not (net.overbooks or (exact and _suits(net, "optimal"))):
            ceiling = bounds.decomposition(net, built[name].bid_prices).value
        least = first.mean() - half_widths(first, unmet_revenue(net, streams) + misfits.abs())
        if least.max() >= (1 - WORTH_FINDING) * ceiling:
            break
    tell("Trying the policies")
    revenues, misfits = _second_round(net, built, first, misfits, seed)
    unmet = revenues.count().map(lambda streams: unmet_revenue(net, streams))
    trials = _standings(revenues, unmet + misfits.abs())
    winner = built[str(trials["chosen"].idxmax())]
    winner.trials = trials
    return winner, built


def _candidates(net: Solvable, exact: bool, built: dict[str, Policy]) -> Iterator[str]:
    """From the simplest to the hardest. Each is in `built` before the next is asked for."""

    yield "offer-all"
    if net.overbooks:  # a static limit wins where a denial costs a fortune, or few bookings show
        yield from ("emsr-b", "davn")
    if not _suits(net, "decomposition"):
        yield from () if net.overbooks else ("schedule", "bid-price")
        return
    yield "decomposition"
    if exact and _suits(net, "optimal"):
        yield "optimal"
        return
    if net.overbooks and all(len(each) == 1 for each in market_resources(net)):
        return  # resources that never meet leave the others nothing to correct
    singles, net = built["decomposition"].opening.seats, for_recursions(net)
    overlapping, sampled = (
        affordable_pairs(net, singles, sampled=name != "pairwise", **POLICIES[name].budget).share
        if _suits(net, name)
        else 0.0
        for name in ("pairwise", "pairwise-sampled")
    )
    pairs, covered = matching(net, first_sale(net, singles))
    in_twos = _in_twos(net, first_sale(net, singles), pairs)
    quick = work.matched_work(net, pairs).seconds(1).sum() <= SLOW_MATCHING
    matched = overlapping < ALL_PAIRS and covered >= WORTH_MATCHING and (quick or in_twos)
    if sampled < WORTH_PAIRS and not (matched and in_twos) and _suits(net, "sampled-prices"):
        yield "sampled-prices"
    if matched:
        yield "matched-pairs"
    if overlapping >= WORTH_PAIRS:
        yield from ("pairwise", "pairwise-damped")
    if sampled >= WORTH_PAIRS:
        yield "pairwise-sampled"


def _in_twos(net: Solvable, worth: np.ndarray, matched: np.ndarray) -> bool:
    """Whether the resources' partners far outweigh their next best, as rival flights in twos do."""
    pairs, _, promise = work.promising_pairs(net, worth)
    partner, next_best = np.full(len(worth), -1), np.zeros(len(worth))
    partner[matched] = matched[:, ::-1]
    taken = partner[pairs[:, 0]] == pairs[:, 1]
    np.maximum.at(next_best, pairs[~taken], promise[~taken, None])
    return bool(next_best.sum() < NEXT_BEST * 2 * promise[taken].sum())


def _suits(net: Solvable, name: str) -> bool:
    method = POLICIES[name]
    return (method.can.overbooking or not net.overbooks) and not work.over_limit(net, method)


def _second_round(
    net: Solvable, built: dict[str, Policy], first: pd.DataFrame, misfits: pd.Series, seed: int
) -> tuple[pd.DataFrame, pd.Series]:
    """Those not far behind in the first round meet many more streams. Return both rounds."""
    affordable = TRIAL_SECONDS / work.stream_seconds(net)
    behind = _behind(first)[1]
    close = first.columns[~(behind.mean() > 2 * student_half_widths(behind) + ROUNDING)]
    if len(close) == 1 or "optimal" in built:
        return first, misfits
    streams = int(np.clip(affordable / len(close), *TRIAL_STREAMS))
    final, later = tried(net, {name: built[name] for name in close}, streams, seed, draw=1)
    both = pd.concat([first, final], ignore_index=True)
    later = later.reindex(misfits.index, fill_value=0.0)
    return both, (misfits * len(first) + later * len(final)) / both.count()


def _behind(revenues: pd.DataFrame) -> tuple[str, pd.DataFrame, float]:
    """The leader, each gap to it by stream in percent, and the factor from money to percent."""
    streams, means = revenues.count(), revenues.mean()
    leader = "optimal" if "optimal" in revenues else str(means[streams == streams.max()].idxmax())
    percent = 100 / (abs(means[leader]) or 1.0)
    return leader, revenues.rsub(revenues[leader], axis=0) * percent, percent


def _standings(revenues: pd.DataFrame, unmet: pd.Series | float = 0.0) -> pd.DataFrame:
    """Each gap is in percent of the leader's revenue, over the streams that both met."""
    streams, (leader, behind, percent) = revenues.count(), _behind(revenues)
    unmet = pd.Series(unmet, revenues.columns)
    apart = percent * np.maximum(unmet, unmet[leader]) * (revenues.columns != leader)
    table = pd.DataFrame(
        {
            "streams": streams,
            "estimate": revenues.mean(),
            "estimate_half_width": half_widths(revenues, unmet),
            "gap": behind.mean(),
            "gap_half_width": half_widths(behind, apart),
        }
    ).rename_axis("policy")
    # What no stream met favours neither policy, so it is no reason to pass over the leader.
    ties = (streams == streams.max()) & (table["gap"] <= student_half_widths(behind) + ROUNDING)
    if leader == "optimal":  # known to be ahead of any policy that decides otherwise
        ties = behind.abs().max() <= ROUNDING
    return table.assign(chosen=table.index == ties.idxmax())
