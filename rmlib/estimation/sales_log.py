"""From a log's columns to each segment's offers, with every fault traced to its row."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmlib.errors import InputError, refuse, require_option
from rmlib.estimation.log_columns import (
    and_more,
    product_name,
    read_column,
    read_days,
    read_prices,
    read_uses,
    was_chosen,
)
from rmlib.estimation.log_headers import MEANINGS
from rmlib.estimation.log_sources import Column, RawLog
from rmlib.io.cells.checked import NO_PURCHASE_NAME
from rmlib.io.tables import fold, quoted

ONE_SEGMENT = "All"

_NAMES_SHOWN = 5
_FEW_LEFT = 0.01  # a smaller share of sales with nothing chosen is more likely a slip
_IF_REUSED = "If these are different customers, give each a sale of its own."


class Offers(NamedTuple):
    """One segment's rows. Sales and products are numbered from 0."""

    products: list[str]
    sale: np.ndarray
    product: np.ndarray
    chosen: np.ndarray
    price: np.ndarray | None
    day: np.ndarray  # by sale: its position among the log's days

    def bought(self) -> np.ndarray:
        """By sale: whether anything was chosen."""
        return np.bincount(self.sale, self.chosen) > 0


class Outline(NamedTuple):
    """What a fit keeps of its log."""

    has_segments: bool
    days: list[Any]  # dates or days before, the earliest first
    fares: dict[str, float | None]  # by product: its mean price
    uses: dict[str, list[str]]  # by product: its resources, if the log names them
    warnings: list[str]

    @property
    def counts_days(self) -> bool:
        return bool(self.days) and isinstance(self.days[0], int)

    def about(self, segments: Sequence[str]) -> str:
        """The start of a message about some segments."""
        return f"In {listed('segment', segments)}: " if self.has_segments else ""

    def by_sentence(self, pairs: Iterable[tuple[str, str]]) -> list[str]:
        """From pairs of segment and sentence: each sentence once, with all its segments."""
        concerned: dict[str, list[str]] = {}
        for segment, sentence in pairs:
            concerned.setdefault(sentence, []).append(segment)
        return [self.about(segments) + sentence for sentence, segments in concerned.items()]


def checked_log(raw: RawLog, decimal: str | None) -> tuple[dict[str, Offers], Outline]:
    require_option("decimal", decimal, (None, ".", ","))
    if not len(raw.numbers):
        raise InputError(f"{raw.source} has no rows. Add one for each product on offer in a sale.")
    faults: list[str] = []
    warnings = list(raw.warnings)
    names: dict[str, Column] = {
        n: raw.column(n) for n in raw.values if n in ("sale", "product", "segment")
    }
    for name, column in names.items():
        read_column(raw, name, column, product_name if name == "product" else str, faults)
    marks = raw.column("chosen")
    is_chosen = read_column(raw, "chosen", marks, was_chosen, faults)
    price = read_prices(raw, decimal, faults, warnings) if "price" in raw.values else None
    day, days = read_days(raw, faults) if "day" in raw.values else (None, [])
    uses = read_uses(raw, names["product"], faults) if "resources" in raw.values else {}
    refuse(faults)

    chosen = np.array(is_chosen)[marks.codes]
    sale, product = names["sale"], names["product"]
    everywhere = np.zeros(len(chosen), dtype=int)
    segment = names.get("segment", Column(everywhere, [ONE_SEGMENT]))
    day = everywhere if day is None else day
    refuse(_sale_faults(raw, sale, product, chosen, {"segment": segment.codes, "day": day}))
    if not chosen.any():
        raise InputError(f"{raw.source}: nothing was ever chosen. Give {MEANINGS['chosen']}.")
    warnings += _name_doubts("product", product.cells) + _name_doubts("segment", segment.cells)
    if 0 < (left := len(sale.cells) - chosen.sum()) < _FEW_LEFT * len(sale.cells):
        first = np.flatnonzero(np.bincount(sale.codes, chosen)[sale.codes] == 0)[0]
        warnings.append(
            f"{raw.place(first)}: only {left:,} of {len(sale.cells):,} sales, such as this one, "
            "have nothing chosen, and they were taken for all the customers who left. If the log "
            "is one of buyers, correct or remove those sales, and give market_share."
        )

    segments = {}
    by_segment = np.argsort(segment.codes, kind="stable")
    ends = np.cumsum(np.bincount(segment.codes))[:-1]
    for name, rows in zip(segment.cells, np.split(by_segment, ends), strict=True):
        sales, distinct = pd.factorize(sale.codes[rows])
        offered, products = np.unique(product.codes[rows], return_inverse=True)
        days_of_sales = np.zeros(len(distinct), dtype=int)
        days_of_sales[sales] = day[rows]
        segments[str(name)] = Offers(
            [str(product.cells[index]) for index in offered],
            sales,
            products,
            chosen[rows],
            None if price is None else price[rows],
            days_of_sales,
        )
    fares: dict[str, float | None] = dict.fromkeys(map(str, product.cells))
    if price is not None:
        for name, mean in zip(fares, mean_prices(product.codes, price).tolist(), strict=True):
            fares[name] = round(mean, 2 if mean >= 10 else 6)
    return segments, Outline("segment" in names, days, fares, uses, warnings)


def mean_prices(product: np.ndarray, price: np.ndarray) -> np.ndarray:
    """By product. A price that never varies is given back exactly."""
    one = np.zeros(product.max() + 1)
    one[product] = price
    return one + np.bincount(product, price - one[product]) / np.bincount(product)


def listed(kind: str, names: Sequence[str]) -> str:
    shown = ", ".join(map(quoted, names[:_NAMES_SHOWN]))
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"the {kind}{'s' * (len(names) > 1)} {shown}{more}"


def _sale_faults(
    raw: RawLog, sale: Column, product: Column, chosen: np.ndarray, shared: dict[str, np.ndarray]
) -> list[str]:
    """What is wrong with the rows of a sale together. They must agree on all in `shared`."""

    def faults_at(rows: np.ndarray, earlier: np.ndarray, cause: str) -> list[str]:
        return [
            f"{raw.place(row)}{and_more(len(rows) - 1)}: the sale "
            f"{quoted(sale.cells[sale.codes[row]])} "
            + cause.format(
                product=quoted(product.cells[product.codes[row]]),
                other=f"{raw.unit} {raw.numbers[earlier[row]]}",
            )
            for row in rows[:1]
        ]

    rows = np.arange(len(chosen))
    first = _first_alike(sale.codes)
    for name, codes in shared.items():
        if len(differing := np.flatnonzero(codes != codes[first])):
            cause = (
                f"has another {name} in {{other}}. {_IF_REUSED} If not, give all its rows one "
                f"{name}, spelled alike."
            )
            return faults_at(differing, first, cause)
    first = _first_alike(sale.codes * len(product.cells) + product.codes)
    is_new = first == rows
    faults = faults_at(
        rows[~is_new],
        first,
        f"already offers {{product}} in {{other}}. {_IF_REUSED} If they are different products, "
        "give each its own name. If the row was entered twice, remove one.",
    )
    first = _first_alike(np.where(chosen & is_new, sale.codes, -1))
    return faults + faults_at(
        rows[chosen & is_new & (first != rows)],
        first,
        "chooses {product}, and another product in {other}. A customer buys one at most. If both "
        "were bought, give each purchase a sale of its own, with all the products on offer.",
    )


def _first_alike(keys: np.ndarray) -> np.ndarray:
    """By row: the first row that has its key."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def _name_doubts(kind: str, names: list[str]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name in names:
        look = " ".join(name.casefold().split())
        groups.setdefault(look, []).append(name)
    doubts = []
    if alike := [name for group in groups.values() if len(group) > 1 for name in group]:
        doubts.append(
            f"Only letter case or spacing sets apart {listed(kind, alike)}, which are fitted "
            "apart. If they are the same, spell them alike."
        )
    nothing = [name for name in names if NO_PURCHASE_NAME.fullmatch(fold(name))]
    if nothing and kind == "product":
        doubts.append(
            f"If {listed(kind, nothing)} stands for buying nothing, remove its rows: a sale with "
            "nothing chosen is a customer who left. It was fitted as a product."
        )
    return doubts
