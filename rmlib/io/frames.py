"""The five tables from DataFrames."""

import datetime
import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from rmlib.errors import InputError
from rmlib.io.cells.non_text import Number, Unusable
from rmlib.io.limits import MAX_ROWS, require_within
from rmlib.io.tables import COLUMNS, Row, Table, column_positions, fold, misspelling


def read_frames(frames: list[tuple[Any, Any]], faults: list[str]) -> dict[str, Table]:
    """The tables that can be read, from labelled frames. Other faults join `faults`."""
    tables = {}
    for name, columns in COLUMNS.items():
        given = [frame for label, frame in frames if fold(str(label)) == name]
        if not given:
            hint = misspelling(name, [str(label) for label, _ in frames], COLUMNS)
            faults.append(
                f"The table {name!r} is missing. "
                f"Add it, with the columns {','.join(columns)}.{hint}"
            )
        elif len(given) > 1:
            faults.append(f"The table {name!r} is given twice. Keep one.")
        else:
            try:
                tables[name] = _table(name, given[0], faults)
            except InputError as error:
                faults += error.faults
    return tables


def labelled_frames(tables: object, named: Mapping[str, object]) -> list[tuple[Any, Any]]:
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError(
            f"The tables are a {type(tables).__name__}. "
            f"Give a dict of DataFrames under the names {', '.join(COLUMNS)}."
        )
    return [*(tables or {}).items(), *named.items()]


def _table(name: str, frame: Any, faults: list[str]) -> Table:
    import pandas as pd  # slow to load, and reading files does not need it

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")
    require_within(name, len(frame), MAX_ROWS, "rows")
    header = [str(label) for label in frame.columns]
    data = [frame.iloc[:, index] for index in range(len(header))]
    for level, label in enumerate(frame.index.names):
        if label is not None and fold(str(label)) not in map(fold, header):
            header.append(str(label))
            data.append(frame.index.get_level_values(level))
    positions = column_positions(name, name, header, faults)
    columns = [_cells(data[index]) for index in positions.values()]
    rows = [
        Row(number, dict(zip(positions, cells, strict=True)))
        for number, cells in enumerate(zip(*columns, strict=True))
        if any(cells)
    ]
    return Table(name, tuple(positions), rows, unit="position")


def _cells(column: Any) -> list[str]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if missing else _cell(value) for value, missing in pairs]


def _cell(value: object) -> str:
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
    if isinstance(value, datetime.date):
        return Unusable(str(value), "It is a date. Convert the column to text or to numbers.")
    fix = "Give text or a number, and join resources with '+'."
    return Unusable(repr(value), f"It is a {type(value).__name__}. {fix}")
