"""What the simulator asks of a policy.

A built-in policy is a `Policy`, which hands the kernels a `Control` and so runs compiled. Any other
object is asked in Python, and its answers are checked: `offer` for one stream at a time, or else
`offers` or `prices` for a batch of streams.
"""

import inspect
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of, timeline_of
from rmlib.errors import InputError, InputWarning, did_you_mean, require_count, require_option
from rmlib.model.losses import checked_bookings
from rmlib.model.network import UNITS_ALONE, Network
from rmlib.model.solvable import Solvable, once_per_network, solvable, unsettled
from rmlib.simulation.answers import Form, WrongAnswer, as_rows
from rmlib.simulation.decision_kernels import Control, Overbooked, decide_all
from rmlib.simulation.ledger import states_of
from rmlib.solving.entry import require_final_sales

Ties = Literal["open", "closed"]
TiesOrRandom = Ties | Literal["random"]  # for the policies that start from bid prices

TIE_TOLERANCE = 1e-7  # in top fares


def tie_shift(net: Solvable, ties: Ties) -> float:
    """What to add to every net fare, so that of equal offers the one selling most (least) wins."""
    require_option("ties", ties, ("open", "closed"))
    return TIE_TOLERANCE * float(net.fares.max()) * (1 if ties == "open" else -1)


class Policy:
    """A built-in policy. Stage k covers periods `stages[k] + 1` to `stages[k + 1]`.

    A subclass sets `opening`, and overrides `resolve` if it has several stages. It solves
    `self.net`, which is the given network made `solvable`.
    """

    opening: Control  # the rule of the first stage
    trials: pd.DataFrame | None = None  # if `best` chose it: the candidates, and how each did

    def __init__(self, net: Network, name: str, resolves: int = 1) -> None:
        net = solvable(net)
        require_count("resolves", resolves, least=1)
        resolves = min(resolves, net.periods)
        self.net, self.name = net, name
        self.stages = np.arange(resolves + 1) * net.periods // resolves
        self._last: tuple[int, int, np.ndarray, Control] | None = None

    @property
    def counted(self) -> Solvable:
        """`net`, with what the policy counts each booking for in the place of its show rate."""
        return self.net

    def resolve(self, first: int, seats: np.ndarray) -> Iterator[tuple[slice, Control]]:
        """Rules from period `first` (from 0) on, each with the rows of `seats` that it is for."""
        yield slice(None), self.opening

    def offer(
        self, period: int, remaining: Mapping[str, int] | None = None, *,
        booked: Mapping[str, int] | None = None,
    ) -> tuple[str, ...]:  # fmt: skip
        """The products to put on sale. A resource that `remaining` leaves out is still full.

        `booked` has all the bookings on hand by product, and takes the place of `remaining`. It is
        needed where bookings can be lost.

        A policy that re-solves does so at the first call in each later stage, and keeps that
        solution while the calls move forward through the stage.

        >>> policy = rm.policies.decomposition(rm.instances.parallel_flights())
        >>> policy.offer(200, {"Morning": 2, "Noon": 0, "Evening": 30})
        ('Morning high', 'Evening low', 'Evening high')
        """
        net = self.net
        block, seats = net.block_of(period), self._state(period, remaining, booked)
        on_sale, supply = net.on_sale(period), supply_of(self.counted, int(period) - 1)
        arrays = demand_of(net), scratch_for(net), supply, self._control(period, seats)
        offer = decide_all(*arrays, int(period) - 1, timeline_of(net).rates[block], seats)
        return tuple(net.products[product] for product in np.flatnonzero(offer & on_sale))

    def _state(
        self, period: int, remaining: Mapping[str, int] | None, booked: Mapping[str, int] | None
    ) -> np.ndarray:
        net = self.net
        if net.overbooks:
            if booked is None and remaining is not None:
                raise InputError(UNITS_ALONE)
            now = (
                net
                if booked is None
                else net._replace(bookings=checked_bookings(booked, net.products))
            )
            return states_of(self.counted, now.booked[None], int(period) - 1)[0]
        if booked is None:
            seats = net.seats({} if remaining is None else remaining)
        else:
            now = unsettled(net)._replace(bookings=checked_bookings(booked, net.products))
            seats = np.maximum(now.capacity - now.held, 0)
        if (seats > net.capacity).any():
            over = int((seats > net.capacity).argmax())
            raise InputError(
                f"{seats[over]} units of {net.resources[over]!r} remain, above its capacity of "
                f"{net.capacity[over]}. Build the policy on net.with_capacity(...)."
            )
        return seats

    def _control(self, period: int, seats: np.ndarray) -> Control:
        stage = int(self.stages.searchsorted(period)) - 1
        last = self._last
        if stage == 0:
            control = self.opening
        elif last and last[0] == stage and last[1] < period and (seats <= last[2]).all():
            control = last[3]
        else:
            _, control = next(self.resolve(int(period) - 1, seats[None]))
        self._last = stage, period, seats, control
        return control

    def __repr__(self) -> str:
        solves = f", solved {len(self.stages) - 1} times" if len(self.stages) > 2 else ""
        return f"<{self.name} policy{solves}, for {self.net!r}>"


class OneStream(Protocol):
    def offer(self, period: int, remaining: dict[str, int]) -> Iterable[str]:
        """The products to put on sale in a period, given the units left of each resource."""


class BatchOffers(Protocol):
    def offers(self, period: int, remaining: np.ndarray) -> ArrayLike:
        """By stream and product: whether it is on sale. `remaining` is by stream and resource."""


class BatchPrices(Protocol):
    def prices(self, period: int, remaining: np.ndarray) -> ArrayLike:
        """By stream and resource: what a unit costs. The best offer at these prices is made."""


OwnPolicy = OneStream | BatchOffers | BatchPrices


def method_of(policy: object) -> str:
    """The name of the method by which a policy is asked, or nothing."""
    for method in ("offer", "offers", "prices"):
        if callable(getattr(policy, method, None)):
            return method
    return ""


def wants_booked(net: Solvable, policy: object) -> bool:
    """Whether its method has a parameter `booked`. A built-in one needs it only for overbooking."""
    method = getattr(policy, method_of(policy))
    if getattr(method, "__func__", None) is Policy.offer:
        return net.overbooks
    try:
        return "booked" in inspect.signature(method).parameters
    except ValueError:  # written in C, with no signature to read
        return False


def require_policy(net: Solvable, name: str, policy: object) -> None:
    if not (method := method_of(policy)):
        raise InputError(
            f"Policy {name!r} is {policy!r}, which has no method offer(period, remaining), "
            "offers(period, remaining) or prices(period, remaining). "
            "Give it one, or use a policy from rm.policies."
        )
    try:
        booked = {"booked": None} if wants_booked(net, policy) else {}
        inspect.signature(getattr(policy, method), follow_wrapped=False).bind(1, None, **booked)
    except ValueError:  # written in C, with no signature to read
        pass
    except TypeError:
        fix = f"Define it as {method}(self, period, remaining)."
        if isinstance(policy, type):
            fix = f"Give an object, such as {policy.__name__}(), in place of the class."
        raise InputError(
            f"Policy {name!r} cannot be called as {method}(period, remaining). {fix}"
        ) from None
    if isinstance(policy, Policy) and not runs_compiled(net, policy):
        if not policy.net.overbooks:
            require_final_sales(net, f"Policy {name!r} was built for another network, so it")
        cause = "has its `offer` overridden" if policy.net == net else "is for another network"
        warnings.warn(
            f"Policy {name!r} {cause}, so it runs through Python and will be slow: hundreds of "
            "times slower than compiled. If that is meant, start with few streams."
            + " Or pass rm.policies.played_on(policy, net), which is quick."
            * (policy.net != net),
            InputWarning,
            stacklevel=4,
        )


def runs_compiled(net: Solvable, policy: Any) -> bool:
    """Only a built-in policy for this very network, with its `offer` untouched, may skip Python."""
    return (
        isinstance(policy, Policy)
        and getattr(policy.offer, "__func__", None) is Policy.offer
        and policy.net == net
    )


def priced(net: Solvable, prices: np.ndarray) -> Control:
    """The rule for a user's prices. Ties go as they do for the built-in policies by default."""
    return Control(prices, tie=tie_shift(net, "open"), over=Overbooked(net.denied < np.inf))


def checked_rows(
    net: Solvable, policy: OwnPolicy, period: int, seats: np.ndarray, who: str,
    booked: np.ndarray | None = None,
) -> np.ndarray:  # fmt: skip
    """The policy's offers or prices in a period counted from 1, for each row of `seats`."""
    method = method_of(policy)
    columns = (net.products, "product") if method == "offers" else (net.resources, "resource")
    form = Form(*columns, len(seats))
    more = {} if booked is None else {"booked": booked.copy()}
    answer = getattr(policy, method)(period, seats.copy(), **more)  # which it may change or keep
    try:
        return as_rows(answer, form)
    except WrongAnswer as wrong:
        raise InputError(
            f"{who} returned {wrong.given} from `{method}` in {net.when(period)}. "
            + (wrong.fix or f"Return {form}.")
        ) from None


def checked_offer(
    net: Solvable, policy: Any, period: int, seats: list[int], who: str,
    booked: np.ndarray | None = None,
) -> np.ndarray:  # fmt: skip
    """The policy's offer in a period counted from 1, as a mask over the products."""
    more = (
        {} if booked is None else {"booked": dict(zip(net.products, booked.tolist(), strict=True))}
    )
    names = policy.offer(period, dict(zip(net.resources, seats, strict=True)), **more)
    if isinstance(names, str) or not np.iterable(names):
        raise InputError(
            f"{who} returned {names!r} in {net.when(period)}. Return a list of products from "
            "`offer`, or an empty one to sell nothing."
        )
    position, offer = _product_positions(net), np.zeros(len(net.products), bool)
    for name in names:
        if not isinstance(name, str) or name not in position:
            hint = did_you_mean(name, position) if isinstance(name, str) else _FLAGS_HINT
            raise InputError(
                f"{who} offered the unknown product {_shown(name)} in {net.when(period)}. "
                f"Return names from net.products in `offer`.{hint}"
            )
        for resource in net.uses[position[name]]:
            if not seats[resource] and net.denied[resource] == np.inf:
                raise InputError(
                    f"{who} offered {name!r} in {net.when(period)}, when "
                    f"{net.resources[resource]!r} was sold out. Return a product from `offer` "
                    "only while all its resources have units left."
                )
        offer[position[name]] = True
    return offer


_FLAGS_HINT = " For flags by stream and product, name the method `offers`."


def _shown(name: object) -> str:
    if isinstance(name, np.generic):
        name = name.item()
    return repr(name) if isinstance(name, str) else reprlib.repr(name).replace("nan", "NaN")


@once_per_network
def _product_positions(net: Solvable) -> dict[str, int]:
    return {name: index for index, name in enumerate(net.products)}
