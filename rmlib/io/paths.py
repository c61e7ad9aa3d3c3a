"""Paths as users give them."""

import os
from pathlib import Path

from rmlib.errors import InputError

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or path == "" or "\0" in str(path):
        raise InputError(f"The path is {path!r}. Give the name of a folder, as text or a Path.")
    try:
        return Path(path).expanduser()
    except RuntimeError:  # "~draft" is a folder's name, not a user's
        return Path(path)
