"""Writing a network: all five files or none, and nothing replaced unasked."""

import csv
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from rmlib.errors import InputError, require_option
from rmlib.io.folder import table_files
from rmlib.io.frames import Records, to_records
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.tables import COLUMNS
from rmlib.model import Network

_FILE_SUFFIXES = (".csv", ".txt", ".xls", ".xlsx")


def write_network(net: Network, path: PathLike, overwrite: bool = False) -> None:
    """Write a folder of five CSV files, from which `read_network` gives an equal network.

    Tables already in the folder are replaced only with `overwrite=True`. Other files stay.
    """
    tables = to_records(net)
    folder = checked_path(path)
    require_option("overwrite", overwrite, (False, True))
    try:
        old = _tables_to_replace(folder, overwrite)
        folder.parent.mkdir(parents=True, exist_ok=True)
        exists = folder.exists()
        # Renaming is atomic only within one file system, so the files are staged close by.
        with TemporaryDirectory(prefix=".rmlib-", dir=folder if exists else folder.parent) as near:
            staged = Path(near, "new")
            staged.mkdir()
            for name, records in tables.items():
                _write_table(staged / f"{name}.csv", COLUMNS[name], records)
            if exists:
                # The old tables all leave first, so no reader meets a mix of old and new.
                moves = [(file, Path(near, file.name)) for file in old]
                _move_all(moves + [(file, folder / file.name) for file in staged.iterdir()])
            else:
                staged.rename(folder)
    except (OSError, UnicodeEncodeError) as error:
        raise InputError(
            f"{str(folder)!r} cannot be written: {error}. Fix that, or choose another folder."
        ) from error


def _tables_to_replace(folder: Path, overwrite: bool) -> list[Path]:
    if not folder.is_dir():
        if folder.exists() or folder.suffix.lower() in _FILE_SUFFIXES:
            raise InputError(
                f"{str(folder)!r} names a file, and a network is written as five. Name a folder."
            )
        return []
    old = [file for files in table_files(folder).values() for file in files]
    if inner := next((file for file in old if file.is_dir()), None):
        raise InputError(f"{str(inner)!r} is a folder where a table belongs. Move it away.")
    if old and not overwrite:
        raise InputError(
            f"{str(folder)!r} already holds {', '.join(file.name for file in old)}. "
            "Choose another folder, or pass overwrite=True."
        )
    return old


def _write_table(path: Path, columns: tuple[str, ...], records: Records) -> None:
    # Before Python 3.13 the writer would leave a carriage return in a name unquoted.
    has_return = any("\r" in cell for row in records for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(
            file, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL
        )
        writer.writerow(columns)
        writer.writerows(map(_cell, row) for row in records)


def _cell(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename every file or, after a failure or an interrupt, put them all back."""
    with ExitStack() as undo:
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
