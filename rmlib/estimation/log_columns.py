"""The values in each column of a log, with every bad cell traced to its first row."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rmlib.errors import InputError
from rmlib.estimation.log_headers import MEANINGS
from rmlib.estimation.log_sources import Column, RawLog
from rmlib.io.cells.checked import Cells
from rmlib.io.cells.dates import Dates, parse_date
from rmlib.io.cells.decimal_marks import Marks
from rmlib.io.cells.non_text import Number, Unusable
from rmlib.io.tables import MEANINGS as NETWORK_MEANINGS
from rmlib.io.tables import Row, Table, quoted

_FAULTS_SHOWN = 10  # of one kind
_MOST_DAYS = 10_000  # above this, a number is no count of days but a spreadsheet's date
_YES = ("1", "true", "yes", "y", "t", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "no", "n", "f", "falsch", "nein", "faux", "non")
_WHOLE = re.compile(r"(\d{1,9})([.,]0{1,2})?", re.ASCII)
_PLAIN = re.compile(r"\d{1,15}(\.(\d{1,2}|\d{4,}))?", re.ASCII)
_TIME = re.compile(r"(T|,? +)\d\d?:\d\d.*")


def read_column(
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
        faults.append(f"{raw.place(rows[0])}{and_more(len(rows) - 1)}: {cause}")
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


def and_more(count: int) -> str:
    return f" (and {count:,} more)" if count else ""


def product_name(cell: str) -> str:
    if cell == "price":
        raise InputError("That is the name of the price coefficient. Rename the product.")
    return cell


def was_chosen(cell: str) -> bool:
    whole = _WHOLE.fullmatch(cell) or re.fullmatch(r"([01])\.0+", cell)
    word = whole[1] if whole else cell.casefold()
    if word not in _YES + _NO:
        several = " Give a customer who bought several units one sale for each." * bool(whole)
        raise InputError(f"Give {MEANINGS['chosen']}.{several}")
    return word in _YES


def read_prices(
    raw: RawLog, decimal: str | None, faults: list[str], doubts: list[str]
) -> np.ndarray:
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
        place = raw.place(empty[0]) + and_more(len(empty) - 1)
        faults.append(f"{place}: price is empty. {_if_empty('price')}")
    return prices[column.codes]


def _about_price(message: str) -> str:
    message = message.replace(NETWORK_MEANINGS["fare"], MEANINGS["price"])
    return re.sub(r"\bfare(?= is |s to one currency)", "price", message)


def read_days(raw: RawLog, faults: list[str]) -> tuple[np.ndarray, list[Any]]:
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

    values = read_column(raw, "day", column, read, faults)
    if len(values) < len(column.cells):
        return column.codes, []
    days = sorted(set(values), reverse=not has_dates)
    position = {day: index for index, day in enumerate(days)}
    return np.array([position[day] for day in values])[column.codes], days


def read_uses(raw: RawLog, product: Column, faults: list[str]) -> dict[str, list[str]]:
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
