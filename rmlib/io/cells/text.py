"""Every cell is text. This module compares cells, shows them in messages, and marks their types.

A workbook or DataFrame stores some cells as numbers or dates. Those become subclasses of `str`,
whose text is how the cell would be spelled as a name.
"""

import datetime
from collections.abc import Container, Iterable, Sequence
from difflib import SequenceMatcher
from typing import Self

from rmlib.errors import did_you_mean

# LibreOffice keeps a stored 0 on opening, so saving alone would make it look calculated.
RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it."
)
DASHES = ("-", "\u2013", "\u2014")
_SHOWN = 80
_TOTALS = ("total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale")
_JOINERS = str.maketrans("-_\u200b\ufeff", "    ")
_NAMES_SHOWN = 5


class Number(str):
    """A stored number, whose value no decimal mark can put in doubt."""

    value: float
    currency: str

    def __new__(cls, value: float, shown: str = "", currency: str = "") -> Self:
        cell = super().__new__(cls, shown or number_text(value))
        cell.value, cell.currency = value, currency
        return cell


class StoredZero(Number):
    """The 0 of a formula that may never have been calculated."""


class Moment(str):
    """A stored date or time. It may serve as a name, but never as a number."""


class Unusable(str):
    """Neither a name nor a number: a fault in a column that is read, harmless in any other."""

    reason: str

    def __new__(cls, shown: str, reason: str) -> Self:
        cell = super().__new__(cls, shown)
        cell.reason = reason
        return cell


def number_text(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(value).removesuffix(".0")


def moment(value: datetime.date | datetime.time) -> Moment:
    """The value as 2027-03-01, 09:30 or 2027-03-01 09:30, whatever its format in the source."""
    if not isinstance(value, datetime.datetime | datetime.time):
        return Moment(value.isoformat())
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return Moment(value.date().isoformat())
    precision = "auto" if value.second or value.microsecond else "minutes"
    return Moment(value.isoformat(timespec=precision).replace("T", " "))


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def is_total(label: str, alone: bool = False) -> bool:
    """Whether the label starts with a word for a total, or with `alone` is just that word."""
    first, *others = fold(label).removeprefix("grand_").split("_")
    return first.rstrip(":") in _TOTALS and not (alone and others)


def fold(label: str) -> str:
    """A header or table name without its letter case and its ways of joining words."""
    return "_".join(label.translate(_JOINERS).casefold().split())


def misspelling(wanted: str, labels: Iterable[str], taken: Container[str]) -> str:
    """A "Did you mean" for the label most like `wanted`, or nothing. `taken` ones are skipped."""
    likeness = {
        label: SequenceMatcher(None, folded, wanted).ratio()
        for label in labels
        if (folded := fold(label[:_SHOWN])) not in taken
        if did_you_mean(folded, [wanted]) or wanted in folded.split("_")
    }
    nearest = max(likeness, key=likeness.__getitem__, default=None)
    return f" Did you mean {wanted!r} for {quoted(nearest)}?" if nearest else ""


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def listed(kind: str, names: Sequence[str]) -> str:
    shown = ", ".join(map(quoted, names[:_NAMES_SHOWN]))
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"the {kind}{'s' * (len(names) > 1 and kind != 'terms')} {shown}{more}"


def look_alikes(names: Iterable[str]) -> list[str]:
    """The names that only letter case or spacing sets apart from another."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(" ".join(name.casefold().split()), []).append(name)
    return [name for group in groups.values() if len(group) > 1 for name in group]
