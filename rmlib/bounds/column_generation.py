"""The CDLP by column generation on a live HiGHS model.

A column is an offer set of one phase. For any prices pi >= 0, pi @ capacity plus each phase's best
value at the net fares is an upper bound, so a valid bound is at hand after every round.

Under booking curves a row for each phase would make the LP as large as the forecast. Then a market
has one row, and a column is its plan: an offer set for each of its phases.

In HiGHS a primal pivot takes time in proportion to the whole LP, and a dual pivot mostly to the
part that it changes. So a large LP is solved by the dual simplex method.

Where bookings can be lost, sales are counted by band, and each takes its chance of being used. A
resource can buy more units at its denied cost, so its price is never above that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmlib.assortment.search import PROVEN, AssortmentProblems, Offers
from rmlib.bounds.schedule import NEGLIGIBLE, Play
from rmlib.errors import SolverError
from rmlib.model.markets import Phase
from rmlib.model.network import Network, is_logit
from rmlib.model.solvable import Solvable, solvable
from rmlib.solving.certificate import power_of_two
from rmlib.solving.deadline import Deadline
from rmlib.solving.entry import entry
from rmlib.solving.highs import DUAL_SIMPLEX, EITHER_SIMPLEX, PRIMAL_SIMPLEX, LiveModel
from rmlib.solving.magnitudes import ceiling
from rmlib.solving.matrices import span_sums

CONVERGED = 1e-10  # relative distance between the bound and the restricted LP
MANY_PHASES = 300  # from here on, columns near the right prices save more than they cost
PHASES_PER_MARKET = 6  # on average; past this, a market's phases share a row
MANY_ROWS = 5000  # up to here the primal simplex method is about as fast as the dual
# No share reaches this limit, so it takes no part of a price. But a new column can start at it,
# which keeps the last basis feasible for the dual simplex method.
SHARE_LIMIT = 1.01
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # exact weights cost a solve for every row
WARM_COLUMNS = 8
WARM_STEPS = 25
POOLED_PHASES = 6
OWN_SHARE = 0.9  # of the time limit; the rest is kept for the bracket


@dataclass(frozen=True, eq=False)
class Solution:
    """A CDLP solution before it is labelled: `upper` is the bound, `lower` what `plays` earn."""

    upper: float
    lower: float
    prices: np.ndarray
    plays: list[Play]
    sales: np.ndarray  # by band
    rounds: int
    optimal: bool
    greedy_misses: int = 0
    greedy_value: float | None = None


class Master:
    """The restricted LP: capacity rows, then one row per group whose shares sum to at most 1."""

    def __init__(self, net: Network, groups: int, simplex: int = PRIMAL_SIMPLEX) -> None:
        net = solvable(net)  # released projects pass a network as it is
        self.net, self.groups, self._simplex = net, groups, simplex
        # The solver's tolerances are absolute, so money is counted in units near the top fare.
        self._unit = power_of_two(net.fares.max() / 256) if net.fares.any() else 1.0
        upper = np.concatenate([net.room, np.ones(groups)])
        self._model = LiveModel(
            np.full(len(upper), -np.inf), upper, simplex_strategy=simplex, presolve="off",
            dual_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9,
            **(DEVEX if simplex == DUAL_SIMPLEX else {}),
        )  # fmt: skip
        self._columns: dict[tuple[int, bytes], np.ndarray] = {}
        self._sales = [sparse.csc_array((len(net.bands.product), 0))]
        self._matrix = [sparse.csc_array((len(upper), 0))]
        self._dense, self._has_basis = np.zeros((0, 0)), False
        self.value, self.rounds, self._shares = 0.0, 0, np.zeros(0)
        self.prices, self.group_values = np.zeros(len(net.resources)), np.zeros(groups)
        overbooked = np.flatnonzero(net.denied < np.inf)
        self._extra = len(overbooked)  # the first columns, which buy units
        if self._extra:
            units = sparse.csc_array(-sparse.eye_array(len(upper), format="csc")[:, overbooked])
            self._model.add_columns(-net.denied[overbooked] / self._unit, units)
            self.prices = np.where(net.room < 0, net.denied, 0.0)
            self.value = float(self.prices @ net.room)

    def add(self, groups: np.ndarray, offers: list[np.ndarray], sales: sparse.csc_array) -> int:
        """Add the offer sets not seen before, with their sales by product. Return how many."""
        fresh = []
        for column, (group, offer) in enumerate(zip(groups.tolist(), offers, strict=True)):
            if (group, offer.tobytes()) not in self._columns:
                self._columns[group, offer.tobytes()] = offer
                fresh.append(column)
        if fresh:
            sales = sales if len(fresh) == len(offers) else sales[:, fresh]
            ones = np.ones(len(fresh)), groups[fresh], np.arange(len(fresh) + 1)
            group_rows = sparse.csc_array(ones, shape=(self.groups, len(fresh)))
            rows = sparse.vstack([self.net.usage @ sales, group_rows], format="csc")
            limit = SHARE_LIMIT if self._simplex == DUAL_SIMPLEX else np.inf
            self._model.add_columns(self.net.bands.fares @ sales / self._unit, rows, upper=limit)
            self._sales.append(sales)
            self._matrix.append(rows)
        return len(fresh)

    def solve(self, deadline: Deadline) -> bool:
        if not self._columns:
            return True
        if self._simplex == DUAL_SIMPLEX and not self._has_basis:
            self._start_at_zero_prices()
        self._has_basis = True
        if not self._model.solve(deadline):
            return False
        duals = np.maximum(self._model.duals, 0.0) * self._unit
        prices, self.group_values = np.split(duals, [len(self.prices)])
        self.prices = np.minimum(prices, self.net.denied)
        self.value, self._shares = self._model.value * self._unit, self._model.x[self._extra :]
        self.rounds += 1
        return True

    def _start_at_zero_prices(self) -> None:
        """Each group plays its richest column, so pivots are needed only where capacity binds."""
        revenues = np.concatenate([self.net.bands.fares @ sales for sales in self._sales])
        order = np.argsort(-revenues, kind="stable")
        groups, first = np.unique(self._column_groups()[order], return_index=True)
        self._model.start_from(self._extra + order[first], len(self.prices) + groups)

    def _column_groups(self) -> np.ndarray:
        return np.array([group for group, _ in self._columns], int)

    def set_limits(self, limits: np.ndarray) -> None:
        """Other right-hand sides: the capacities, then the most that each group's shares sum to."""
        self._model.set_row_upper(limits)

    def __len__(self) -> int:
        return len(self._columns)

    def forget(self) -> None:
        self._model.forget()
        self._has_basis = False

    def copy(self, columns: int) -> "Master":
        """A new LP, with the first `columns` columns of this one."""
        master = Master(self.net, self.groups, self._simplex)
        groups = self._column_groups()[:columns]
        sales = sparse.hstack(self._sales, format="csc")[:, :columns]
        master.add(groups, list(self._columns.values())[:columns], sales)
        return master

    def plays(self) -> list[Play]:
        """The columns that the last solve uses."""
        columns = zip(self._columns.items(), self._shares.tolist(), strict=False)
        return [Play(group, share, offer) for ((group, _), offer), share in columns if share > 0]

    def basis(self) -> np.ndarray:
        """The last solve's basis, as a dense matrix."""
        size = len(self.prices) + self.groups
        if not self._columns:
            return np.eye(size)
        if self._dense.shape[1] < len(self._columns) + size:
            # The slacks come last and in reverse, where their negative numbers find them.
            self._dense = np.hstack([sparse.hstack(self._matrix).toarray(), np.eye(size)[:, ::-1]])
        return self._dense[:, self._model.basic_variables()]

    def solution(
        self, upper: float, prices: np.ndarray, stopped: bool, misses: int = 0
    ) -> Solution:
        optimal = upper <= self.value + 10 * PROVEN * max(abs(self.value), self._unit)
        if not optimal and not stopped:
            raise SolverError(
                f"Column generation stalled between {self.value:,.6g} and {upper:,.6g}. Check for "
                "fares or weights that differ by many orders of magnitude."
            )
        shares = np.pad(self._shares, (0, len(self._columns) - len(self._shares)))
        sales = sparse.hstack(self._sales, format="csc") @ shares
        upper, plays = max(float(upper), self.value), self.plays()
        return Solution(upper, self.value, prices, plays, sales, self.rounds, optimal, misses)


@entry()
def phase_problems(net: Solvable, phases: Sequence[Phase] | None = None) -> AssortmentProblems:
    phases = net.phases if phases is None else phases
    markets, customers = [p.market for p in phases], [p.customers for p in phases]
    return AssortmentProblems(net, markets, customers, _passed(net, phases))


def _passed(net: Solvable, phases: Sequence[Phase]) -> list[int] | None:
    """The periods before each phase, if its fares depend on them."""
    return [net.block_edges[phase.blocks[0]] for phase in phases] if net.overbooks else None


@entry()
def by_market(net: Solvable, deadline: Deadline) -> Solution:
    """Each round adds the best offer set of every phase that can improve the restricted LP."""
    generation = Generation(net, deadline=deadline)
    solution = generation.master.solution(*generation.run(net.room, deadline))
    if not has_curves(net):
        return solution
    plays = [each for plan in solution.plays for each in generation.split(plan)]
    return _with_few_switches(net, replace(solution, plays=plays))


def _with_few_switches(net: Solvable, solution: Solution) -> Solution:
    """A mix of two plans switches sets in every phase. An LP over those phases mixes only a few."""
    shares: dict[tuple[int, bytes], Play] = {}
    for play in solution.plays:
        same = shares.get(key := (play.phase, play.products.tobytes()))
        shares[key] = play._replace(share=play.share + same.share) if same else play
    whole = [play for play in shares.values() if play.share > 1 - NEGLIGIBLE]
    mixed = [play for play in shares.values() if play.share <= 1 - NEGLIGIBLE]
    if not mixed:
        return replace(solution, plays=whole)
    phases, groups = np.unique([play.phase for play in mixed], return_inverse=True)
    problems = phase_problems(net, [net.phases[play.phase] for play in mixed])
    chosen = [(net.markets[m].products[:, None] == play.products).any(axis=1)
              for m, play in zip(problems.markets, mixed, strict=True)]  # fmt: skip
    sales = problems.by_product(problems.evaluate(net.bands.fares, np.concatenate(chosen)).sales)
    settled = solution.sales - sales @ np.array([play.share for play in mixed])
    master = Master(net, len(phases), EITHER_SIMPLEX)
    master.add(groups, [play.products for play in mixed], sales)
    left = np.maximum(net.room - net.usage @ settled, 0.0)
    master.set_limits(np.concatenate([left, np.ones(len(phases))]))
    master.solve(Deadline())
    rest = master.solution(master.value, master.prices, stopped=False)
    plays = whole + [play._replace(phase=int(phases[play.phase])) for play in rest.plays]
    return replace(solution, plays=plays, sales=np.maximum(settled + rest.sales, 0.0))


def has_curves(net: Solvable) -> bool:
    return len(net.phases) > max(MANY_PHASES, PHASES_PER_MARKET * len(net.markets))


class Generation:
    """A restricted LP with its assortment problems. It keeps its columns for other capacities."""

    def __init__(
        self, net: Solvable, simplex: int = PRIMAL_SIMPLEX, deadline: Deadline | None = None
    ) -> None:
        self.net, self.problems = net, phase_problems(net)
        self._usage = net.usage.T.tocsr()
        # The first phase of each market that has any, and then the count of phases.
        first = np.flatnonzero(np.diff(self.problems.markets, prepend=-1, append=-1))
        self._first = first if has_curves(net) else None
        groups = len(net.phases) if self._first is None else len(self._first) - 1
        large = len(net.resources) + groups > MANY_ROWS
        self.master = Master(net, groups, DUAL_SIMPLEX if large else simplex)
        if len(net.phases) > MANY_PHASES:
            # From zero prices the simplex method would pivot once or more for every row.
            deadline = deadline or Deadline()
            rough = rough_prices(net, deadline, self.problems)
            for prices in rough[WARM_STEPS - WARM_COLUMNS : WARM_STEPS]:
                if not deadline.passed:
                    self._add(self.problems.search(net.bands.fares - self._usage @ prices))
            self.master.solve(deadline)

    def run(self, capacity: np.ndarray, deadline: Deadline) -> tuple[float, np.ndarray, bool]:
        """The least bound met, its prices, and whether the rounds ended without a proof."""
        master, problems = self.master, self.problems
        best_upper, best_prices = np.inf, master.prices
        while True:
            fares = self.net.bands.fares - self._usage @ master.prices
            found = problems.search(fares)
            added = self._add(found)
            if not added and len(found.unproven):
                found = problems.prove(fares, found, deadline)
                added = self._add(found)
            upper = master.prices @ capacity + found.upper_bounds.sum()
            if upper < best_upper:
                best_upper, best_prices = upper, master.prices
            if not added or deadline.passed or not master.solve(deadline):
                unproven = len(found.unproven) > 0 and not is_logit(self.net)
                return best_upper, best_prices, bool(added) or deadline.passed or unproven

    def prices_at(self, limits: np.ndarray) -> np.ndarray:
        """The optimal prices under other right-hand sides, as `Master.set_limits` takes them."""
        self.master.set_limits(limits)
        self.master.solve(Deadline())
        self.run(limits[: len(self.net.resources)], Deadline())
        return self.master.prices

    def split(self, plan: Play) -> Iterator[Play]:
        """A market's plan, as the offer set of each phase."""
        assert self._first is not None
        first, last = self._first[plan.phase : plan.phase + 2].tolist()
        products = self.net.markets[self.net.phases[first].market].products
        offers = enumerate(plan.products.reshape(last - first, -1), first)
        return (Play(phase, plan.share, products[offer]) for phase, offer in offers)

    def _add(self, found: Offers) -> int:
        master, first = self.master, self._first
        if first is None:
            return add_improving(master, self.problems, found)
        markets = _improving(master, np.add.reduceat(found.values, first[:-1]))
        start = self.problems.start[first]
        plans = [found.chosen[start[m] : start[m + 1]].copy() for m in markets]
        sales = self.problems.by_product(found.sales) @ span_sums(first)[markets].T
        return master.add(markets, plans, sparse.csc_array(sales))


def add_improving(master: Master, problems: AssortmentProblems, found: Offers) -> int:
    """Add the offer sets that beat their phase's dual value. Return how many were new."""
    phases = _improving(master, found.values)
    if not len(phases):
        return 0
    offered = problems.products[found.chosen]
    start = np.append(0, np.cumsum(found.chosen))[problems.start]
    spans = zip(start[phases].tolist(), start[phases + 1].tolist(), strict=True)
    offers = [offered[first:last].copy() for first, last in spans]
    return master.add(phases, offers, problems.by_product(found.sales)[:, phases])


def _improving(master: Master, values: np.ndarray) -> np.ndarray:
    least = CONVERGED * abs(master.value) / max(master.groups, 1)
    return np.flatnonzero(values > master.group_values + least)


def rough_prices(
    net: Solvable, deadline: Deadline | None = None, by_phase: AssortmentProblems | None = None
) -> list[np.ndarray]:
    """Prices ever nearer the CDLP's, without an LP: from zero, each homes in on its capacity."""
    problems = by_phase  # which serve as they are if no market has phases to pool
    if problems is None or np.bincount(problems.markets).max() > POOLED_PHASES:
        problems = _pooled_problems(net)
    direction, usage = np.zeros(len(net.resources)), net.usage.T.tocsr()
    prices, steps = [direction], np.full(len(direction), net.fares.mean() / 8)
    while len(prices) <= WARM_STEPS and not (deadline and deadline.passed):
        found = problems.search(net.bands.fares - usage @ prices[-1])
        used = net.usage @ np.bincount(problems.bands, found.sales, usage.shape[0])
        previous, direction = direction, np.sign(used - net.room)
        steps[direction * previous < 0] /= 2
        prices.append(np.clip(prices[-1] + direction * steps, 0.0, net.denied))
    return prices


def _pooled_problems(net: Solvable) -> AssortmentProblems:
    """Each market's phases, pooled into a few if there are more."""
    markets, customers, middles = [], [], []
    for market, group in groupby(net.phases, lambda phase: phase.market):
        phases = list(group)
        rows = np.array([phase.customers for phase in phases])
        starts = np.unique(np.arange(POOLED_PHASES) * len(rows) // POOLED_PHASES)
        markets += [market] * len(starts)
        customers += list(np.add.reduceat(rows, starts))
        middles += [phases[k] for k in (starts + np.append(starts[1:], len(rows))) // 2]
    return AssortmentProblems(net, markets, customers, _passed(net, middles))


class Bracket(NamedTuple):
    """The relaxation's optimum lies between `lower` and `upper`, which `prices` go with."""

    lower: float
    upper: float
    prices: np.ndarray


def bracket(
    net: Solvable, time_limit: float | None, values: list[float], prices: np.ndarray
) -> Bracket:
    """From the LPs solved so far, if any, and from the CDLP, whose plans are feasible here."""
    lower, trials = 0.0, [np.zeros(len(net.resources))]
    if time_limit:
        cdlp = by_market(net, Deadline((1 - OWN_SHARE) * time_limit))
        lower, trials = cdlp.lower, [*trials, cdlp.prices]
    if values:
        return Bracket(lower, values[-1], prices)
    return min((Bracket(lower, ceiling(net, pi), pi) for pi in trials), key=lambda b: b.upper)
