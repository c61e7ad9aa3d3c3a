"""Cells of workbooks and DataFrames that were never text. Each is the text that a name would be."""

from typing import Self


class Number(str):
    """A stored number, whose value no decimal mark can put in doubt."""

    value: float
    currency: str

    def __new__(cls, value: float, shown: str = "", currency: str = "") -> Self:
        cell = super().__new__(cls, shown or number_text(value))
        cell.value, cell.currency = value, currency
        return cell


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
