"""Where a user's network enters a method: converted once, and refused as the registry declares."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from rmlib.errors import InputError, SolverError
from rmlib.methods import BOUNDS, POLICIES, Abilities
from rmlib.model.network import Network, require_logit
from rmlib.model.own_choice import require_listable
from rmlib.model.solvable import Solvable, solvable
from rmlib.solving.magnitudes import widest_span

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class PrecisionError(InputError, SolverError):
    """The network's numbers lie too far apart for the solver to give a result that checks."""


class _Decorator(Protocol):
    def __call__(
        self, method: Callable[Concatenate[Solvable, Arguments], Result], /
    ) -> Callable[Concatenate[Network, Arguments], Result]: ...


def bound_method(name: str) -> _Decorator:
    """Make a function of a `Solvable` public, with the abilities of this registered bound."""
    return entry(BOUNDS[name].can)


def policy_method(name: str) -> _Decorator:
    return entry(POLICIES[name].can)


ANY_NETWORK = Abilities("This function", sampled_demand=True, own_best_offer=True, overbooking=True)


def final_sales(title: str) -> _Decorator:
    """`entry`, for a function that is no registered method and takes every sale as final."""
    return entry(replace(ANY_NETWORK, title=title, overbooking=False))


def entry(can: Abilities = ANY_NETWORK) -> _Decorator:
    def decorate(
        method: Callable[Concatenate[Solvable, Arguments], Result], /
    ) -> Callable[Concatenate[Network, Arguments], Result]:
        @wraps(method)
        def public(net: Network, *args: Arguments.args, **options: Arguments.kwargs) -> Result:
            converted = solvable(net)
            _require_able(net, can)
            try:
                return method(converted, *args, **options)
            except SolverError as error:
                if isinstance(error, InputError) or not can.if_imprecise:
                    raise
                raise PrecisionError(
                    f"{can.title} could not be solved precisely enough to trust. "
                    f"{widest_span(net)} Use {can.if_imprecise}."
                ) from error

        signature = inspect.signature(method)  # which `help` and the book show
        first, *others = signature.parameters.values()
        shown = signature.replace(parameters=[first.replace(annotation=Network), *others])
        vars(public)["__signature__"] = shown
        return public

    return decorate


def require_final_sales(net: Network, title: str) -> None:
    """Refuse a network that overbooks, naming what would work."""
    if net.overbooks:
        bounds, policies = (
            ", ".join(
                dict.fromkeys(each.function for each in kind.values() if each.can.overbooking)
            )
            for kind in (BOUNDS, POLICIES)
        )
        raise InputError(
            f"{title} takes every sale as final, and this network has cancellations, no-shows or "
            f"overbooking. Use the bounds {bounds}; the policies {policies}; and rm.simulate."
        )


def _require_able(net: Network, can: Abilities) -> None:
    if not can.overbooking:
        require_final_sales(net, can.title)
    if not can.own_best_offer:
        require_listable(net.segments, net.choices, can.title)
    if can.logit_only:
        require_logit(net, can.title, can.for_other_models)
    if isinstance(net, Solvable) and net.sampled and not can.sampled_demand:
        able = dict.fromkeys(each.path for each in BOUNDS.values() if each.can.sampled_demand)
        raise InputError(
            f"{can.title} follows random arrivals period by period, so sampling would count their "
            "randomness twice. Use it as it is, or give a relaxation that reads only expected "
            f"demand: {', '.join(able)}."
        )
