"""From a log's columns to each segment's offers, with every fault traced to its row."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmlib.errors import InputError, refuse, require_option
from rmlib.estimation.log_headers import MEANINGS
from rmlib.estimation.log_sources import Column, RawLog
from rmlib.io.cells.checked import NO_PURCHASE_NAME, Cells
from rmlib.io.cells.dates import Dates, parse_date
from rmlib.io.cells.decimal_marks import Marks
from rmlib.io.cells.non_text import Number, Unusable
from rmlib.io.tables import MEANINGS as NETWORK_MEANINGS
from rmlib.io.tables import Row, Table, fold, quoted

ONE_SEGMENT = "All"

_NAMES_SHOWN = 5
_FAULTS_SHOWN = 10  # of one kind
_MOST_DAYS = 10_000  # above this, a number is no count of days but a spreadsheet's date
_FEW_LEFT = 0.01  # a smaller share of sales with nothing chosen is more likely a slip
_YES = ("1", "true", "yes", "y", "t", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "no", "n", "f", "falsch", "nein", "faux", "non")
_WHOLE = re.compile(r"(\d{1,9})([.,]0{1,2})?", re.ASCII)
_PLAIN = re.compile(r"\d{1,15}(\.(\d{1,2}|\d{4,}))?", re.ASCII)
_TIME = re.compile(r"(T|,? +)\d\d?:\d\d.*")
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
        _read(raw, name, column, _product if name == "product" else str, faults)
    marks = raw.column("chosen")
    is_chosen = _read(raw, "chosen", marks, _chosen, faults)
    price = _prices(raw, decimal, faults, warnings) if "price" in raw.values else None
    day, days = _days(raw, faults) if "day" in raw.values else (None, [])
    uses = _uses(raw, names["product"], faults) if "resources" in raw.values else {}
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


def _read(
    raw: RawLog, name: str, column: Column, read: Callable[[str], Any], faults: list[str]
) -> list[Any]:
    """The value of each distinct cell. A fault names the first row that has the cell."""
    values, causes = [], {}
    for code, cell in enumerate(column.cells):
        try:
            if not cell:
                raise InputError(_if_empty(name))
            if isinstance(cell, Unusable):
                raise InputError(cell.reason)
            values.append(read(cell))
        except InputError as error:
            causes[code] = f"{name} is {quoted(cell) if cell else 'empty'}. {error}"
    for code, cause in list(causes.items())[:_FAULTS_SHOWN]:
        rows = np.flatnonzero(column.codes == code)
        faults.append(f"{raw.place(rows[0])}{_and_more(len(rows) - 1)}: {cause}")
    return values


def _if_empty(name: str) -> str:
    if name == "product":
        return (
            "Give the product on offer. A customer who bought nothing has the same rows as any "
            "other, with chosen 0 in all."
        )
    if name == "price":
        return f"Give {MEANINGS[name]}, chosen or not. If it was not on offer, remove the row."
    return f"Give {MEANINGS[name]}, on every row."


def _and_more(count: int) -> str:
    return f" (and {count:,} more)" if count else ""


def _product(cell: str) -> str:
    if cell == "price":
        raise InputError("That is the name of the price coefficient. Rename the product.")
    return cell


def _chosen(cell: str) -> bool:
    whole = _WHOLE.fullmatch(cell) or re.fullmatch(r"([01])\.0+", cell)
    word = whole[1] if whole else cell.casefold()
    if word not in _YES + _NO:
        several = " Give a customer who bought several units one sale for each." * bool(whole)
        raise InputError(f"Give {MEANINGS['chosen']}.{several}")
    return word in _YES


def _prices(raw: RawLog, decimal: str | None, faults: list[str], doubts: list[str]) -> np.ndarray:
    values = raw.values["price"]
    if values.dtype.kind in "iuf":
        prices = values.to_numpy(dtype=float, na_value=np.nan)
        if ((prices >= 0) & (prices < 1e300)).all():
            return prices
    column = raw.column("price")
    first_rows = np.unique(column.codes, return_index=True)[1]
    prices = np.zeros(len(column.cells))
    rows, has_example = {}, False
    for code, cell in enumerate(column.cells):
        is_plain = _PLAIN.fullmatch(cell) and not isinstance(cell, Number)
        if is_plain and (has_example or "." not in cell):
            prices[code] = float(cell)
        elif cell:
            # One plain decimal goes the long way too, as evidence of the decimal mark.
            has_example |= bool(is_plain)
            rows[code] = Row(int(raw.numbers[first_rows[code]]), {"fare": cell})
    # A price is read as a fare is, with its currency and its decimal mark.
    table = Table(raw.source, ("fare",), list(rows.values()), raw.unit, raw.separator)
    cells = Cells(table, [], Marks([table], decimal))
    for code, row in rows.items():
        prices[code] = cells.amount(row, "fare") or 0
    faults += map(_about_price, cells.faults[:_FAULTS_SHOWN])
    doubts += map(_about_price, cells.doubts.values())
    if "" in column.cells:
        empty = np.flatnonzero(column.codes == column.cells.index(""))
        place = raw.place(empty[0]) + _and_more(len(empty) - 1)
        faults.append(f"{place}: price is empty. {_if_empty('price')}")
    return prices[column.codes]


def _about_price(message: str) -> str:
    message = message.replace(NETWORK_MEANINGS["fare"], MEANINGS["price"])
    return re.sub(r"\bfare(?= is |s to one currency)", "price", message)


def _days(raw: RawLog, faults: list[str]) -> tuple[np.ndarray, list[Any]]:
    """Each row's position among the days, and the days in the order of time."""
    column = raw.column("day")
    if not all(map(_WHOLE.fullmatch, column.cells)):
        codes, distinct = pd.factorize(np.array([_TIME.sub("", c) for c in column.cells], object))
        column = Column(codes[column.codes], distinct.tolist())
    dates = Dates(column.cells)
    has_dates = any(map(parse_date, column.cells))

    def read(cell: str) -> int | datetime.date:
        whole = _WHOLE.fullmatch(cell)
        if has_dates:
            return dates.read(cell)
        if not whole or int(whole[1]) > _MOST_DAYS:
            raise InputError(
                "Give a date, as in 2027-03-14, or the whole days before the last day, from 0 to "
                f"{_MOST_DAYS:,}. To leave the column unread, pass columns={{'day': None}}."
            )
        return int(whole[1])

    values = _read(raw, "day", column, read, faults)
    if len(values) < len(column.cells):
        return column.codes, []
    days = sorted(set(values), reverse=not has_dates)
    position = {day: index for index, day in enumerate(days)}
    return np.array([position[day] for day in values])[column.codes], days


def _uses(raw: RawLog, product: Column, faults: list[str]) -> dict[str, list[str]]:
    column = raw.column("resources")
    pairs = product.codes * len(column.cells) + column.codes
    uses: dict[str, list[str]] = {}
    for row in np.sort(np.unique(pairs, return_index=True)[1]):
        name, cell = str(product.cells[product.codes[row]]), column.cells[column.codes[row]]
        used = [part.strip() for part in cell.split("+")]
        if not (name and cell):
            continue
        if isinstance(cell, Unusable):
            cause = cell.reason
        elif not all(used) or len(set(used)) < len(used):
            cause = "Put a different name on each side of '+': a sale takes one unit of each."
        elif set(uses.setdefault(name, used)) != set(used):
            cause = (
                f"Further up, {quoted(name)} uses {quoted('+'.join(uses[name]))}. If these are "
                "different products, such as one room on two nights, give each its own name. To "
                "leave the column unread, pass columns={'resources': None}."
            )
        else:
            continue
        faults.append(f"{raw.place(row)}: resources is {quoted(cell)}. {cause}")
        break
    return uses


def _sale_faults(
    raw: RawLog, sale: Column, product: Column, chosen: np.ndarray, shared: dict[str, np.ndarray]
) -> list[str]:
    """What is wrong with the rows of a sale together. They must agree on all in `shared`."""

    def faults_at(rows: np.ndarray, earlier: np.ndarray, cause: str) -> list[str]:
        return [
            f"{raw.place(row)}{_and_more(len(rows) - 1)}: the sale "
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
