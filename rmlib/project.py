"""Where the notebooks and data are: in the user's project, or as they came with rmlib.

`hatch_build.py` runs this file before any install, so it imports only the standard library.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path

# Beside the package and not in it, so that the library's source is the same however installed.
WHEEL_FOLDER = "rmlib.project"
PACKAGE = Path(__file__).resolve().parent
SHIPPED = ("data/instances", "data/published", "notebooks", "dodo.py", "pins.txt")


def shipped_root() -> Path:
    """The wheel's copy or, for an editable install, the checkout."""
    above = PACKAGE.parent
    return above / WHEEL_FOLDER if (above / WHEEL_FOLDER).is_dir() else above


def shipped_files(root: Path) -> list[Path]:
    """Relative to `root`, without caches and checkpoints."""
    return [file.relative_to(root) for name in SHIPPED for file in visible_files(root / name)]


def nearest_project(*data: str) -> Path | None:
    """The nearest folder, from the working directory upward, with all these folders in `data`."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if all((folder / "data" / part).is_dir() for part in data):
            return folder
    return None


def instances_folder() -> Path:
    """That of the project around the working directory, or else the shipped one."""
    return (nearest_project("instances", "published") or shipped_root()) / "data" / "instances"


def instances_digest() -> str:
    """Equal in two processes that read the same printed networks, whatever their line endings."""
    folder = instances_folder()
    tables = [
        (file.relative_to(folder).as_posix(), file.read_bytes().splitlines())
        for file in visible_files(folder)
        if file.is_file()
    ]
    return hashlib.sha256(repr(tables).encode()).hexdigest()


def visible_files(path: Path) -> Iterator[Path]:
    """A folder's files, hidden ones and caches apart. Any other path stands, even if missing."""
    if not path.is_dir():
        yield path
        return
    for child in sorted(path.iterdir()):
        if not child.name.startswith((".", "__pycache__")):
            yield from visible_files(child)
