"""From DataFrames to tables, and from a network to DataFrames."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from math import isfinite
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rmlib.errors import InputError
from rmlib.io.cells.text import Number, Unusable, fold, misspelling, moment
from rmlib.io.files import MAX_ROWS, require_within
from rmlib.io.tables.finding import collect_tables
from rmlib.io.tables.layouts import ALL_TABLES, COLUMNS, FOUR_TABLES, LAYOUTS, UNREAD_DEMAND
from rmlib.io.tables.matrix import MatrixReader
from rmlib.io.tables.records import Records, Value, to_records
from rmlib.io.tables.rows import Grid, Table
from rmlib.model import Network

if TYPE_CHECKING:
    import pandas as pd


def read_frames(tables: object, named: Mapping[str, object], faults: list[str]) -> dict[str, Table]:
    """The tables in a dict of DataFrames and in `named`. What is wrong with any joins `faults`."""
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError(
            f"The tables are a {type(tables).__name__}. "
            f"Give a dict of DataFrames under the names {', '.join(FOUR_TABLES)} and "
            "demand or arrivals."
        )
    frames = [*(tables or {}).items(), *named.items()]
    labels = [str(label) for label, _ in frames]
    return collect_tables(
        {name: [f for label, f in frames if fold(str(label)) == name] for name in ALL_TABLES},
        lambda name, *rest: _table("demand" if name == UNREAD_DEMAND else name, *rest),
        lambda name, frame: [(-1, frame_columns(_checked_frame(name, frame))[0])],
        lambda name, frame: f"The table {name!r}",
        lambda name: f"The table {name!r} is missing.",
        lambda name: misspelling(name, labels, COLUMNS),
        lambda name: f"The table {name!r} is given twice.",
        faults,
    )


def _checked_frame(name: str, frame: Any) -> Any:
    import pandas as pd  # slow to load, and reading files does not need it

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")
    return frame


def _table(name: str, frame: Any, faults: list[str], matrices: MatrixReader) -> Table:
    import pandas as pd

    frame = _checked_frame(name, frame)
    require_within(name, len(frame), MAX_ROWS, "rows")
    header, data = frame_columns(frame)
    has_names = {"segment", "product"} & set(map(fold, header))
    is_labelled = not isinstance(frame.index, pd.RangeIndex | pd.MultiIndex)
    if name == "preferences" and is_labelled and not has_names:
        header, data = ["", *header], [frame.index, *data]  # a matrix, with its names as the index
    rows = enumerate(map(list, zip(*map(_cells, data), strict=True)))
    body = [(number, cells) for number, cells in rows if any(cells)]
    top = [(-1, header)]  # a frame's header is known, so no other row may pass for a matrix's
    if matrices.header(top)[0] and (table := matrices.table(name, top + body)):
        return replace(table, unit="position")
    table = Grid(name, header, LAYOUTS[name].positions(name, header, faults), body).table()
    return replace(
        table,
        unit="position",
        rows=[row for row in table.rows if any(row.cells.values())],
        skipped=[row for row in table.rows if not any(row.cells.values())],
    )


def frame_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """A DataFrame's header and its columns, with the named levels of its index."""
    header = [_label(label) for label in frame.columns]
    data = [frame.iloc[:, index] for index in range(len(header))]
    for level, label in enumerate(frame.index.names):
        if label is not None and fold(str(label)) not in map(fold, header):
            header.append(str(label))
            data.append(frame.index.get_level_values(level).to_series())
    return header, data


def _label(label: object) -> str:
    is_name = isinstance(label, str | Real | datetime.date | datetime.time) and label == label
    # NaN and NaT differ from themselves. An empty label would end the header before its column.
    return (cell_text(label) if is_name else str(label)) or "Unnamed"


def _cells(column: Any) -> list[str]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if missing else cell_text(value) for value, missing in pairs]


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, Real | Decimal):
        try:
            # A float would round a long identifier.
            return Number(float(value), str(value) if isinstance(value, Integral) else "")
        except (OverflowError, ValueError):
            return Number(math.inf)
    if isinstance(value, datetime.date | datetime.time):
        return moment(value)
    fix = "Give text or a number, and join resources with '+'."
    return Unusable(repr(value), f"It is a {type(value).__name__}. {fix}")


def to_frames(net: Network) -> dict[str, "pd.DataFrame"]:
    """The tables `resources`, `products`, `segments`, `preferences`, and `demand` or `arrivals`.

    The last is the one that the network was given. `cancellations` and `bookings` follow, if it
    has any. An empty cell is None.

    >>> list(rm.to_frames(rm.instances.parallel_flights()))
    ['resources', 'products', 'segments', 'preferences', 'arrivals']
    """
    import pandas as pd  # slow to load, and reading a network does not need it

    def frame(table: Records) -> pd.DataFrame:
        made = pd.DataFrame(list(table.rows), columns=list(table.columns))
        for index, column in enumerate(table.columns):
            if made[column].isna().any():  # NaN would make floats of whole days
                made[column] = pd.Series([row[index] for row in table.rows], dtype=object)
        return made

    return {name: frame(table) for name, table in to_records(net).items()}


def frame_records(name: str, frame: Any) -> Records:
    """A DataFrame's cells. Its named index levels come first, as columns."""
    import pandas as pd  # slow to load, and files do not need it

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")
    columns = [
        (label, frame.index.get_level_values(level))
        for level, label in enumerate(frame.index.names)
        if label is not None and label not in frame.columns
    ] + list(frame.items())
    cells = (map(_written_value, column.tolist(), column.isna().tolist()) for _, column in columns)
    header = [_written_label(label) for label, _ in columns]
    return Records(header, list(zip(*cells, strict=True)))


def _written_label(label: Any) -> str | int:
    """A count stays a number, since a spreadsheet's MATCH and HLOOKUP take no text for one."""
    value = _written_value(label, False)
    return value if type(value) is int else str(value)


def _written_value(value: Any, is_missing: bool) -> Value:
    if is_missing:
        return None
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal) and isfinite(value):  # a workbook has no infinity
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date() if value.time() == datetime.time() else str(moment(value))
    return value if isinstance(value, datetime.date) else str(value)
