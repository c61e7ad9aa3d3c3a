"""A project folder in which `doit` rebuilds the tables, for an install with no checkout."""

import shutil
from importlib.util import find_spec
from pathlib import Path

from rmlib.errors import InputError
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.staging import staged_folder
from rmlib.project import shipped_files, shipped_root

_RUNNER = ("doit", "ipykernel", "papermill")


def lay_out(folder: PathLike) -> Path:
    """Copy the notebooks, data, `dodo.py` and `pins.txt` to a new or empty folder, all or none."""
    target = checked_path(folder)
    try:
        _require_empty(target)
        with staged_folder(target) as staged:
            _copy_shipped(staged)
    except OSError as error:
        raise InputError(
            f"{str(target)!r} cannot be laid out: {error}. Fix that, or choose another folder."
        ) from error
    return target


def missing_extra() -> str:
    """What to install before notebooks can run, or nothing if it is all there."""
    missing = [name for name in _RUNNER if find_spec(name) is None]
    if not missing:
        return ""
    return (
        f"Running the notebooks needs rmlib's `notebooks` extra; missing: {', '.join(missing)}. "
        f"In the project's folder, run `pip install -c pins.txt {' '.join(_RUNNER)} jupyterlab`."
    )


def _require_empty(target: Path) -> None:
    if target.is_dir():
        if held := sorted(path.name for path in target.iterdir()):
            raise InputError(
                f"{str(target)!r} is not empty: it holds {held[0]!r}. Name a new or empty folder."
            )
    elif target.exists() or target.is_symlink():
        raise InputError(f"{str(target)!r} is a file. Name a new or empty folder.")


def _copy_shipped(staged: Path) -> None:
    root = shipped_root()
    for file in shipped_files(root):
        (staged / file).parent.mkdir(parents=True, exist_ok=True)
        # The bytes alone: a read-only install must not pass on its permissions.
        shutil.copyfile(root / file, staged / file)
