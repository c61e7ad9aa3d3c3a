"""Spreading independent pieces of work through joblib, with progress."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from rmlib.errors import require_count

Result = TypeVar("Result")

# "0" hides progress bars, which would otherwise be stored and compared as a notebook's output.
PROGRESS_VARIABLE = "RMLIB_PROGRESS"


def spread(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    workers: int | None,
    label: str,
    quiet_start: bool = False,
) -> Iterable[Result]:
    """`function(*task)` for each task, in order, on spawned workers: by default one per core."""
    if workers is not None:
        require_count("workers", workers, least=1)
    # No memory maps: the kernels would be compiled again for their read-only arrays.
    count = workers or (-1 if len(tasks) > 1 else 1)
    pool = joblib.Parallel(count, return_as="generator", max_nbytes=None)
    results = pool(joblib.delayed(function)(*task) for task in tasks)
    return progress(results, label, len(tasks), quiet_start)


def progress(
    steps: Iterable[Result], label: str, total: int | None = None, quiet_start: bool = False
) -> Iterable[Result]:
    """The steps under a progress bar. With `quiet_start`, quick work shows none."""
    hidden = (
        os.environ.get(PROGRESS_VARIABLE) == "0" or multiprocessing.parent_process() is not None
    )
    delay = 1 if quiet_start else 0
    return tqdm(steps, desc=label, total=total, ncols=80, delay=delay, disable=hidden)
