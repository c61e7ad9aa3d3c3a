"""The finished cases of a job, kept so that an interrupted rebuild resumes.

The pipeline names the folder after everything that the job reads. Within it, a case's file is
named after the function, all that the function reads, and the case with its seed.
"""

import hashlib
import os
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmlib.solving.workers import in_worker
from rmlib.study.fingerprint import fingerprint

Row = dict[str, Any]

# Set by the pipeline: the folder of the job's finished cases, or nothing if it may not resume.
CACHE_VARIABLE = "RMLIB_JOB_CASES"
_CHECK_BYTES = hashlib.sha256().digest_size


class CaseCache:
    """Rows by the case's position. Outside a job that may resume, it keeps and finds nothing."""

    def __init__(self, function: Callable[..., Any], cases: Sequence[Mapping[str, Any]]) -> None:
        self._function, self._paths = function, dict[int, Path]()
        folder = None if in_worker() else os.environ.get(CACHE_VARIABLE)
        if not folder:
            return
        self._code = fingerprint(function)
        keys = [fingerprint((self._code, dict(case))) for case in cases]
        if self._code and all(keys):
            self._paths = {position: Path(folder, str(key)) for position, key in enumerate(keys)}
        else:
            self._give_up("it reads something that cannot be pickled")

    def finished(self) -> dict[int, Row]:
        rows = {position: _read(path) for position, path in self._paths.items()}
        return {position: row for position, row in rows.items() if row is not None}

    def keep(self, position: int, row: Row) -> None:
        if not self._paths:
            return
        if fingerprint(self._function) != self._code:
            # Skipping such a case would skip its effect on later cases and cells.
            self._give_up("it changes something outside itself")
            return
        try:
            _write(self._paths[position], row)
        except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:
            self._give_up(f"a result could not be saved ({error})")

    def _give_up(self, cause: str) -> None:
        self._paths = {}
        name = getattr(self._function, "__name__", "the function")
        warnings.warn(f"The cases of {name} will not resume if interrupted: {cause}.", stacklevel=4)


def _write(path: Path, row: Row) -> None:
    content, draft = pickle.dumps(row), path.with_suffix(".part")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.write_bytes(hashlib.sha256(content).digest() + content)
    draft.replace(path)


def _read(path: Path) -> Row | None:
    """None for a missing or damaged entry. A damaged pickle can load, hence the checksum."""
    try:
        entry = path.read_bytes()
        check, content = entry[:_CHECK_BYTES], entry[_CHECK_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == check else None
    except (OSError, pickle.UnpicklingError, AttributeError, ImportError):
        return None
