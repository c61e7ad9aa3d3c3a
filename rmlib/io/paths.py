"""Paths as users give them."""

import os
from pathlib import Path

from rmlib.errors import InputError, did_you_mean
from rmlib.io.limits import MAX_FILE_BYTES, require_within

PathLike = str | os.PathLike[str]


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


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path.name} is not a regular file. Replace it with one.")
        require_within(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read: {error.strerror}. Check its permissions."
        ) from error
