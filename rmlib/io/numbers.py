"""From a cell to a number. Either decimal mark is read; thousands separators are refused."""

import math
import re
from collections.abc import Iterable

from rmlib.errors import InputError

# Stricter than float(), which also takes "nan", "inf" and "1_0".
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str], default: str | None) -> str | None:
    """The mark that a table's unmistakable numbers use; None if they use both."""
    clear = [c for c in cells if is_number(c) and not _MAYBE_THOUSANDS.fullmatch(c)]
    marks = [mark for mark in ".," if any(mark in cell for cell in clear)]
    if not marks:
        return default
    return marks[0] if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None) -> float:
    """The cell's value, or NaN. A cell such as 1,200 is read only if `mark` is its own."""
    if not is_number(cell):
        return math.nan
    if _MAYBE_THOUSANDS.fullmatch(cell) and cell[-4] != mark:
        thousands, decimal = cell[:-4] + cell[-3:], float(cell.replace(",", "."))
        clear = cell.rstrip("0").rstrip(".,") if cell.endswith("0") else cell + "0"
        raise InputError(f"It could mean {thousands} or {decimal:g}. Write {thousands} or {clear}.")
    return float(cell.replace(",", ".")) + 0.0  # adding zero turns -0.0 into 0.0
