"""Where the tables of controls are written: a workbook, files beside a CSV file, or a folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from rmlib.errors import InputError
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.records import frame_records
from rmlib.io.writing import write_records

TABLES = "today", "closing_levels", "seat_values", "adjusted_fares"


def files_of(path: PathLike) -> list[Path]:
    target, names = _destination(path)
    return [target] if is_workbook(target) else [target / f"{name}.csv" for name in names]


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def require_free(path: PathLike, overwrite: bool) -> None:
    """Refuse before the computation what the writing would refuse after it."""
    given = checked_path(path)
    is_file = not given.is_dir() and (given.exists() or given.suffix[1:].isalpha())
    if is_file and given.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(
            f"{str(given)!r} cannot hold the tables. Give a name that ends in .xlsx or .csv, or "
            "name a folder."
        )
    if not overwrite and (old := next(filter(Path.exists, files_of(path)), None)):
        raise InputError(
            f"{str(old)!r} already exists. Choose another name, or pass overwrite=True."
        )


def write(tables: Mapping[str, pd.DataFrame], path: PathLike, overwrite: bool) -> None:
    target, names = _destination(path)
    records = (frame_records(name, tables[name]) for name in TABLES)
    write_records(dict(zip(names, records, strict=True)), target, overwrite)


def _destination(path: PathLike) -> tuple[Path, tuple[str, ...]]:
    target = checked_path(path)
    if target.suffix.lower() != ".csv":
        return target, TABLES
    return target.parent, (target.stem, *(f"{target.stem}_{name}" for name in TABLES[1:]))
