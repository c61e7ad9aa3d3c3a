"""Assortment search: the one routine behind column generation and `best_assortment`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Literal

import numpy as np
from scipy import sparse

from rmlib.assortment.other_searches import OwnMarkets, ranked_mip_offer, suits_ranked_mip
from rmlib.assortment.published_search import greedy_offer, mip_offer, suits_mip
from rmlib.assortment.scratch import scratch_for
from rmlib.assortment.search_kernels import EFFORT, solve_all
from rmlib.compiled.packed import demand_of, has_families
from rmlib.errors import require_option
from rmlib.model.network import Network, require_logit
from rmlib.model.solvable import Solvable, ignoring_windows, net_fares
from rmlib.solving.deadline import Deadline
from rmlib.solving.entry import final_sales
from rmlib.solving.matrices import ragged
from rmlib.solving.results import price_vector

PROVEN = 1e-7  # the relative distance to its upper bound at which an offer counts as the best
MOST_EFFORT = 256 * EFFORT  # without a time limit, where a proof could take for ever


@dataclass(frozen=True, eq=False)
class Offers:
    """One offer set for each problem of an `AssortmentProblems`."""

    chosen: np.ndarray  # boolean, over the problems' products
    sales: np.ndarray  # likewise
    values: np.ndarray  # by problem
    upper_bounds: np.ndarray  # by problem

    @property
    def unproven(self) -> np.ndarray:
        return np.flatnonzero(self.upper_bounds > self.values * (1 + PROVEN))


class AssortmentProblems:
    """Several (market, customers by segment) pairs, to be solved at the same net fares.

    Problem p's products are `products[start[p]:start[p + 1]]`. Markets and segments are those of
    `net` as given. The problems have no time, so a product that is off sale needs a fare of -inf.
    Given how many periods have `passed` in each problem, fares and sales are by `net.bands`.
    """

    def __init__(
        self, net: Network, markets: Sequence[int], customers: Sequence[np.ndarray],
        passed: Sequence[int] | None = None,
    ):  # fmt: skip
        self.net = net = ignoring_windows(net)
        self.markets = np.array(markets, dtype=np.int64)
        self.start, self.products = ragged([net.markets[m].products for m in markets])
        self.bands, self._count = self.products, len(net.products)
        if passed is not None and net.overbooks:
            self.bands = net.bands.at(np.repeat(passed, np.diff(self.start)), self.products)
            self._count = len(net.bands.product)
        self._customer_start, self._customers = ragged(customers, float)
        self._own = OwnMarkets(net)
        self._scratch = scratch_for(self._own.rest)

    @classmethod
    def at_rates(cls, net: Network, rates: np.ndarray) -> "AssortmentProblems":
        """Every market of the network, once."""
        return cls(net, range(len(net.markets)), [rates[m.segments] for m in net.markets])

    def search(self, fares: np.ndarray, effort: int = EFFORT) -> Offers:
        """The compiled search: exact up to `MAX_TABULATED` products, and often beyond."""
        return self._run(fares, np.zeros(len(self.products), bool), effort, search=True)

    def evaluate(self, fares: np.ndarray, chosen: np.ndarray) -> Offers:
        return self._run(fares, chosen.copy(), 0, search=False)

    def prove(self, fares: np.ndarray, found: Offers, deadline: Deadline) -> Offers:
        """Close the gaps that `search` left: more branching, then a MIP where there is one."""
        if not len(found.unproven):
            return found
        chosen, upper = found.chosen.copy(), found.upper_bounds.copy()
        for done, problem in enumerate(found.unproven):
            if deadline.passed:
                break
            if self.markets[problem] in self._own.markets:
                continue
            share = deadline.share(1 / (len(found.unproven) - done))
            span = slice(self.start[problem], self.start[problem + 1])
            customers = self._customers[slice(*self._customer_start[problem : problem + 2])]
            alone = AssortmentProblems(self._own.rest, [self.markets[problem]], [customers])
            chosen[span], bound = alone._prove_one(self._own_fares(fares, span), share)
            upper[problem] = min(upper[problem], bound)
        result = self.evaluate(fares, chosen)
        return Offers(chosen, result.sales, result.values, np.maximum(upper, result.values))

    def by_product(self, entries: np.ndarray) -> sparse.csc_array:
        """Values over the problems' products, as a matrix of products (or bands) by problems."""
        shape = self._count, len(self.markets)
        return sparse.csc_array((entries, self.bands, self.start), shape=shape)

    def _own_fares(self, fares: np.ndarray, span: slice) -> np.ndarray:
        """By product, for the problem with these entries."""
        if self.bands is self.products:
            return fares
        own = np.full(len(self.net.products), -np.inf)
        own[self.products[span]] = fares[self.bands[span]]
        return own

    def _prove_one(self, fares: np.ndarray, deadline: Deadline) -> tuple[np.ndarray, float]:
        rates = np.zeros(len(self.net.segments))
        demand, segments = demand_of(self.net), self.net.markets[self.markets[0]].segments
        rates[segments] = self._customers
        ranked = suits_ranked_mip(self.net, rates)
        use_mip = ranked or (demand.logit[self.markets[0]] and suits_mip(self.net, rates))
        endless = deadline.remaining == np.inf and has_families(demand, segments)
        best, effort, seconds = self.search(fares), EFFORT, 0.0
        # A search cannot be interrupted, and takes about twice as long as the one before.
        while len(best.unproven) and deadline.remaining > 2 * seconds:
            if (use_mip and effort > 10 * EFFORT) or (endless and effort >= MOST_EFFORT):
                break
            effort, began = 2 * effort, monotonic()
            best = self.search(fares, effort)
            seconds = monotonic() - began
        if not len(best.unproven) or not use_mip:
            return best.chosen, best.upper_bounds[0]
        solve = ranked_mip_offer if ranked else partial(mip_offer, tighten=True)
        mip = solve(self.net, fares, rates, deadline)
        rival = self.evaluate(fares, mip.offer[self.products])
        winner = rival if rival.values[0] > best.values[0] else best
        # A MIP bound below a value in hand shows numerical trouble, and proves nothing.
        trusted = mip.upper_bound >= winner.values[0] * (1 - PROVEN)
        return winner.chosen, min(best.upper_bounds[0], mip.upper_bound if trusted else np.inf)

    def _run(self, fares: np.ndarray, chosen: np.ndarray, effort: int, search: bool) -> Offers:
        fares = np.array(fares, dtype=float)
        earnings, count = fares[self.bands], len(self.net.products)
        problems = demand_of(self._own.rest), self._scratch, self.markets, self._customers
        sales, slack = solve_all(*problems, earnings, count, effort, chosen, search)
        for problem in self._own.among(self.markets):
            span, market = slice(*self.start[problem : problem + 2]), self.markets[problem]
            customers = self._customers[slice(*self._customer_start[problem : problem + 2])]
            if search:
                own = self._own_fares(fares, span)
                chosen[span], slack[problem] = self._own.search(market, customers, own)
            sales[span] = self._own.sales(market, customers, chosen[span][None])[0]
        earned = sales * np.where(chosen, earnings, 0.0)
        values = np.add.reduceat(earned, self.start[:-1]) if len(earned) else np.zeros(0)
        return Offers(chosen, sales, values, values + slack)


@dataclass(frozen=True)
class Assortment:
    """An offer set, its expected revenue in one period, and a bound on that of any other."""

    products: tuple[str, ...]
    value: float
    upper_bound: float
    status: Literal["optimal", "time_limit", "heuristic"]


@final_sales("rm.best_assortment")
def best_assortment(
    net: Solvable,
    time_limit: float | None = 10,
    *,
    period: int = 1,
    bid_prices: Mapping[str, float] | None = None,
    method: Literal["auto", "greedy", "mip"] = "auto",
) -> Assortment:
    """The offer set that earns most in one period, with fares net of any bid prices.

    Products of a resource with no capacity stay closed. "greedy" and "mip" are the heuristic
    and the MIP of Bront, Méndez-Díaz and Vulcano as printed, for logit segments. The MIP's answer
    is checked against the search of "auto", whose offer is returned if it earns more.

    >>> net = rm.instances.parallel_flights(alpha=0.6)
    >>> rm.best_assortment(net).products
    ('Morning high', 'Noon high', 'Evening low')
    """
    require_option("method", method, ("auto", "greedy", "mip"))
    if method != "auto":
        require_logit(net, f"method={method!r}", 'method="auto"')
    deadline, rates = Deadline(time_limit), net.rates(period)
    fares = net_fares(net, price_vector(net, {} if bid_prices is None else bid_prices))
    fares[~net.on_sale(period)] = -np.inf
    problems = AssortmentProblems.at_rates(net, rates)
    found = problems.search(fares)
    mip = mip_offer(net, fares, rates, deadline) if method == "mip" else None
    if method != "greedy":
        found = problems.prove(fares, found, deadline)
    upper = float(found.upper_bounds.sum())
    if method == "greedy":
        found = problems.evaluate(fares, greedy_offer(net, fares, rates)[problems.products])
    elif mip:
        # The printed MIP can be "optimal" and wrong, so the search has the last word.
        printed = problems.evaluate(fares, mip.offer[problems.products])
        if found.values.sum() <= printed.values.sum() * (1 + PROVEN):
            found = printed
    value = float(found.values.sum())
    names = tuple(net.products[j] for j in np.sort(problems.products[found.chosen]))
    if upper <= value * (1 + PROVEN):
        return Assortment(names, value, max(upper, value), "optimal")
    stopped = method != "greedy" and time_limit is not None and not OwnMarkets(net).markets
    return Assortment(names, value, upper, "time_limit" if stopped else "heuristic")
