"""Run times: the only outputs that may change between runs of a notebook.

`notebooks/nbval.cfg` masks what `timing` and `machine` write, and nothing else.
"""

import math
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import joblib

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *args: Any, **options: Any) -> tuple[Result, float]:
    """The function's result, and the seconds it took on the wall clock.

    >>> bound, seconds = study.timed(rm.bounds.cdlp, rm.instances.parallel_flights())
    >>> round(bound.value)
    79156
    """
    start = time.perf_counter()
    result = function(*args, **options)
    return result, time.perf_counter() - start


def timing(value: float, unit: str = "s", *, more_than: bool = False) -> str:
    """A measured time, or a ratio or rate made from one, to three digits. `unit` is one word.

    >>> study.timing(0.012345).split()
    ['0.0123', 's']
    """
    decimals = max(0, 2 - math.floor(math.log10(value))) if 0 < value < math.inf else 0
    # The narrow space is the mark that nbval looks for.
    return f"{'more than ' * bool(more_than)}{value:,.{decimals}f}\N{NARROW NO-BREAK SPACE}{unit}"


def machine() -> str:
    """A sentence that names this machine's processor, cores and system.

    >>> "core" in study.machine()
    True
    """
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", details.read_text() if details.exists() else "")
    processor = found[1] if found else platform.processor() or platform.machine()
    return f"Timed on {processor}, {joblib.cpu_count()} cores, {platform.system()}"
