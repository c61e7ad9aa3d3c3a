"""What is legal in a network but seldom meant."""

from itertools import compress

import numpy as np

from rmlib.io.cells.text import listed, look_alikes
from rmlib.model import Network
from rmlib.model.forecast import has_days
from rmlib.model.losses import periods_passed
from rmlib.model.network import require_network

_LOOK_ALIKE = "Only letter case or spacing sets apart {}. Check for a row entered twice."


def suspicions(net: Network) -> list[str]:
    """Warnings about probable data errors, such as an unused resource, with the first few names.

    >>> net = rm.instances.parallel_flights()
    >>> rm.suspicions(net)
    []
    >>> len(rm.suspicions(net.with_capacity({"Noon": 0})))
    1
    """
    require_network(net)
    considered = {name for choice in net.choices for name in choice.products}
    liked = [list(choice.wanted()) for choice in net.choices]
    unbought = considered.difference(*liked)
    used = {index for resources in net.uses for index in resources}
    ends = periods_passed(net._product_days, net.calendar, net.periods)
    opens, closes = net.sale_periods.T
    is_past = (opens > ends) & (opens <= net.periods)
    kinds: list[tuple[str, str, list[str]]] = [
        (
            "No product uses {}. Check the resources of the products.",
            "resource",
            [name for index, name in enumerate(net.resources) if index not in used],
        ),
        (
            "Nothing can be sold on {}: the capacity is 0.",
            "resource",
            [*compress(net.resources, net.capacity == 0)],
        ),
        (
            "No segment considers {}. Check the preferences.",
            "product",
            [name for name in net.products if name not in considered],
        ),
        (
            "Nobody buys {}: every weight is 0.",
            "product",
            [name for name in net.products if name in unbought],
        ),
        (
            "Nothing is earned on {}: the fare is 0.",
            "product",
            [*compress(net.products, net.fares == 0)],
        ),
        (
            "Nothing can be sold of {}: the sale window lies outside the horizon.",
            "product",
            [*compress(net.products, (opens > closes) & ~is_past)],
        ),
        (
            "Nothing can be sold of {}: a resource's date lies before the horizon or before the "
            "sale window.",
            "product",
            [*compress(net.products, is_past)],
        ),
        (
            "Customers of {} arrive after the day of every product that they consider, and can buy "
            "nothing. Check the dates of the resources, and give the days on which they shop.",
            "segment",
            _too_late(net, ends) if net.dates else [],
        ),
        (
            "No customer ever arrives from {}. "
            f"Check the {'demand' if net.calendar else 'arrivals'}.",
            "segment",
            [*compress(net.segments, net.block_rates.max(axis=0) == 0)],
        ),
        (
            "No product of positive weight is considered by {}. Check the preferences.",
            "segment",
            [name for name, products in zip(net.segments, liked, strict=True) if not products],
        ),
        (_LOOK_ALIKE, "resource", look_alikes(net.resources)),
        (_LOOK_ALIKE, "product", look_alikes(net.products)),
        (_LOOK_ALIKE, "segment", look_alikes(net.segments)),
    ]
    found = [sentence.format(listed(kind, names)) for sentence, kind, names in kinds if names]
    return found + _about_terms(net)


def _too_late(net: Network, ends: np.ndarray) -> list[str]:
    """The segments that still arrive when all their products' days have ended, at `ends`."""
    last = ((net.block_rates > 0) * net.block_edges[1:, None]).max(axis=0)
    pairs = zip(last, net.considered, strict=True)
    return [*compress(net.segments, (len(js) and period > ends[js].max() for period, js in pairs))]


def _about_terms(net: Network) -> list[str]:
    if net.cancellations and not net.terms:
        return [
            "No product has terms, so the cancellations have no effect and every sale is final. "
            "Give the products a column `terms`, with names from the cancellations."
        ]
    used = set(net.terms.values())
    is_one_day = net.customers and not has_days(list(net.customers.values()))
    kinds = {
        "No product has {}. Check the terms of the products.": [
            name for name in net.cancellations if name not in used
        ],
        "Only the last band of {} applies: the demand has no span, so all book on day 0.": [
            name for name, bands in net.cancellations.items() if is_one_day and len(bands) > 1
        ],
        _LOOK_ALIKE: look_alikes(net.cancellations),
    }
    return [text.format(listed("terms", names)) for text, names in kinds.items() if names]
