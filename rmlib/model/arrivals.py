"""Arrival rates over time, held as blocks of consecutive periods with equal rates."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from rmlib.errors import InputError, is_amount, is_count, refuse

Span = tuple[int, int, float]  # first period, last period, rate

RATE_TOLERANCE = 1e-6  # how far above 1 rounding may lift a period's rates
MAX_PERIODS = 10**7
MAX_RATE_CELLS = 5 * 10**7

SHORTER_PERIODS = (
    "A period holds at most one customer. If the rates are right, cut every period into k and "
    "divide every rate by k, so that the expected customers stay the same. For customers who "
    "arrive at random, choose k so that the rates sum to 0.1 or less."
)
LONGER_PERIODS = (
    "To shorten a horizon, merge every k periods into one and multiply every rate by k, so that "
    "the expected customers stay the same."
)


def checked_spans(rate: Any, periods: int | None) -> list[Span]:
    """One segment's rate, unchecked and in any of its three forms, as spans of periods."""
    if isinstance(rate, Mapping):
        refuse([_SPAN_FAULT.format(key) for key in rate if not _is_span(key)])
        spans = sorted((int(first), int(last), value) for (first, last), value in rate.items())
    elif isinstance(rate, list | tuple) or np.ndim(rate) == 1:
        values = list(rate)
        if periods is not None and len(values) != periods:
            raise InputError(f"It has {len(values)} rates for {periods} periods. Give one each.")
        spans = [(period, period, value) for period, value in enumerate(values, start=1)]
    elif periods is None:
        raise InputError("Its rate is one number, so the horizon is open. Give `periods`.")
    else:
        spans = [(1, periods, rate)]
    faults = [
        f"Its rate from period {first} is {value!r}. Give a chance from 0 to 1: that one "
        "customer arrives in one period."
        for first, _, value in spans
        if not is_amount(value)
    ]
    faults += [
        f"It has two rates for period {later[0]}. Make the spans disjoint: each includes both "
        "its ends, and where two demands both apply, their rates add."
        for earlier, later in pairwise(spans)
        if later[0] <= earlier[1]
    ]
    if periods is not None and spans and spans[-1][1] > periods:
        faults.append(
            f"It arrives after period {periods}. Raise `periods`, or shorten the span if those "
            "customers come too late to buy."
        )
    refuse(faults)
    return spans


_SPAN_FAULT = (
    "Its rate has the key {!r}. Give (first_period, last_period), counted from 1 when selling "
    "opens. A countdown d from N becomes N + 1 - d, and a count from 0 needs 1 added, in every key."
)


def _is_span(key: object) -> bool:
    return (
        isinstance(key, tuple)
        and len(key) == 2
        and is_count(key[0], 1)
        and is_count(key[1], key[0])
    )


def blocks_from_spans(spans: Sequence[list[Span]], periods: int) -> tuple[np.ndarray, np.ndarray]:
    """Block edges (block b is periods edges[b] + 1 to edges[b + 1]) and rates by block."""
    if periods > MAX_PERIODS:
        raise InputError(
            f"The horizon has {periods:,} periods. Use at most {MAX_PERIODS:,}. {LONGER_PERIODS}"
        )
    cuts = {0, periods}.union(*((first - 1, last) for listed in spans for first, last, _ in listed))
    edges = sorted(cuts)
    if len(edges) * len(spans) > MAX_RATE_CELLS:
        raise InputError(
            f"The rates of {len(spans):,} segments change at {len(edges):,} periods. Let segments "
            f"share their spans, so that the two counts multiply to at most {MAX_RATE_CELLS:,}. "
            "Give a merged span the mean of its periods' rates."
        )
    position = {edge: index for index, edge in enumerate(edges)}
    rates = np.zeros((len(edges) - 1, len(spans)))
    for segment, listed in enumerate(spans):
        for first, last, rate in listed:
            rates[position[first - 1] : position[last], segment] = rate
    return merged_blocks(np.array(edges), rates)


def merged_blocks(edges: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same rates, with neighbouring blocks joined where they are equal."""
    changes = np.concatenate([[True], (rates[1:] != rates[:-1]).any(axis=1)])
    return np.append(edges[:-1][changes], edges[-1]), rates[changes]


def overload_faults(edges: np.ndarray, rates: np.ndarray) -> list[str]:
    totals = rates.sum(axis=1)
    return [
        f"In periods {edges[block] + 1} to {edges[block + 1]} the rates sum to "
        f"{totals[block]:.8g}, above 1. {SHORTER_PERIODS}"
        for block in np.flatnonzero(totals > 1 + RATE_TOLERANCE)
    ]
