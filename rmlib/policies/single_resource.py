"""Policies with one dynamic program per resource: DCOMP and DPD, INDEP, and the Lagrangian."""

from collections.abc import Iterator

import numpy as np

from rmlib import bounds
from rmlib.errors import InputError, is_amount
from rmlib.model.choice import MNL, purchase_probabilities
from rmlib.model.solvable import Solvable
from rmlib.policies.bid_prices import PricedPolicy, Prices
from rmlib.policies.seat_values import SeatValued, for_recursions, margins, overbooked
from rmlib.recursions.resource_values import Clock, leg_values
from rmlib.simulation.decision_kernels import COVER_PRICES, Control
from rmlib.simulation.policy import Ties, TiesOrRandom, tie_shift
from rmlib.solving.entry import policy_method, require_final_sales


class DecompositionPolicy(PricedPolicy, SeatValued):
    def __init__(
        self, net: Solvable, beta: float, prices: Prices, resolves: int, published_boundary: bool,
        ties: TiesOrRandom, seed: int, clock: Clock,
    ) -> None:  # fmt: skip
        if not is_amount(beta) or beta > 1:
            raise InputError(f"beta is {beta!r}. Give a number from 0 to 1.")
        super().__init__(net, "decomposition", prices, resolves, ties, seed)
        self.beta, self.published_boundary = float(beta), bool(published_boundary)
        self.clock = clock
        if published_boundary or beta != 1:
            require_final_sales(net, "The decomposition with `beta` or `published_boundary`")
        self.opening = self._table_control(0, self.first_prices, for_recursions(net).capacity)

    def resolve(self, first: int, seats: np.ndarray) -> Iterator[tuple[slice, Control]]:
        for row, prices in enumerate(self.source.prices(first + 1, seats)):
            yield slice(row, row + 1), self._table_control(first, prices, seats[row])

    def _table_control(self, first: int, prices: np.ndarray, seats: np.ndarray) -> Control:
        net = for_recursions(self.net)
        found = leg_values(
            net, prices / margins(self.net), seats, first, self.published_boundary, self.clock
        )
        if self.beta != 1:
            np.multiply(found.table, self.beta, out=found.table)
        control = self.priced_control((1 - self.beta) * prices, first, seats)
        return control._replace(seats=found.seats, over=overbooked(self.net))


@policy_method("decomposition")
def decomposition(
    net: Solvable,
    beta: float = 1.0,
    prices: Prices = "cdlp",
    resolves: int = 1,
    published_boundary: bool = False,
    *,
    ties: TiesOrRandom = "open",
    seed: int = 0,
    clock: Clock = "auto",
) -> DecompositionPolicy:
    """Price each seat by its own resource's dynamic program, the others standing at `prices`.

    A seat costs beta times its marginal value plus (1 - beta) times the bid price. `prices`,
    `resolves` and `ties` are as for `bid_price`. `published_boundary` sets V(0) = 0 as Bront,
    Méndez-Díaz and Vulcano print it, which drops the products that do not use the resource.

    With `clock="network"` every resource steps through every period. With "own" it takes steps
    that suit its own customers and keeps checkpoints, which "auto" picks for a large network.

    Where bookings can be lost, a resource's state is its capacity less the expected shows.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.decomposition(net)
    >>> round(rm.expected_revenue(net, policy))
    2717
    """
    return DecompositionPolicy(net, beta, prices, resolves, published_boundary, ties, seed, clock)


class IndependentPolicy(SeatValued):
    def __init__(self, net: Solvable, published_boundary: bool, ties: Ties) -> None:
        super().__init__(net, "independent-demand")
        plain = _without_choice(net)
        inner = decomposition(plain, published_boundary=published_boundary, ties=ties)
        self.opening = inner.opening._replace(rule=COVER_PRICES)
        self.bid_prices = inner.bid_prices


@policy_method("independent")
def independent(
    net: Solvable, published_boundary: bool = False, *, ties: Ties = "open"
) -> IndependentPolicy:
    """Decompose as if each product's demand were what it sells with everything on sale.

    A product is open while its fare covers the marginal values of its resources.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.independent(net)
    >>> round(rm.expected_revenue(net, policy))
    2717
    """
    return IndependentPolicy(net, published_boundary, ties)


def _without_choice(net: Solvable) -> Solvable:
    """Each product as a segment of its own, who buys it whenever it is on sale."""
    rates = np.zeros((len(net.block_rates), len(net.products)))
    for segment, (choice, products) in enumerate(zip(net.choices, net.considered, strict=True)):
        chances = purchase_probabilities(choice, np.ones((1, len(products)), bool))
        rates[:, products] += net.block_rates[:, [segment]] * chances
    choices = tuple(MNL({name: 1}, 0) for name in net.products)
    return net._replace(segments=net.products, choices=choices, block_rates=rates)


@policy_method("lagrangian")
def lagrangian(
    net: Solvable, bound: bounds.LagrangianBound | None = None, *, ties: Ties = "open"
) -> SeatValued:
    """Price each seat by its resource's program in the Lagrangian `bound`, by default a new one.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.lagrangian(net)
    >>> round(rm.expected_revenue(net, policy) / rm.bounds.optimum(net).value, 2)
    0.99
    """
    tie, bound = tie_shift(net, ties), bounds.lagrangian(net) if bound is None else bound
    if not isinstance(bound, bounds.LagrangianBound) or bound.seats is None or bound.net != net:
        raise InputError(
            "This bound has no seat values for this network. Leave `bound` out, or give "
            "rm.bounds.lagrangian(net) with enough time."
        )
    policy = SeatValued(net, "Lagrangian")
    policy.opening = Control(np.zeros((1, len(net.resources))), tie=tie, seats=bound.seats)
    return policy
