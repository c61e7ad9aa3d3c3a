"""Paths as users give them."""

import os
from pathlib import Path

from rmlib.errors import InputError

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or path == "" or "\0" in str(path):
        raise InputError(f"The path is {path!r}. Give the name of a folder, as text or a Path.")
    return Path(os.path.expanduser(path))  # Path.expanduser raises on a name such as "~draft"
