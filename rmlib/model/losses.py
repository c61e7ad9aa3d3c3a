"""Bookings that may be lost: the terms of a sale, and the bands into which they cut time."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rmlib.errors import InputError, did_you_mean, is_amount, is_count, refuse
from rmlib.model.calendar import Calendar, Day
from rmlib.model.choice import FrozenDict
from rmlib.model.parts import MAX_CAPACITY, MAX_SUGGESTED


class Cancellation(NamedTuple):
    """Of the bookings on hand up to `days_before` their day, the share `lost` will not be used.

    One that is lost at the close of this band of days gets the share `refund` of its fare back.
    """

    days_before: int
    lost: float
    refund: float


Terms = tuple[Cancellation, ...]  # by rising days before

NEVER = 2**31  # the close of a band that has none: past any horizon


class Bands(NamedTuple):
    """Each product's bands in their order, from the one in which the horizon opens.

    Product j has `start[j]` to `start[j + 1]`. The last never closes: in it every booking is used.
    So where no booking can be lost, a band is just a product.
    """

    start: np.ndarray
    product: np.ndarray
    close: np.ndarray  # the periods that have passed by then; all of them, if it closes later
    shows: np.ndarray  # the chance that a booking on hand is used
    fares: np.ndarray  # what a sale earns, less its expected refund
    refunds: np.ndarray  # in money, for a booking that is lost at the close

    @classmethod
    def of_final_sales(cls, fares: np.ndarray) -> "Bands":
        start, ones = np.arange(len(fares) + 1), np.ones(len(fares))
        return cls(start, start[:-1], np.full(len(fares), NEVER), ones, fares.copy(), 0 * ones)

    def at(self, passed: int | np.ndarray, products: np.ndarray | None = None) -> np.ndarray:
        """The band of each product, once so many periods have passed."""
        products = np.arange(len(self.start) - 1) if products is None else products
        if len(self.product) == len(self.start) - 1:
            return products
        keys = self.product * 2 * NEVER + self.close
        return keys.searchsorted(products.astype(np.int64) * 2 * NEVER + passed, "right")


def checked_terms(rows: Any) -> Terms:
    listed = rows if isinstance(rows, tuple | list) else ()
    if not listed or not all(isinstance(row, tuple | list) and len(row) == 3 for row in listed):
        raise InputError(f"They are {rows!r}. Give a list of (days_before, lost, refund).")
    refuse([fault for row in rows for fault in cancellation_faults(*row)])
    terms = tuple(sorted(Cancellation(int(d), float(a), float(b)) for d, a, b in rows))
    refuse([fault for pair in pairwise(terms) for fault in order_faults(*pair)])
    return terms


def cancellation_faults(days_before: Any, lost: Any, refund: Any) -> list[str]:
    faults = []
    if not is_count(days_before) or days_before >= NEVER:
        faults.append(f"days_before is {days_before!r}. Give a whole number, 0 or more.")
    for name, share, fits in (
        ("lost", lost, is_amount(lost) and lost < 1),
        ("refund", refund, is_amount(refund) and refund <= 1),
    ):
        if not fits:
            shown = f"{float(share):g}" if is_amount(share) else repr(share)
            faults.append(f"{name} is {shown}. {share_advice(name, share)}")
    return faults


def share_advice(name: str, share: Any) -> str:
    """The fix for a `lost` or a `refund` that is out of range."""
    advice = f"Give a share from 0 to {'below 1' if name == 'lost' else 1}."
    if is_amount(share) and (1 <= share < 100 or (share == 100 and name == "refund")):
        percent = float(share)
        advice += f" For {percent:g} percent, write {percent:g}% or {percent / 100:g}."
    return advice


def order_faults(later: Cancellation, earlier: Cancellation) -> list[str]:
    if earlier.days_before == later.days_before:
        return [f"Two rows have days_before {later.days_before}. Keep one."]
    if earlier.lost < later.lost:
        return [
            f"lost falls from {later.lost:g} at {later.days_before} days before to "
            f"{earlier.lost:g} at {earlier.days_before}. It counts all that is lost from then on, "
            "the later cancellations and the no-shows too, so it cannot fall as days_before grows."
        ]
    return []


def checked_bookings(bookings: Any, products: Sequence[str]) -> Mapping[str, int]:
    """In the order of the products, and without those that have none."""
    if not hasattr(bookings, "items"):
        raise InputError(f"The bookings are {bookings!r}. Give a dict of product names to counts.")
    known, faults, counts = set(products), [], dict[str, int]()
    for name, count in bookings.items():
        if name not in known:
            hint = did_you_mean(name, products) if len(known) <= MAX_SUGGESTED else ""
            faults.append(f"There is no product {name!r} to have bookings. Correct the name.{hint}")
        elif not is_count(count) or count > MAX_CAPACITY:
            faults.append(f"{name!r} has {count!r} bookings. Give a whole number, 0 or more.")
        else:
            counts[name] = counts.get(name, 0) + int(count)
    refuse(faults)
    return FrozenDict({name: counts[name] for name in products if counts.get(name)})


def unknown_terms_fault(name: object, known: Collection[str]) -> str:
    return (
        f"It has the unknown terms {name!r}. Give a name from the cancellations, or none for a "
        f"sale that is final.{did_you_mean(name, map(str, known))}"
    )


def day_number(day: Day | None, calendar: Calendar | None, periods: int) -> int:
    """How many days of the horizon have passed when a day ends. None is the last day."""
    if calendar is not None:
        return len(calendar.edges) - 1 if day is None else calendar.position(day) + 1
    return day if isinstance(day, int) else periods


def periods_passed(days: np.ndarray, calendar: Calendar | None, periods: int) -> np.ndarray:
    """After so many days of the horizon. Without a calendar, a period counts as a day."""
    if calendar is None:
        return np.clip(days, 0, periods)
    return np.array(calendar.edges)[np.clip(days, 0, len(calendar.edges) - 1)]


def bands_of(
    fares: np.ndarray, terms: Sequence[Terms], days: np.ndarray, calendar: Calendar | None,
    periods: int,
) -> Bands:  # fmt: skip
    """`terms` and `days`, as `day_number` counts them, are by product."""
    tables = {each: _band_table(each) for each in set(terms)}
    product = np.repeat(np.arange(len(terms)), [len(tables[each]) for each in terms])
    days_left, shows, kept, refund = np.concatenate([tables[each] for each in terms]).T
    close = periods_passed(days[product] - days_left.astype(np.int64), calendar, periods)
    close = np.where(days_left < 0, NEVER, close)
    parts = product, close, shows, fares[product] * kept, fares[product] * refund
    product, *rest = (part[close > 0] for part in parts)
    return Bands(product.searchsorted(np.arange(len(terms) + 1)), product, *rest)


def _band_table(terms: Terms) -> np.ndarray:
    """By band, the earliest first: its last day, shows, share of the fare kept, and refund."""
    rows, last_day, later_shows, later_refund = [(-1, 1.0, 1.0, 0.0)], 0, 1.0, 0.0
    for days_before, lost, refund in terms:
        survival = (1 - lost) / later_shows
        later_refund = (1 - survival) * refund + survival * later_refund
        if survival < 1:  # or nothing happens at its close
            rows.append((last_day, 1 - lost, 1 - later_refund, refund))
        last_day, later_shows = days_before + 1, 1 - lost
    return np.array(rows[::-1])
