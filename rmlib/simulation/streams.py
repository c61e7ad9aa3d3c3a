"""The simulator: every policy meets the same streams of customers."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmlib.errors import InputError, require_count
from rmlib.model.solvable import Solvable, unsettled
from rmlib.simulation.booking_kernels import Customers, purchase, take_units
from rmlib.simulation.decision_kernels import FIXED_OFFERS
from rmlib.simulation.intervals import misfit, unmet_revenue
from rmlib.simulation.ledger import MOST_CELLS, closes_of
from rmlib.simulation.luck import Valuation, usual_estimates, valuation_of, without_luck
from rmlib.simulation.policy import (
    OwnPolicy,
    Policy,
    checked_offer,
    checked_rows,
    method_of,
    priced,
    require_policy,
    runs_compiled,
    wants_booked,
)
from rmlib.simulation.results import Simulation
from rmlib.simulation.stepping import BATCH_PERIODS, Sales, Stepper, customers_of, lookup_of
from rmlib.solving.entry import entry
from rmlib.solving.workers import in_worker, on_threads, progress, scheduler, spread

BATCH_STREAMS, THREAD_STREAMS = 500, 125  # fewer on threads, which wait for the first draws
ASKED_STREAMS = 20_000  # the most in one call of `offers` or `prices`
WORTH_WORKERS = 50_000_000  # periods; less work is done before workers have started
CLUSTER_BATCHES = 16  # at least; a long run has more
RESOLVE_PERIODS = 2_000  # about what a re-solve costs, in periods


class Outcome(NamedTuple):
    """What one policy did in some streams."""

    money: np.ndarray  # by stream: the revenue, and each kind of luck
    by_stream: np.ndarray  # the units used, and those denied
    by_resource: np.ndarray  # the same two, and the streams with any denied
    by_period: np.ndarray

    @classmethod
    def of(cls, sales: Sales, worth: np.ndarray) -> "Outcome":
        net, money, left = sales.net, sales.batch.money, sales.remaining
        money = np.column_stack([money, worth - sales.valuation.expected])
        used, denied = unsettled(net).capacity - np.maximum(left, 0), np.maximum(-left, 0)
        if net.overbooks and (ledger := sales.ledger):
            costs = denied @ np.where(net.denied < np.inf, net.denied, 0.0)
            refund_luck = ledger.revenue + costs - money[:, 0]
            money = np.column_stack([ledger.revenue, money[:, 1:], refund_luck, ledger.luck])
        units = np.array([used, denied, denied > 0])
        return cls(money, units[:2].sum(axis=2).T, units.sum(axis=1), sales.batch.sold)

    @classmethod
    def joined(cls, parts: Iterable["Outcome"]) -> "Outcome":
        money, by_stream, by_resource, by_period = [], [], np.int64(0), np.int64(0)
        for part in parts:
            money.append(part.money)
            by_stream.append(part.by_stream)
            by_resource, by_period = by_resource + part.by_resource, by_period + part.by_period
        return cls(
            np.vstack(money), np.vstack(by_stream), np.array(by_resource), np.array(by_period)
        )


@entry()
def simulate(
    net: Solvable,
    policies: Mapping[str, OwnPolicy],
    streams: int = 2000,
    seed: int = 0,
    *,
    workers: int | None = None,
) -> Simulation:
    """Run named policies through the same `streams` booking horizons.

    Stream k depends on the seed and on k alone, so the workers change nothing. By default
    built-in policies use every core, or the cluster if RMLIB_SCHEDULER names one.
    Your own policy is asked in every period: `offer` stream after stream, and `offers` or `prices`
    for all streams at once. With several `workers`, each has its own copy of it. If its
    method has a parameter `booked`, that receives the bookings on hand by product.

    >>> net = rm.instances.small_inn()
    >>> rivals = {"DCOMP": rm.policies.decomposition(net), "All": rm.policies.offer_all(net)}
    >>> run = rm.simulate(net, rivals, streams=200)
    >>> run.summary["mean"].round().to_dict()
    {'DCOMP': 2688.0, 'All': 2485.0}
    """
    require_count("streams", streams, least=1)
    require_count("seed", seed)
    if not isinstance(policies, Mapping) or not policies:
        raise InputError('Give the policies by name, such as {"DCOMP": policy}.')
    for name, policy in policies.items():
        require_policy(net, name, policy)
    if workers is not None:
        require_count("workers", workers, least=1)
    played: dict[str, Outcome] = {}
    for play in (_play_in_batches, _play_the_others):
        for name, outcome in play(net, policies, streams, seed, workers):
            played[name] = Outcome.joined([played[name], outcome]) if name in played else outcome
    outcomes, units, by_resource, by_period = map(
        np.array, zip(*map(played.__getitem__, policies), strict=True)
    )
    sold, whole = units[:, :, 0], unsettled(net)
    by_period[:, 0] += streams * whole.held.sum()

    def frame(values: np.ndarray, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values.T, index, pd.Index(list(policies), name="policy"))

    estimates = np.array([without_luck(each[:, 0], each[:, 1:]) for each in outcomes])
    corrections = estimates - usual_estimates(outcomes[:, :, 0], outcomes[:, :, 1:])
    by_stream = pd.RangeIndex(1, streams + 1, name="stream")
    percent, resources = (
        100 / max(whole.capacity.sum(), 1),
        pd.Index(net.resources, name="resource"),
    )
    losses = {
        "denied": frame(units[:, :, 1], by_stream),
        "empty": frame(whole.capacity.sum() - sold, by_stream),
        "resource_denied": frame(by_resource[:, 1] / streams, resources),
        "denial_chances": frame(by_resource[:, 2] / streams, resources),
    }
    return Simulation(
        frame(outcomes[:, :, 0], by_stream),
        frame(percent * sold, by_stream),
        frame(100 * by_resource[:, 0] / (streams * np.maximum(whole.capacity, 1)), resources),
        frame(
            percent * np.cumsum(by_period, axis=1) / streams,
            pd.RangeIndex(1, net.periods + 1, name="period"),
        ),
        frame(estimates, by_stream),
        pd.Series(outcomes[:, :, 0].sum(axis=1) / np.maximum(sold.sum(axis=1), 1), list(policies)),
        net.calendar,
        pd.Series(unmet_revenue(net, streams), list(policies)),
        pd.Series([_twin(net, policies, each) for each in policies.values()], list(policies)),
        pd.Series(map(misfit, corrections), list(policies)),
        **(losses if net.overbooks else {}),
    )


@entry()
def environment(net: Solvable, streams: int | None = None) -> Any:
    """The booking process as a Gymnasium `Env`, or with `streams` as a `VectorEnv`.

    A step is one period, its action a flag for each product, and its reward the fare that was
    paid. An observation is the period, and then the units left of each resource.
    `reset(seed=s)` starts the first streams of `simulate(..., seed=s)`, and `reset()` the next.

    Where bookings can be lost, the observation goes on with the bookings on hand of each product,
    and the units left can be below 0. A reward is less the refunds due in its period, and the last
    one less the denied costs.

    >>> net = rm.instances.small_inn()
    >>> env = rm.environment(net)
    >>> observation, info = env.reset(seed=3)
    >>> revenue = sum(env.step([1] * len(net.products))[1] for _ in range(net.periods))
    >>> run = rm.simulate(net, {"All": rm.policies.offer_all(net)}, streams=1, seed=3)
    >>> round(revenue) == round(run.revenues["All"].item())
    True
    """
    if streams is not None:
        require_count("streams", streams, least=1)
    try:
        from rmlib.simulation.environments import BookingEnv, BookingVectorEnv
    except ImportError as error:  # it is missing, or too old to name its way of resetting
        raise ModuleNotFoundError(
            "rm.environment needs Gymnasium 1.1 or later, which is optional. Install it with "
            '`pip install "gymnasium>=1.1"`, or install rmlib with the extra `gymnasium`.',
            name="gymnasium",
        ) from error
    return BookingEnv(net) if streams is None else BookingVectorEnv(net, int(streams))


def _play_in_batches(
    net: Solvable, policies: Mapping[str, Any], streams: int, seed: int, workers: int | None
) -> Iterator[tuple[str, Outcome]]:
    """Those with `offers` or `prices`. They meet the same batches on any number of workers."""
    most = (
        max(min(MOST_CELLS // len(net.bands.product), ASKED_STREAMS), 1)
        if net.overbooks
        else ASKED_STREAMS
    )
    tasks = [
        (name, policy, range(first, min(first + most, streams)), seed)
        for name, policy in policies.items()
        if method_of(policy) != "offer"
        for first in range(0, streams, most)
    ]
    workers = min(workers or 1, max(len(tasks), 1))
    run = partial(_run_in_batch, net, valuation_of(net))
    return spread(run, tasks, workers, "batches", quiet_start=True) if tasks else iter(())


def _play_the_others(
    net: Solvable, policies: Mapping[str, Any], streams: int, seed: int, workers: int | None
) -> Iterator[tuple[str, Outcome]]:
    """Those with `offer`, compiled or not. They share each batch's draws."""
    policies = {name: policy for name, policy in policies.items() if method_of(policy) == "offer"}
    if not policies:
        return
    compiled = all(runs_compiled(net, policy) for policy in policies.values())
    # A re-solve runs in Python and changes its policy's LP, so it needs a process of its own.
    threaded = compiled and not scheduler() and not any(map(_resolves, policies.values()))
    shared = threaded or (compiled and _worth_workers(net, policies, streams))
    if workers is None and not shared:
        workers = 1
    threaded = threaded and workers != 1 and not in_worker()
    most = THREAD_STREAMS if threaded and not net.overbooks else BATCH_STREAMS
    most = min(most, streams // _least_batches(workers))
    tasks = [(numbers, seed) for numbers in stream_batches(net, streams, most)]
    lookup_of(net)  # once, before the threads want it
    run = partial(_run, net, policies, valuation_of(net))
    for outcomes in (
        on_threads(run, tasks, workers, "streams")
        if threaded
        else spread(run, tasks, workers, "streams", quiet_start=True, bundled=True)
    ):
        yield from zip(policies, outcomes, strict=True)


def stream_batches(net: Solvable, streams: int, most: int) -> list[range]:
    """The streams' numbers, in batches of up to `most` that fit into memory."""
    size = max(1, min(BATCH_PERIODS // net.periods, most))
    return [range(*span) for span in pairwise([*range(0, streams, size), streams])]


def _twin(net: Solvable, policies: Mapping[str, Any], policy: Any) -> int:
    """The position of the first policy that is this one, or that has the very same rule."""

    def one_rule(each: Any) -> bool:
        return runs_compiled(net, each) and not _resolves(each)

    return next(
        position
        for position, other in enumerate(policies.values())
        if other is policy
        or (one_rule(other) and one_rule(policy) and _equal(other.opening, policy.opening))
    )


def _equal(one: Any, other: Any) -> bool:
    return all(map(_equal, one, other)) if isinstance(one, tuple) else np.array_equal(one, other)


def _resolves(policy: Any) -> int:
    return len(policy.stages) - 2


def _worth_workers(net: Solvable, policies: Mapping[str, Any], streams: int) -> bool:
    if in_worker():
        return False
    work = sum(net.periods + RESOLVE_PERIODS * _resolves(p) for p in policies.values())
    return bool(scheduler()) or streams * work > WORTH_WORKERS


def _least_batches(workers: int | None) -> int:
    if workers is None:
        return CLUSTER_BATCHES if scheduler() else 4
    return 1 if workers == 1 else max(4, workers)


def _run(
    net: Solvable, policies: Mapping[str, Any], valuation: Valuation, streams: range, seed: int
) -> list[Outcome]:
    customers, results = customers_of(net, valuation, streams, seed), []
    for name, policy in policies.items():
        if runs_compiled(net, policy):
            sales = Sales(net, valuation, streams, seed, counted=policy.counted)
            _run_compiled(policy, customers, sales)
            results.append(Outcome.of(sales, customers.worth))
            continue
        play = partial(_run_python, net, valuation, name, policy, customers, seed)
        results.append(Outcome.joined(map(play, range(len(streams)), streams)))
    return results


def _run_in_batch(
    net: Solvable, valuation: Valuation, name: str, policy: OwnPolicy, streams: range, seed: int
) -> tuple[str, Outcome]:
    wanted, who = wants_booked(net, policy), f"Policy {name!r}"
    stepper = Stepper(net, valuation, streams, seed, wanted)
    booked = stepper.ledger.booked if stepper.ledger and wanted else None
    for period in progress(range(1, net.periods + 1), "periods", quiet_start=True):
        answer = checked_rows(net, policy, period, stepper.remaining, who, booked)
        if method_of(policy) == "offers":
            stepper.sell(answer)
        else:
            stepper.follow(priced(net, answer))
    return name, Outcome.of(stepper, stepper.worth)


def _run_compiled(policy: Policy, customers: Customers, sales: Sales) -> None:
    opening, seats = policy.opening, sales.batch.seats
    if opening.rule == FIXED_OFFERS:  # it ignores prices, so these affect only the control variates
        opening = opening._replace(prices=np.array([sales.valuation.prices]))
    for first, last in pairwise(policy.stages.tolist()):
        rules = policy.resolve(first, seats.copy()) if first else [(slice(0, None), opening)]
        for rows, control in rules:
            sales.play(control, customers, first, last, rows)


def _run_python(
    net: Solvable, valuation: Valuation, name: str, policy: OwnPolicy, customers: Customers,
    seed: int, row: int, stream: int,
) -> Outcome:  # fmt: skip
    """One stream, which is this row of the customers."""
    wanted, who = wants_booked(net, policy), f"Policy {name!r}, in stream {stream + 1},"
    sales = Sales(net, valuation, range(stream, stream + 1), seed, wanted)
    (seats,), (money,) = sales.batch.seats, sales.batch.money
    booked = sales.ledger.booked[0] if sales.ledger and wanted else None
    segments, choice_draws = (each[:, row].tolist() for each in customers[:2])
    left, closes = sales.remaining[0], set(closes_of(net).tolist())
    for period, (segment, choice_draw) in enumerate(zip(segments, choice_draws, strict=True)):
        offer, product = checked_offer(net, policy, period + 1, left.tolist(), who, booked), -1
        if segment >= 0:
            product = purchase(*sales.network, segment, offer, sales.net_fares, choice_draw, money)
        if product >= 0:
            sales.batch.sold[period] += take_units(sales.network[2], product, seats)
        if sales.ledger and (product >= 0 or period + 1 in closes):
            sales.record(period, np.array([[product]]))
    return Outcome.of(sales, customers.worth[[row]])
