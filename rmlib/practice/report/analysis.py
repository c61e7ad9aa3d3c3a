"""One network's bounds and simulated policies: the figures behind the report and the command.

A default method is left out if the network's size passes its limit in `rmlib.methods`. Sizes decide
and not a clock, so that results are the same on any machine. A method that is named always runs.
Where bookings can be lost, the defaults are those that the registry allows.
"""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmlib.bounds import Bound, CdlpBound, cdlp
from rmlib.errors import InputError, SolverError, require_count
from rmlib.methods import BOUNDS, POLICIES, USUAL_BOUNDS, USUAL_POLICIES
from rmlib.model.network import Network, require_network
from rmlib.model.own_choice import require_listable
from rmlib.model.solvable import Solvable, solvable
from rmlib.policies import Policy
from rmlib.policies.contest import contest
from rmlib.policies.multi_resource import OptimalPolicy
from rmlib.practice.controls.results import Controls, require_policy_names, usual_streams
from rmlib.recursions import work
from rmlib.simulation import simulate
from rmlib.simulation.intervals import half_widths
from rmlib.simulation.results import Simulation
from rmlib.solving.entry import entry

MOST_PERIODS = 500_000
SLOW = "It is slow at this size"
BESIDE_OPTIMUM = "decomposition", "pairwise", "affine"  # that `Analysis.bounds` has even then
WITH_LIMITS = "emsr-b", "davn"  # today's practice in overbooking, and so usual there
FINAL_SALES = (
    "Bookings can be lost here, so the methods that take every sale as final were not run."
)


class LeftOut(NamedTuple):
    kind: str  # "bound" or "policy"
    name: str
    reason: str


class Gain(NamedTuple):
    """What overbooking adds, over the same policy when it stops at each capacity.

    That baseline resells what cancellations free. Units are a horizon's mean, over all resources.
    """

    amount: float
    half_width: float
    percent: float  # of the baseline's revenue; NaN unless that is above 0
    percent_half_width: float
    denied: float
    empty: float
    baseline_revenue: float
    baseline_denied: float
    baseline_empty: float


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """`run` has the leading policy first, and is None when no policy was simulated.

    If `rm.policies.best` chose the leader, `trials` are its trials, and `run` has fresh streams.
    The page shows the bounds that were `computed`. Where one is the optimum, others are `needless`.
    """

    net: Network
    cdlp: CdlpBound
    computed: dict[str, Bound]
    run: Simulation | None
    seed: int
    left_out: tuple[LeftOut, ...]
    policies: dict[str, Policy] = field(default_factory=dict)
    trials: pd.DataFrame | None = None
    needless: tuple[str, ...] = ()

    @cached_property
    def bounds(self) -> dict[str, Bound]:
        """All the bounds. The needless ones are computed now, unless they refuse the network."""
        found = dict(self.computed)
        for name in self.needless:
            with suppress(InputError, SolverError):
                found[name] = BOUNDS[name].solve(self.net)
        return {name: found[name] for name in USUAL_BOUNDS if name in found} | found

    @property
    def lowest(self) -> str:
        """The name of the tightest bound."""
        return min(self.computed, key=lambda name: self.computed[name].value)

    @property
    def ceiling(self) -> float:
        """The tightest bound."""
        return self.computed[self.lowest].value

    @property
    def streams(self) -> int:
        return 0 if self.run is None else len(self.run.revenues)

    @property
    def leader(self) -> str | None:
        return None if self.run is None else str(self.run.revenues.columns[0])

    @property
    def can_earn(self) -> bool:
        """Whether a policy matters. With denied costs it does even if the bound is below 0."""
        return self.ceiling > 0 or self.net.overbooks

    @cached_property
    def overbooking(self) -> Gain | None:
        """The leader's gain, paired on the streams of `run`. None where every sale is final."""
        if self.run is None or self.leader not in self.policies or not self.net.overbooks:
            return None
        stopped = copy.copy(self.policies[self.leader])
        over = stopped.opening.over
        stopped.opening = stopped.opening._replace(
            over=over._replace(allowed=np.zeros_like(over.allowed))
        )
        runs: list[Any] = [
            self.run,
            simulate(self.net, {self.leader: stopped}, self.streams, self.seed),
        ]
        gains = runs[0].estimates[[self.leader]] - runs[1].estimates
        unmet = runs[1].unmet.iloc[0] + sum(abs(run.misfits[self.leader]) for run in runs)
        amount, width = float(gains.mean().iloc[0]), float(half_widths(gains, unmet).iloc[0])
        if not over.allowed.any():  # it is its own baseline
            amount = width = 0.0
        own, base = (
            run.summary.loc[self.leader, ["estimate", "denied", "empty"]].tolist() for run in runs
        )
        scale = 100 / base[0] if base[0] > 0 else math.nan
        return Gain(amount, width, scale * amount, scale * width, *own[1:], *base)

    @cached_property
    def controls(self) -> Controls | None:
        """The leading policy's controls, on the first day."""
        if self.leader not in self.policies or not self.can_earn:
            return None
        return Controls(self.net, self.policies[self.leader], self.streams, self.seed)

    @cached_property
    def standings(self) -> pd.DataFrame:
        """The summary, the gaps between estimates, and the percent that each is below the bound."""
        if self.run is None:
            raise InputError("No policy was simulated. `left_out` says why.")
        summary, scale = self.run.summary, 100 / (abs(self.ceiling) or float("nan"))
        return summary.assign(
            estimate_gap=self.run.estimated["gap"],
            estimate_gap_half_width=self.run.estimated["gap_half_width"],
            below_bound=scale * (self.ceiling - summary["estimate"]),
            below_bound_half_width=scale * summary["estimate_half_width"],
        )

    @property
    def certified_gap(self) -> tuple[float, float]:
        """The percent by which the leader lies below the tightest bound, and its half-width."""
        if self.run is None:
            return math.nan, math.nan
        first = self.standings.iloc[0]
        return float(first["below_bound"]), float(first["below_bound_half_width"])

    @property
    def tied(self) -> list[str]:
        """The other policies that the simulation does not show to trail the leader."""
        if self.run is None:
            return []
        others = self.standings.iloc[1:]
        trails = others["estimate_gap"] > others["estimate_gap_half_width"] + 1e-9
        same = self.run.revenues.iloc[:, 1:].eq(self.run.revenues.iloc[:, 0], axis=0).all()
        return list(others.index[~trails | same])

    @property
    def left_out_line(self) -> str:
        """The methods that were left out, without their reasons."""
        kinds = []
        for kind, plural in (("bound", "bounds"), ("policy", "policies")):
            if names := [item.name for item in self.left_out if item.kind == kind]:
                kinds.append(f"the {plural if names[1:] else kind} {', '.join(names)}")
        slow = all(item.reason.startswith(SLOW) for item in self.left_out)
        return f"Left out{' as slow at this size' * slow}: {'; '.join(kinds)}." if kinds else ""


def analyse(
    net: Network,
    policies: Sequence[str] | None = None,
    streams: int | None = None,
    seed: int = 0,
    *,
    bounds: Sequence[str] | None = None,
    on_step: Callable[[str], None] = lambda step: None,
) -> Analysis:
    """Run the named methods, or by default the usual ones that are quick at this size.

    A usual method that is slow or refuses is left out with its reason. A named one raises.
    """
    require_network(net)
    require_count("seed", seed)
    if streams is not None:
        require_count("streams", streams, least=2)
    if policies is not None:
        require_policy_names(policies)
    count, left_out = streams or usual_streams(net), []

    def attempt(kind: str, builds: dict[str, Callable[[], Any]], named: bool) -> dict[str, Any]:
        built = {}
        for name, build in builds.items():
            reason = "" if named else too_slow(net, kind, name, count)
            if not reason:
                on_step(f"Computing the {kind} {name}")
                try:
                    built[name] = build()
                except (InputError, SolverError) as refusal:
                    if named:
                        raise
                    reason = str(refusal)
            if reason:
                left_out.append(LeftOut(kind, name, reason))
        return built

    on_step("Computing the bound cdlp")
    plan = cdlp(net)
    found: dict[str, Any] = {"cdlp": plan}

    def find(names: Iterable[str]) -> None:
        for name in names:
            start = {"start": found.get("lagrangian")} if name == "matched-pairs" else {}
            solve = partial(BOUNDS[name].solve, net, **start)
            found.update(attempt("bound", {name: solve}, bounds is not None))

    # Building the optimal policy also gives the optimum, below which no bound lies. So they wait.
    exact = bounds is None and is_exact(net)
    waiting = [name for name in BESIDE_OPTIMUM if exact]
    usual = [name for name in USUAL_BOUNDS if BOUNDS[name].can.overbooking or not net.overbooks]
    find(name for name in bounds or usual if name != "cdlp" and not exact)
    if streams is None and policies is None and net.periods > MOST_PERIODS:
        reason = (
            f"The horizon has {net.periods:,} periods, and more than {MOST_PERIODS:,} are slow to "
            "simulate. Set the number of streams (--streams) to simulate it all the same."
        )
        left_out.append(LeftOut("policy", "comparison", reason))
        return Analysis(net, plan, found, None, seed, tuple(left_out))
    if policies is None:
        try:
            require_listable(net.segments, net.choices, "The simulation")
        except InputError as refusal:
            left_out.append(LeftOut("policy", "comparison", str(refusal)))
            find(waiting)
            return Analysis(net, plan, found, None, seed, tuple(left_out))
    chosen, candidates = None, dict[str, Policy]()
    if policies is None:
        race = partial(contest, solvable(net), True, seed, on_step)
        contested = attempt("policy", {"best": race}, False)
        chosen, candidates = contested.get("best", (None, {}))
    winner = next((name for name, policy in candidates.items() if policy is chosen), None)
    usual = list(USUAL_POLICIES)
    if net.overbooks:
        usual = [name for name in (*usual, *WITH_LIMITS) if POLICIES[name].can.overbooking]
    names = policies or [name for name in POLICIES if name in (*usual, winner)]
    builds: dict[str, Any] = {
        name: partial(POLICIES[name].build, net, plan, seed)
        for name in names
        if name not in candidates and (policies or name != "best")
    }
    built = candidates | attempt("policy", builds, policies is not None)
    if exact and isinstance(optimal := built.get("optimal"), OptimalPolicy):
        found["optimum"] = optimal.bound
    elif exact:
        find(["optimum"])
    known = "optimum" in found and found["optimum"].status == "optimal"
    needless = tuple(name for name in waiting if known and not too_slow(net, "bound", name, count))
    find(name for name in waiting if name not in needless)
    built = {name: built[name] for name in names if name in built}
    del candidates  # the losers' tables can be large
    on_step(f"Simulating {count:,} streams of customers")
    run = _best_first(simulate(net, built, count, seed), winner)
    trials = None if chosen is None else chosen.trials
    return Analysis(net, plan, found, run, seed, tuple(left_out), built, trials, needless)


def is_exact(net: Network) -> bool:
    """Whether the optimum is computed by default."""
    return not net.overbooks and not too_slow(net, "bound", "optimum", 0)


def _best_first(run: Simulation, winner: str | None) -> Simulation:
    """The winner of the trials, and then by estimate. A lead over the optimal policy is only luck.

    Of policies that earn the same in every stream, the simplest comes first.
    """
    revenues, estimates = run.revenues, run.estimated["mean"]
    names = [name for name in POLICIES if name in revenues]
    twin = {name: next(n for n in names if revenues[n].equals(revenues[name])) for name in names}
    first = winner or twin.get("optimal")
    order = sorted(names, key=lambda name: (name != first, -estimates[twin[name]]))
    parts = {part.name: getattr(run, part.name) for part in fields(run) if part.name != "calendar"}
    return replace(run, **{name: part[order] for name, part in parts.items() if part is not None})


@entry()
def too_slow(net: Solvable, kind: str, name: str, streams: int) -> str:
    """Why a bound or a policy is not run by default, or an empty string."""
    if excess := work.over_limit(net, (POLICIES if kind == "policy" else BOUNDS)[name], streams):
        flag = "--policy" if kind == "policy" else "rmlib bound --method"
        return f"{SLOW}: {excess}. To try it all the same, use {flag} {name}."
    return ""
