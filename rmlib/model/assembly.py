"""From the dicts that a user gives to a network's fields, with all their faults named at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from rmlib.errors import InputError, is_amount, refuse, require_count
from rmlib.model.arrivals import blocks_from_spans, checked_spans, overload_faults
from rmlib.model.choice import FrozenDict
from rmlib.model.forecast import checked_forecast, choose_periods, has_days
from rmlib.model.losses import checked_bookings, checked_terms, unknown_terms_fault
from rmlib.model.parts import (
    Product,
    Resource,
    Segment,
    checked_choice,
    checked_product,
    name_faults,
    resource_faults,
)
from rmlib.model.windows import NO_DAYS, NO_DAYS_FOR_DATE, checked_date, checked_window

Checked = TypeVar("Checked")


def checked_fields(
    resources: Mapping[str, int | Resource],
    products: Mapping[str, Product | tuple[float, Sequence[str]]],
    segments: Mapping[str, Segment],
    periods: int | None,
    cancellations: Mapping[str, Sequence[tuple[int, float, float]]],
    bookings: Mapping[str, int],
) -> dict[str, Any]:
    _require_shapes(resources, products, segments, cancellations)
    if periods is not None:
        require_count("periods", periods, least=1)
    whole = {k: v if isinstance(v, Resource) else Resource(v) for k, v in resources.items()}
    capacity = {name: resource.capacity for name, resource in whole.items()}
    faults = resource_faults(capacity)
    losses = _checked_losses(whole, products, cancellations, bookings, faults)
    faults += name_faults("product", products) + name_faults("segment", segments)
    items = _each("Product", products, lambda p: checked_product(p, resources), faults)
    choices = _each("Segment", segments, lambda s: checked_choice(s, products), faults)
    position = {name: index for index, name in enumerate(resources)}
    calendar, customers, timed = None, None, True
    if _gives_customers(segments, periods):
        forecasts = _each("Segment", segments, lambda s: checked_forecast(s.customers), faults)
        refuse(faults)
        needs = {name: item.resources for name, item in zip(products, items, strict=True)}
        touched = [{position[r] for j in c.products for r in needs[j]} for c in choices]
        calendar, edges, rates = choose_periods(forecasts, touched)
        customers = FrozenDict(zip(map(str, segments), forecasts, strict=True))
        timed = has_days(forecasts)
    else:
        edges, rates = _blocks(segments, periods, faults)
    limited = {
        str(name): (item.sale_from, item.sale_until)
        for name, item in products.items()
        if isinstance(item, Product) and not (item.sale_from is None and item.sale_until is None)
    }
    refuse([] if timed else [f"Product {name!r}: {NO_DAYS}" for name in limited])
    windows = _each("Product", limited, lambda ends: checked_window(ends, calendar), faults)
    dated = {str(name): each.date for name, each in whole.items() if each.date is not None}
    refuse([] if timed else [f"Resource {name!r}: {NO_DAYS_FOR_DATE}" for name in dated])
    dates = _each("Resource", dated, lambda day: checked_date(day, calendar), faults)
    refuse(faults + overload_faults(edges, rates))
    return {
        "resources": tuple(map(str, resources)),
        "products": tuple(map(str, products)),
        "segments": tuple(map(str, segments)),
        "capacity": np.array(list(capacity.values()), dtype=np.int64),
        "fares": np.array([item.fare for item in items]),
        "uses": tuple(tuple(position[name] for name in item.resources) for item in items),
        "choices": tuple(choices),
        "block_edges": edges,
        "block_rates": rates,
        "calendar": calendar,
        "customers": customers,
        "sale_windows": FrozenDict(zip(limited, windows, strict=True)),
        "dates": FrozenDict(zip(dated, dates, strict=True)),
        **losses,
    }


def _checked_losses(
    resources: Mapping[str, Resource], products: Mapping[str, object],
    cancellations: Mapping[str, Any], bookings: Mapping[str, int], faults: list[str],
) -> dict[str, Any]:  # fmt: skip
    costs = {k: each.denied_cost for k, each in resources.items() if each.denied_cost is not None}
    faults += [
        f"Resource {name!r} has the denied cost {cost!r}. Give a number, 0 or more."
        for name, cost in costs.items()
        if not is_amount(cost)
    ]
    faults += name_faults("terms", cancellations) if cancellations else []
    rows = _each("Terms", cancellations, checked_terms, faults)
    terms = {k: v.terms for k, v in products.items() if isinstance(v, Product) and v.terms}
    faults += [
        f"Product {product!r}: {unknown_terms_fault(name, cancellations)}"
        for product, name in terms.items()
        if not isinstance(name, str) or name not in cancellations
    ]
    try:
        bookings = checked_bookings(bookings, [str(name) for name in products])
    except InputError as error:
        faults += error.faults
    if faults:
        return {}
    return {
        "denied_costs": FrozenDict({str(name): float(cost) for name, cost in costs.items()}),
        "terms": FrozenDict({str(product): str(name) for product, name in terms.items()}),
        "cancellations": FrozenDict(zip(map(str, cancellations), rows, strict=True)),
        "bookings": bookings,
    }


def _require_shapes(
    resources: object, products: object, segments: Mapping[str, object], cancellations: object
) -> None:
    given = {"resources": resources, "products": products, "segments": segments}
    given["cancellations"] = cancellations
    refuse(
        [f"`{k}` must be a dict by name." for k, v in given.items() if not isinstance(v, Mapping)]
    )
    refuse(
        [
            f"Segment {name!r} is {segment!r}. Give rm.Segment(choice, rate)."
            for name, segment in segments.items()
            if not isinstance(segment, Segment)
        ]
    )


def _gives_customers(segments: Mapping[str, Segment], periods: int | None) -> bool:
    refuse(
        [
            f"Segment {name!r}: Give either its expected `customers` or its `rate` in a period."
            for name, segment in segments.items()
            if (segment.rate is None) == (segment.customers is None)
        ]
    )
    kinds = {segment.rate is None: name for name, segment in segments.items()}
    if len(kinds) > 1:
        raise InputError(
            f"Segment {kinds[True]!r} gives `customers` and segment {kinds[False]!r} a `rate`. "
            "Give all segments alike: customers are the rate times the periods."
        )
    if True in kinds and periods is not None:
        raise InputError("With `customers`, rmlib chooses the periods. Leave `periods` out.")
    return True in kinds


def _blocks(
    segments: Mapping[str, Segment], periods: int | None, faults: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    spans = _each("Segment", segments, lambda s: checked_spans(s.rate, periods), faults)
    horizon = periods or max((listed[-1][1] for listed in spans if listed), default=0)
    if not horizon:
        raise InputError(*faults or ["No rate names a period. Give `periods`."])
    return blocks_from_spans(spans, horizon)


def _each(
    kind: str, parts: Mapping[str, Any], check: Callable[[Any], Checked], faults: list[str]
) -> list[Checked]:
    """The checked parts. The faults of those that fail join `faults`, under the part's name."""
    checked = []
    for name, part in parts.items():
        try:
            checked.append(check(part))
        except InputError as error:
            faults += [f"{kind} {name!r}: {fault}" for fault in error.faults]
    return checked
