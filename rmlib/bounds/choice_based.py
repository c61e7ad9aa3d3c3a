"""The CDLP's bound, with the schedule that earns it and the range of its prices.

The CDLP is concave in the capacities, and at a corner it has a range of slopes: a little more of a
resource earns the lowest optimal price, and a little less loses the highest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd

from rmlib.bounds.column_generation import Generation, Solution, by_market
from rmlib.bounds.published_columns import network_phases, whole_network
from rmlib.bounds.schedule import Play, schedule_frame
from rmlib.errors import InputError, require_option
from rmlib.formulations.cdlp import statement
from rmlib.formulations.spaces import MarketSpace
from rmlib.model.network import Network, require_logit
from rmlib.model.solvable import Solvable, solvable
from rmlib.model.subsets import membership
from rmlib.solving import highs
from rmlib.solving.deadline import Deadline
from rmlib.solving.entry import bound_method, require_final_sales
from rmlib.solving.results import Bound, price_series, relative_gap

SLIVER = 1e-5  # of a unit: far above the solver's tolerance, and far below any customer
EQUAL = 1e-6  # in top fares


class _Deferred:
    """A field that may be given as a function, to be called when the field is first read.

    A schedule names every product in every row, so it outgrows the LP that it comes from.
    """

    def __get__(self, bound: Bound | None, owner: type) -> pd.DataFrame:
        if bound is None:
            raise AttributeError("This field has no default.")
        if callable(stored := vars(bound)["schedule"]):
            vars(bound)["schedule"] = stored()
        return vars(bound)["schedule"]

    def __set__(self, bound: Bound, value: pd.DataFrame | Callable[[], pd.DataFrame]) -> None:
        vars(bound)["schedule"] = value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CdlpBound(Bound):
    """The CDLP, with the plan that earns it.

    Each row of `schedule` puts `products` on sale from `start` for `duration` periods; period t
    lasts from t to t + 1. `sales` are the plan's expected sales by product. `rounds` counts the
    LPs solved, and `greedy_misses` the rounds of the published method in which only the exact
    search found a column. `greedy_value` is what that method's LP had reached when the greedy step
    first found none: where it would end without an exact step. It is not a bound.
    """

    schedule: _Deferred = _Deferred()
    sales: pd.Series
    rounds: int
    greedy_misses: int = 0
    greedy_value: float | None = None
    net: Network | None = None

    @cached_property
    def prices_are_unique(self) -> bool:
        """Whether `bid_prices` are the only optimal prices. Asking solves the CDLP again."""
        return _are_unique(self._generation())

    def price_ranges(self) -> pd.DataFrame:
        """By resource, the lowest and the highest optimal price.

        `low` is the rate at which more of the resource adds to the CDLP, and `high` the rate at
        which less of it takes away: infinite if there is none to take.
        """
        generation = self._generation()
        net, axes = generation.net, np.eye(len(generation.net.resources))
        low = high = _prices(generation, np.zeros(len(axes)))
        if not _are_unique(generation):
            low, high = (np.diag([_prices(generation, s * axis) for axis in axes]) for s in (1, -1))
            high = np.where(high > low + EQUAL * net.fares.max(), high, low)
            high[net.room == 0] = net.denied[net.room == 0]
        return pd.DataFrame({"low": low, "high": high}, pd.Index(net.resources, name="resource"))

    def _generation(self) -> Generation:
        if self.net is None:
            raise InputError("This bound does not know its network. Use rm.bounds.cdlp(net).")
        return Generation(solvable(self.net))

    def _repr_html_(self) -> str:
        page = super()._repr_html_()
        if self.net is None or self.status != "optimal" or self.prices_are_unique:
            return page
        return f"{page}<p>These prices are not unique. <code>price_ranges()</code> gives all.</p>"


def _prices(generation: Generation, direction: np.ndarray) -> np.ndarray:
    net = generation.net
    least = np.where(net.denied < np.inf, -np.inf, 0)
    return generation.prices_at(np.maximum(net.room + SLIVER * direction, least))


def _are_unique(generation: Generation) -> bool:
    """Whether the two ends agree along a direction that favours no face of the range."""
    net = generation.net
    direction = np.random.default_rng(0).uniform(0.5, 1.5, len(net.resources))
    spread = np.abs(_prices(generation, direction) - _prices(generation, -direction))
    return bool((net.room != 0).all() and (spread <= EQUAL * net.fares.max()).all())


@bound_method("cdlp")
def cdlp(
    net: Solvable,
    method: Literal["auto", "enumeration", "published"] = "auto",
    time_limit: float | None = None,
    *,
    exact_step: Literal["mip", "search"] = "mip",
) -> CdlpBound:
    """The CDLP bound, its bid prices, and a schedule of offer sets that earns it.

    "auto" generates columns market by market. "enumeration" solves the LP as stated, with every
    offer set. "published" is the whole-network column generation of Bront, Méndez-Díaz and
    Vulcano, for logit segments; `exact_step="search"` replaces its MIP by the compiled search.

    Where bookings can be lost, a sale earns its fare less the expected refund and takes its chance
    of being used, and a resource can buy extra units at its denied cost.

    Where a best offer cannot be proven, the value is still a bound. Its status is then "valid",
    and `gap` says how far below it the schedule's revenue lies.

    >>> bound = rm.bounds.cdlp(rm.instances.parallel_flights(alpha=0.6))
    >>> round(bound.value), bound.bid_prices.round().to_dict()
    (56884, {'Morning': 690.0, 'Noon': 870.0, 'Evening': 276.0})
    """
    require_option("method", method, ("auto", "enumeration", "published"))
    require_option("exact_step", exact_step, ("mip", "search"))
    deadline, phases = Deadline(time_limit), net.phases
    if method == "published":
        require_logit(net, 'method="published"', 'method="auto"')
        require_final_sales(net, 'The CDLP with method="published"')
        phases, found = network_phases(net), whole_network(net, deadline, exact_step == "mip")
    elif method == "enumeration" and phases:
        found = _enumerate(net, deadline)
    else:
        found = by_market(net, deadline)
    sales = np.bincount(net.bands.product, found.sales) if net.overbooks else found.sales
    return CdlpBound(
        method="CDLP",
        value=found.upper,
        status="optimal" if found.optimal else "valid" if time_limit is None else "time_limit",
        gap=0.0 if found.optimal else relative_gap(found.upper, found.lower),
        bid_prices=price_series(net, found.prices),
        schedule=partial(schedule_frame, net, phases, found.plays),
        sales=pd.Series(sales, pd.Index(net.products, name="product"), name="sales"),
        rounds=found.rounds,
        net=net,
        greedy_misses=found.greedy_misses,
        greedy_value=found.greedy_value,
    )


def _enumerate(net: Solvable, deadline: Deadline) -> Solution:
    space = MarketSpace(net)
    program = statement(space)
    if not (outcome := highs.solve(program.problem, deadline)).optimal:
        return by_market(net, deadline)  # the bound at zero prices
    value, prices = outcome.upper_bound, program.prices()
    by_phase = np.split(np.asarray(program.plan.value), space.start[1:-1])
    plays = [
        Play(phase, shares[mask], products[membership(len(products))[mask]])
        for (phase, _, products), shares in zip(space.groups, by_phase, strict=True)
        for mask in np.flatnonzero(shares > 0)
    ]
    return Solution(
        value, value, prices, plays, space.by_band @ program.plan.value, 1, optimal=True
    )
