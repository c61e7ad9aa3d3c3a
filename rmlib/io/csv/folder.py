"""The five tables as CSV files in one folder."""

from collections.abc import Iterable
from pathlib import Path

from rmlib.errors import InputError
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.delimited import table_from_text
from rmlib.io.matrix import Matrices
from rmlib.io.tables import COLUMNS, FIVE_TABLES, ONE_TABLE, Table, fold, misspelling


def table_files(folder: Path, names: Iterable[str]) -> dict[str, list[Path]]:
    """By table: the files that carry its name, in any letter case."""
    files = sorted(path for path in folder.iterdir() if path.suffix.lower().strip() == ".csv")
    return {name: [path for path in files if fold(path.stem) == fold(name)] for name in names}


def read_folder(folder: Path, decoder: Decoder, faults: list[str]) -> dict[str, Table]:
    """The tables that can be read. What is wrong with the others joins `faults`."""
    tables: dict[str, Table] = {}
    files = table_files(folder, FIVE_TABLES)
    others = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    books = [path for path in others if path.suffix.lower() in (".xlsx", ".xlsm")]
    if books and not any(files.values()):
        raise InputError(
            f"{str(folder)!r} holds none of the five CSV files. Did you mean {str(books[0])!r}?"
        )
    decoder.settle(paths[0] for paths in files.values() if paths)
    for name, paths in files.items():
        if not paths:
            faults.append(
                f"{name}.csv is missing from {str(folder)!r}. "
                f"Add it, with the columns {','.join(COLUMNS[name])}.{_misnamed(name, others)}"
            )
        elif len(paths) > 1:
            both = " and ".join(repr(path.name) for path in paths)
            faults.append(f"{both} each hold the {name} table. {ONE_TABLE}")
        else:
            try:
                text, matrices = decoder.read(paths[0]), Matrices(name, tables)
                tables[name] = table_from_text(name, paths[0].name, text, faults, matrices)
            except InputError as error:
                faults += error.faults
    return tables


def _misnamed(name: str, files: list[Path]) -> str:
    for file in files:
        stem = fold(file.name.partition(".")[0])
        if stem == name or misspelling(name, [stem], COLUMNS):
            return f" Did you mean '{name}.csv' for {file.name!r}?"
    return ""
