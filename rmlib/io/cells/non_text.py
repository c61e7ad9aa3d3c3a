"""Cells of workbooks and DataFrames that were never text. Each is the text that a name would be."""

import datetime
from typing import Self

# LibreOffice keeps a stored 0 on opening, so saving alone would make it look calculated.
RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it."
)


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
    """A date or a time: a name, but never a number."""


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
    """Named as 2027-03-01, 09:30 or 2027-03-01 09:30, however it is shown."""
    if not isinstance(value, datetime.datetime | datetime.time):
        return Moment(value.isoformat())
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return Moment(value.date().isoformat())
    precision = "auto" if value.second or value.microsecond else "minutes"
    return Moment(value.isoformat(timespec=precision).replace("T", " "))
