"""The products table, with resources joined in one cell or listed one to a row."""

from collections import Counter
from itertools import islice

from rmlib.io.cells.checked import Cells
from rmlib.io.cells.names import JOINER, Names
from rmlib.io.checks.windows import Windows
from rmlib.io.tables import Row, quoted
from rmlib.model import Product
from rmlib.model.parts import ONE_UNIT
from rmlib.model.windows import Window

_REPEATED = (
    "If the rows are one product, give it one row, with the fare of the whole sale and all its "
    "resources joined by '+'. If they are different products, give each its own name, here and in "
    "the preferences."
)


def checked_products(cells: Cells, resources: Names, windows: Windows) -> dict[str, Product | None]:
    """By name. A product is None where its fare was a fault."""
    listed = [
        (row, cells.text(row, "product"), _used(cells, row, resources)) for row in cells.table.rows
    ]
    # Where one row joins resources, a repeated name is as likely to be a second product.
    one_to_a_row = all(len(used) < 2 for _, _, used in listed)
    fares: dict[str, float | None] = {}
    uses: dict[str, dict[str, None]] = {}  # an ordered set
    seen: dict[object, int] = {}
    continued: dict[str, Row] = {}
    on_sale: dict[str, Window] = {}
    for row, name, used in listed:
        may_continue = one_to_a_row and name in fares and uses[name].keys().isdisjoint(used)
        if name and may_continue and row.cells.get("fare") == "":
            fare = fares[name]
        else:
            fare = cells.amount(row, "fare")
        window = windows.of(row)
        if (
            name
            and may_continue
            and fare == fares[name]
            and window in (on_sale[name], (None, None))
        ):
            uses[name].update(dict.fromkeys(used))
            if row.cells.get("fare"):
                continued.setdefault(name, row)
        elif name and cells.is_first(row, name, f"the product {quoted(name)}", seen, _REPEATED):
            fares[name], uses[name], on_sale[name] = fare, dict.fromkeys(used), window
    for name, row in islice(continued.items(), 1):
        # The fare could also be per night or per leg, and nothing in the table tells which.
        cells.doubt(
            row,
            "repeated fare",
            f"the rows of {quoted(name)} were read as one product, which takes "
            f"{quoted('+'.join(uses[name]))} and earns its fare once, not once per row. "
            f"{_REPEATED}",
        )
    return {
        n: None if f is None else Product(f, list(uses[n]), *on_sale[n]) for n, f in fares.items()
    }


def _used(cells: Cells, row: Row, resources: Names) -> list[str]:
    joined = cells.text(row, "resources")
    if joined is None:
        return []
    parts = [part.strip() for part in joined.split("+")]
    if not all(parts):
        cells.fault(row, f"resources is {quoted(joined)}. Put a name on each side of '+'.")
    used = [name for part in parts if part for name in _names(cells, row, part, resources)]
    if len(set(used)) < len(used):
        for name, count in Counter(used).items():
            if count > 1:
                cells.fault(row, f"the resource {quoted(name)} is named twice. {ONE_UNIT}")
    return used


def _names(cells: Cells, row: Row, part: str, resources: Names) -> list[str]:
    readings = resources.readings(part)
    if len(readings) > 1:
        both = " or ".join(quoted("+".join(reading)) for reading in readings)
        cells.fault(row, f"{quoted(part)} could mean {both}. Join the resources with '+'.")
    if readings:
        return readings[0]
    pieces = [piece.strip() for piece in JOINER.split(part)[::2]]
    is_list = all(pieces) and any(map(resources.find, pieces))
    return [cells.refer(row, name, resources) for name in (pieces if is_list else [part])]
