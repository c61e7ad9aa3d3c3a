"""The parts from which a network is built, and the checks on each."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from rmlib.errors import InputError, did_you_mean, is_amount, is_count, refuse
from rmlib.model.choice import Choice, ChoiceFunction, ChoiceModel
from rmlib.model.own_choice import adopted

Rate = float | Sequence[float] | np.ndarray | Mapping[tuple[int, int], float]
When = int | date | str
Customers = float | Mapping[tuple[Any, Any], float]

MAX_CAPACITY = 10**9
MAX_SUGGESTED = 1000  # among more names than this, looking for a near miss is too slow

ONE_UNIT = (
    "A sale takes one unit of each resource, and a sale of several units cannot be modelled. "
    "Name it once only if one unit is meant."
)
PLUS_IN_NAME = (
    "That sign joins names. If this is a trip over several resources, list each of those instead. "
    "If it is one resource, rename it, in the products too."
)


@dataclass(frozen=True)
class Resource:
    """A capacity, for a resource that has a date or can be overbooked. A number serves otherwise.

    `date` is the day on which it is used, in the network's unit of time. Its products are off sale
    after that. `denied_cost` is the cost of each booking that shows up beyond the capacity.

    >>> rooms = {"Friday": rm.Resource(10, date=4)}
    >>> guests = rm.Segment(rm.MNL({"Rack": 1}), rate=0.5)
    >>> inn = rm.Network(rooms, {"Rack": rm.Product(150, ["Friday"])}, {"Guests": guests}, 10)
    >>> inn.on_sale(4).tolist(), inn.on_sale(5).tolist()
    ([True], [False])
    """

    capacity: int
    date: When | None = None
    denied_cost: float | None = None


class _Sale(NamedTuple):
    fare: float
    resources: Sequence[str]


class Product(_Sale):
    """A fare, and the resources of which a sale takes one unit each. It unpacks as that pair.

    It can be sold from `sale_from` to `sale_until`, both included, in the network's unit of time:
    periods, days before, or dates. None is no limit. `terms` names its rows of the network's
    `cancellations`. Without them a sale is final.
    """

    sale_from: When | None = None
    sale_until: When | None = None
    terms: str | None = None

    def __new__(
        cls,
        fare: float,
        resources: Sequence[str],
        sale_from: When | None = None,
        sale_until: When | None = None,
        terms: str | None = None,
    ) -> "Product":
        _require_single_units(resources)
        product = super().__new__(cls, fare, resources)
        extras = {"sale_from": sale_from, "sale_until": sale_until, "terms": terms}
        vars(product).update({name: each for name, each in extras.items() if each is not None})
        return product

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def _replace(self, **changes: Any) -> "Product":
        return Product(**self._asdict() | changes)

    __replace__ = _replace

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A product cannot be changed. Build a new one.")

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Sale.__hash__

    def __repr__(self) -> str:
        return f"Product({', '.join(f'{k}={v!r}' for k, v in self._asdict().items())})"


def _units(resources: Any) -> dict[Any, Any] | None:
    """The units by resource, if these are a mapping or a pandas Series of anything but names."""
    if not hasattr(resources, "items"):
        return None
    units = dict(resources.items())
    holds_names = all(isinstance(value, str) for value in units.values())
    return None if holds_names and not isinstance(resources, Mapping) else units


def _require_single_units(resources: object) -> None:
    refuse(
        [
            f"A product is to take {count!r} units of {name!r}. {ONE_UNIT} Give the resources "
            "that it takes as a list. For groups, see 'Parties' in docs/file-format.md."
            for name, count in (_units(resources) or {}).items()
            if not (isinstance(count, Number | np.bool_) and count == 1)
        ]
    )


@dataclass(frozen=True)
class Segment:
    """Customers who choose alike.

    `choice` is a choice model, or a function from an offer set to purchase probabilities; then
    `products` names the consideration set. `rate` is the chance that one such customer arrives
    in a period: one number, one number per period, or `{(first_period, last_period): rate}`.

    `customers`, in place of `rate`, is how many are expected: one number for the whole horizon,
    or `{(first_day, last_day): number}` by dates or by days before the last day. They arrive
    evenly and at random, and the network chooses its periods.
    """

    choice: ChoiceModel | ChoiceFunction
    rate: Rate | None = None
    products: Sequence[str] | None = None
    customers: Customers | None = None


def name_faults(kind: str, names: Collection[object]) -> list[str]:
    faults = [
        f"The {kind} name {name!r} cannot be used. Give text, with no space at either end."
        for name in names
        if not isinstance(name, str) or not name or name != name.strip()
    ]
    return faults if names else [f"The network has no {kind}. Add at least one."]


def resource_faults(resources: Mapping[str, int]) -> list[str]:
    faults = name_faults("resource", resources)
    for name, capacity in resources.items():
        if "+" in str(name):
            faults.append(f"Resource {name!r} has '+' in its name. {PLUS_IN_NAME}")
        if not is_count(capacity) or capacity > MAX_CAPACITY:
            faults.append(
                f"Resource {name!r} has capacity {capacity!r}. "
                f"Give a whole number from 0 to {MAX_CAPACITY:,}."
            )
    return faults


def checked_product(product: object, resources: Collection[str]) -> Product:
    if not isinstance(product, tuple | list) or len(product) != 2:
        raise InputError(f"It is {product!r}. Give rm.Product(fare, resources).")
    fare, used = product
    _require_single_units(used)
    used = _units(used) or used
    used = tuple(used) if isinstance(used, Collection) and not isinstance(used, str) else (used,)
    faults = _reference_faults("resource", used, resources)
    if not used:
        faults.append("It uses no resource. Name at least one.")
    if not is_amount(fare):
        faults.append(f"Its fare is {fare!r}. Give a number, 0 or more.")
    refuse(faults)
    return Product(float(fare), used)


def checked_choice(segment: Segment, products: Collection[str]) -> Choice:
    model = segment.choice
    considered = getattr(model, "products", None) if segment.products is None else segment.products
    if not (hasattr(model, "probabilities") or callable(model)):
        raise InputError(
            f"Its choice model is {model!r}. Give rm.MNL, rm.MarkovChain, rm.NestedLogit, "
            "rm.RankedLists, rm.Tabulated, an object with `products` and `probabilities(offer)`, "
            "or a function of the offer set."
        )
    if considered is None:
        raise InputError("Its choice model names no products. Give Segment(..., products=[...]).")
    considered = tuple(considered)
    refuse(_reference_faults("product", considered, products))
    return adopted(model, considered)


def _reference_faults(kind: str, names: Sequence[str], known: Collection[str]) -> list[str]:
    faults = [
        f"It names the unknown {kind} {name!r}. Correct the name, and give several as a list. "
        f"Add that {kind} only if it is a new one."
        + (did_you_mean(name, map(str, known)) if len(known) <= MAX_SUGGESTED else "")
        for name in names
        if not isinstance(name, str) or name not in known
    ]
    texts = [name for name in names if isinstance(name, str)]
    if len(set(texts)) < len(texts):
        repeated = [name for name, count in Counter(texts).items() if count > 1]
        fix = ONE_UNIT if kind == "resource" else "List it once."
        faults += [f"It names the {kind} {name!r} twice. {fix}" for name in repeated]
    return faults
