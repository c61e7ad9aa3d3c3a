"""A policy that decides by its own forecast, against the customers of another network."""

import numpy as np

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of, timeline_of
from rmlib.errors import InputError, refuse
from rmlib.model.network import Network, require_network
from rmlib.simulation.exact_kernels import best_offers
from rmlib.simulation.policy import Policy, runs_compiled
from rmlib.solving.entry import require_final_sales


class PlayedOn:
    """A policy in batches, which speaks in the periods and the order of names of `net`."""

    def __init__(self, policy: Policy, net: Network) -> None:
        own = policy.net
        self.policy, self._periods = policy, _own_periods(own, net)
        self._resources = _positions("resource", own.resources, net.resources)
        self._products = _positions("product", own.products, net.products).argsort()
        capacities = zip(own.resources, net.capacity[self._resources], own.capacity, strict=True)
        refuse(
            [
                f"{name!r} has {units} units, and the policy was built for {most}. Build it on "
                "net.with_capacity(...)."
                for name, units, most in capacities
                if units > most
            ]
        )

    def offers(self, period: int, remaining: np.ndarray) -> np.ndarray:
        own, period = self.policy.net, int(self._periods[period - 1])
        seats = np.ascontiguousarray(remaining[:, self._resources], np.int64)
        rates = timeline_of(own).rates[own.block_of(period + 1)]
        arrays = demand_of(own), scratch_for(own), supply_of(own), self.policy.opening
        markets = np.arange(len(own.markets))
        offers = best_offers(*arrays, period, markets, rates, seats) & own.on_sale(period + 1)
        return offers[:, self._products]


def played_on(policy: Policy, net: Network) -> PlayedOn:
    """A built-in policy of one network, to be simulated or evaluated on the customers of `net`.

    It still decides by the fares, choice models and forecast that it was built on. The two
    networks need the same resources and products, in any order, and the same horizon.

    >>> believed = rm.instances.parallel_flights(0.2, v0=5).starting(251)
    >>> true = rm.instances.parallel_flights(0.2, v0=1).starting(251)
    >>> misled = rm.policies.played_on(rm.policies.optimal(believed), true)
    >>> rm.expected_revenue(true, misled) < rm.bounds.optimum(true).value
    True
    """
    if not isinstance(policy, Policy) or not runs_compiled(policy.net, policy):
        raise InputError(
            f"policy is {policy!r}. Give one from rm.policies, with its `offer` unchanged. Your "
            "own needs no conversion: pass it to rm.simulate with any network."
        )
    require_network(net)
    for each in (policy.net, net):
        require_final_sales(each, "rm.policies.played_on")
    if len(policy.stages) > 2:
        raise InputError(
            "This policy re-solves, so it follows one stream at a time. Use resolves=1, or pass "
            "it to rm.simulate as it is, with few streams."
        )
    return PlayedOn(policy, net)


def _positions(kind: str, own: tuple[str, ...], names: tuple[str, ...]) -> np.ndarray:
    position = {name: index for index, name in enumerate(names)}
    refuse(
        [
            f"Only one of the two networks has the {kind} {name!r}. Give both the same {kind}s."
            for name in sorted(set(own) ^ set(names))
        ]
    )
    return np.array([position[name] for name in own])


def _own_periods(own: Network, net: Network) -> np.ndarray:
    """For each period of `net`, that of `own` at the same moment, from 0.

    Two forecasts cut the same days into different periods. One without days is a single stretch.
    """
    (own_days, own_edges), (days, edges) = _days_and_edges(own), _days_and_edges(net)
    if own_days != days or (own.calendar is net.calendar is None and own.periods != net.periods):
        raise InputError(
            f"The policy's horizon runs from {own.when(1)} to {own.when(own.periods)}, and the "
            f"network's from {net.when(1)} to {net.when(net.periods)}. Give both the same one."
        )
    return np.interp(np.arange(net.periods) + 0.5, edges, own_edges).astype(np.int64)


def _days_and_edges(net: Network) -> tuple[list[object], np.ndarray]:
    if net.calendar is None or len(net.calendar.edges) == 2:
        return [], np.array([0, net.periods])
    return list(net.days()), np.array(net.calendar.edges)
