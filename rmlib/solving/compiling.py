"""The decorators of the numba kernels, which live in the files named `*_kernels.py`."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that its calls skip numba's reference counting."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(function.__module__)
    # With nowhere to write, the kernel still runs; it is compiled anew in each process.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    config.CACHE_DIR = previous
    return cast(Function, compiled)


@cache
def _cache_folder(module: str) -> str:
    # numba notices a change to a kernel's own file only, and kernels call across files.
    sources = b"".join(_source(name) for name in sorted(_kernel_modules(module)))
    digest = hashlib.sha256(sources).hexdigest()[:16]
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("rmlib"), digest))


def _kernel_modules(module: str) -> set[str]:
    """The module, and those whose kernels or array layouts it compiles in."""
    imported = re.findall(
        rb"^from (rmlib\.\w+\.(?:\w+_kernels|packed|timeline|control)) ", _source(module), re.M
    )
    return {module}.union(*(_kernel_modules(name.decode()) for name in imported))


def _source(module: str) -> bytes:
    return Path(inspect.getfile(sys.modules[module])).read_bytes()
