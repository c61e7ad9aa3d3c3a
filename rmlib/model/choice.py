"""Choice models: what a customer of one segment buys, given what is on sale."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import Any, NoReturn, Protocol, runtime_checkable

import numpy as np

from rmlib.errors import InputError, did_you_mean, is_amount, refuse
from rmlib.model.subsets import MAX_TABULATED, members, membership

PROBABILITY_TOLERANCE = 1e-9
NOT_UTILITY = (
    "A weight is exp(utility), so it is never negative. If these are utilities, replace every one "
    "by its exponential, the positive ones and that of buying nothing too: a utility of 0 gives 1."
)

ChoiceFunction = Callable[[frozenset[str]], Mapping[str, float]]


@runtime_checkable
class ChoiceModel(Protocol):
    """What a user's own choice model provides."""

    @property
    def products(self) -> Sequence[str]:
        """The consideration set."""

    def probabilities(self, offer: frozenset[str]) -> Mapping[str, float]:
        """The chance of buying each product of `offer`, a subset of the consideration set."""


class FrozenDict(dict[Any, Any]):
    """A dict that cannot change and, unlike a mapping proxy, can be sent to a worker."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A choice model or a network cannot be changed. Build a new one.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


_FrozenDict = FrozenDict  # the name in released pickles


def _weight_advice(value: object) -> str:
    return NOT_UTILITY if isinstance(value, Real) and value < 0 else "Give a number, 0 or more."


@dataclass(frozen=True)
class MNL:
    """The multinomial logit: P_j(S) = v_j / (v_0 + the sum of v over S).

    The keys of `weights` are the consideration set. With `no_purchase_weight=0` the customer
    buys whenever something of positive weight is on sale.
    """

    weights: Mapping[str, float]
    no_purchase_weight: float = 1.0

    def __post_init__(self) -> None:
        if not hasattr(self.weights, "items"):
            raise InputError("The logit weights must map product names to numbers. Give a dict.")
        named = [(f"The weight of {name!r}", value) for name, value in self.weights.items()]
        named.append(("The no-purchase weight", self.no_purchase_weight))
        refuse([f"{n} is {v!r}. {_weight_advice(v)}" for n, v in named if not is_amount(v)])
        weights = FrozenDict((name, float(value)) for name, value in self.weights.items())
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "no_purchase_weight", float(self.no_purchase_weight))

    @property
    def products(self) -> tuple[str, ...]:
        return tuple(self.weights)

    def probabilities(self, offer: Iterable[str]) -> dict[str, float]:
        on_sale = frozenset(offer)
        weights = {name: weight for name, weight in self.weights.items() if name in on_sale}
        total = self.no_purchase_weight + sum(weights.values())
        return {name: weight / total if total else 0.0 for name, weight in weights.items()}


@dataclass(frozen=True, init=False)
class Tabulated:
    """Purchase probabilities listed by offer set. Nothing is bought from a set not listed.

    `Tabulated({("a",): {"a": 0.6}, ("a", "b"): {"a": 0.4, "b": 0.3}})`. The consideration set
    is `products`, by default every product that the table names.
    """

    table: Mapping[frozenset[str], Mapping[str, float]]
    products: tuple[str, ...]

    def __init__(
        self, table: Mapping[Any, Mapping[str, float]], products: Iterable[str] | None = None
    ) -> None:
        offers = [frozenset([offer] if isinstance(offer, str) else offer) for offer in table]
        named = sorted(frozenset().union(*offers), key=str)
        considered = tuple(named if products is None else products)
        faults = [
            f"The table offers {name!r}, which is not in `products`. Add it there."
            for name in named
            if name not in considered
        ]
        if len(set(offers)) < len(offers):
            faults.append(
                "The table lists one offer set twice, in different orders. The order of a set has "
                "no effect, so give it one entry, with all its probabilities."
            )
        for offer, chances in zip(offers, table.values(), strict=True):
            faults += _probability_faults(offer, chances)
        refuse(faults)
        rows = zip(offers, map(FrozenDict, table.values()), strict=True)
        object.__setattr__(self, "table", FrozenDict(rows))
        object.__setattr__(self, "products", considered)

    def probabilities(self, offer: Iterable[str]) -> Mapping[str, float]:
        return self.table.get(frozenset(offer).intersection(self.products), {})


def _probability_faults(offer: frozenset[str], chances: Mapping[str, float]) -> list[str]:
    if not hasattr(chances, "items"):
        found = [f"the answer is {chances!r}. Return a dict of product names to probabilities."]
    else:
        found = []
        for name, chance in chances.items():
            if not is_amount(chance):
                found.append(f"{name!r} has probability {chance!r}. Give a number from 0 to 1.")
            elif chance > 0 and name not in offer:
                hint = did_you_mean(name, map(str, offer))
                found.append(
                    f"{name!r} is bought but not on sale. Give the chances of what customers buy "
                    f"from this set alone; the rest buy nothing.{hint}"
                )
        if not found and sum(v for _, v in chances.items()) > 1 + PROBABILITY_TOLERANCE:
            found.append(
                "the probabilities sum to more than 1. Give each as a share of all arriving "
                "customers, those who buy nothing included."
            )
    return [f"With {sorted(offer, key=str)} on sale, {fault}" for fault in found]


def as_builtin(model: ChoiceModel | ChoiceFunction, products: Sequence[str]) -> MNL | Tabulated:
    """A logit model as it is; any other as its table, so that later changes cannot reach it."""
    # A subclass may override `probabilities`, so only the exact types pass untouched.
    if type(model) is MNL and model.products == tuple(products):
        return model
    if len(products) > MAX_TABULATED:
        raise InputError(
            f"It considers {len(products)} products, and a model other than the logit is "
            f"tabulated over all their subsets. Use rm.MNL if it is a logit model. Otherwise it "
            f"can have at most {MAX_TABULATED} products: leave out only those that it never buys."
        )
    if type(model) is Tabulated and model.products == tuple(products):
        return model
    ask = model.probabilities if hasattr(model, "probabilities") else model
    offers = (frozenset(members(mask, products)) for mask in range(1, 2 ** len(products)))
    return Tabulated({offer: ask(offer) for offer in offers}, products)


def restricted(model: MNL | Tabulated, kept: Sequence[bool]) -> MNL | Tabulated:
    """The same customers, when only the kept ones of their products can be on sale."""
    products = tuple(compress(model.products, kept))
    if products == model.products:
        return model
    if isinstance(model, MNL):
        return MNL({name: model.weights[name] for name in products}, model.no_purchase_weight)
    possible = frozenset(products).issuperset
    return Tabulated(
        {offer: row for offer, row in model.table.items() if possible(offer)}, products
    )


def purchase_probabilities(model: MNL | Tabulated, offers: np.ndarray) -> np.ndarray:
    """P_j(S) for each row of `offers`, a boolean matrix over the model's products."""
    if isinstance(model, MNL):
        weights = offers * np.fromiter(model.weights.values(), float)
        total = model.no_purchase_weight + weights.sum(axis=1, keepdims=True)
        return weights / np.where(total > 0, total, 1.0)
    chances = np.zeros(offers.shape)
    names = np.array(model.products, dtype=object)
    for row, offer in enumerate(offers):
        listed = model.table.get(frozenset(names[offer]))
        if listed:
            chances[row] = [listed.get(name, 0.0) for name in model.products]
    return chances


def purchase_table(model: MNL | Tabulated) -> np.ndarray:
    """P_j(S) for every subset S of the consideration set, in mask order."""
    return purchase_probabilities(model, membership(len(model.products)))
