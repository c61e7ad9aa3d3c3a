"""Paths as users give them, their bytes, and the limits on the size of what is read."""

import os
from pathlib import Path

from rmlib.errors import InputError, did_you_mean

# Each limit lies above real use, and keeps a refusal quick.
MAX_FILE_BYTES = 100 * 10**6  # of a .gz file, also when unpacked
MAX_UNPACKED_BYTES = 500 * 10**6  # all the parts of a workbook
MAX_ROWS = 2**20  # of one table, as in a spreadsheet
MAX_COLUMNS = 2**14
MAX_CELLS = 10**7  # of one table
MAX_CELL_LENGTH = 2**15 - 1  # of a cell that is written

PathLike = str | os.PathLike[str]


def require_within(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{source} has more than {most:,} {what}, the most that rmlib takes. "
            "Remove what is not needed. Split a network only into parts that share no resource "
            "and no segment, and give a longer sales log to rm.fit_choice as a DataFrame."
        )


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or path == "" or "\0" in str(path):
        raise InputError(
            f"The path is {path!r}. Give the name of a folder or file, as text or a Path."
        )
    try:
        return Path(path).expanduser()
    except RuntimeError:  # "~draft" is a folder's name, not a user's
        return Path(path)


def require_existing(path: Path) -> None:
    try:
        if path.exists():
            return
        beside = [other.name for other in path.parent.glob("*")]
    except OSError as error:
        raise unreadable(path, error) from error
    raise InputError(
        f"There is no folder or file {str(path)!r}. Correct the path."
        + did_you_mean(path.name, beside)
    )


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{str(path)!r} cannot be read: {error.strerror}. Check the path and its permissions."
    )


def read_bytes(path: Path, first: int | None = None) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path.name} is not a regular file. Replace it with one.")
        if first:
            with path.open("rb") as file:
                return file.read(first)
        require_within(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read: {error.strerror}. Check its permissions."
        ) from error
