"""Which tables make up a network, whether its source holds files, sheets or DataFrames."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from rmlib.errors import InputError
from rmlib.io.matrix import Matrices
from rmlib.io.tables import COLUMNS, FOUR_TABLES, ONE_TABLE, UNREAD_DEMAND, Table

Held = TypeVar("Held")  # a file, a sheet or a DataFrame

_OR_DEMAND = (
    " Or give expected customers in its place: a `demand` table, with the columns "
    "segment,from_date,to_date,customers or segment,from_days_before,to_days_before,customers."
)


def table_names(found: Mapping[str, Sequence[object]]) -> tuple[str, ...]:
    """`arrivals` prevails, since a file that has it may keep anything under the name `demand`."""
    return *FOUR_TABLES, "demand" if found["demand"] and not found["arrivals"] else "arrivals"


def gather(
    found: Mapping[str, Sequence[Held]],
    read: Callable[[str, Held, list[str], Matrices], Table],
    missing: Callable[[str], str],
    hint: Callable[[str], str],
    repeated: Callable[[str], str],
    faults: list[str],
) -> dict[str, Table]:
    """The tables that can be read. What is wrong with the others joins `faults`.

    `found` has all that carries each table's name. `missing`, `hint` and `repeated` word a fault.
    """
    tables: dict[str, Table] = {}
    for name in table_names(found):
        if len(found[name]) > 1:
            faults.append(f"{repeated(name)} {ONE_TABLE}")
        elif found[name]:
            try:
                tables[name] = read(name, found[name][0], faults, Matrices(name, tables))
            except InputError as error:
                faults += error.faults
        else:
            fix = f"Add it, with the columns {','.join(COLUMNS[name])}."
            other = _OR_DEMAND + hint("demand") if name == "arrivals" else ""
            faults.append(f"{missing(name)} {fix}{hint(name) or other}")
    for held in found["demand"] if found["arrivals"] else ():
        with suppress(InputError):
            table = read(UNREAD_DEMAND, held, [], Matrices("demand", {}))
            if len(table.columns) > 1:
                tables[UNREAD_DEMAND] = table
    return tables
