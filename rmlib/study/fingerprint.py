"""A digest of a value that is the same in a new process, and changes with anything it reads.

Pickles will not do: they name a function without its code, or hold the kernel's file names.
Installed code stands by its name, so its version is the caller's to add.
"""

import site
import sys
import sysconfig
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from joblib.hashing import Hasher

from rmlib.project import PACKAGE

_INSTALLED = (
    str(PACKAGE),
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)
# What Python itself keeps in a class or a module.
_BOOKKEEPING = {
    "__builtins__", "__dict__", "__firstlineno__", "__loader__", "__slotnames__", "__spec__",
    "__warningregistry__", "__weakref__", "_abc_impl",
}  # fmt: skip


def fingerprint(value: Any) -> str | None:
    """The digest, or None if some part, such as an open file or a live solver, has none."""
    try:
        return _CodeHasher().hash(value)
    except Exception:  # an object's own pickling may raise anything
        return None


class _CodeHasher(Hasher):
    def __init__(self) -> None:
        super().__init__(hash_name="sha256")
        self._met: dict[int, tuple[int, Any]] = {}  # holds each object, so no id is used twice

    def save(self, obj: Any) -> None:
        if id(obj) in self._met:
            obj = ("met before", self._met[id(obj)][0])
        elif (parts := _parts(obj)) is not None:
            self._met[id(obj)] = len(self._met), obj
            obj = (type(obj).__name__, *parts)
        super().save(obj)


def _parts(obj: Any) -> list[Any] | None:
    """What stands for an object whose pickle says too little or too much."""
    if type(obj) in (dict, MappingProxyType):
        return list(obj.items())  # joblib would ignore their order
    if type(obj) is frozenset:
        return [set(obj)]
    if isinstance(obj, CodeType):
        arguments = obj.co_argcount, obj.co_kwonlyargcount, obj.co_flags, obj.co_varnames
        return [obj.co_code, obj.co_exceptiontable, obj.co_consts, obj.co_names, arguments]
    if isinstance(obj, FunctionType) and not _importable(obj):
        read = {n: obj.__globals__[n] for n in _names(obj.__code__) if n in obj.__globals__}
        closure = [cell.cell_contents for cell in obj.__closure__ or ()]
        defaults = obj.__defaults__, obj.__kwdefaults__
        return [obj.__name__, obj.__code__, defaults, closure, read, vars(obj)]
    if isinstance(obj, ModuleType):
        return [obj.__name__, None if _installed(obj.__name__) else _members(obj)]
    if isinstance(obj, type) and not _installed(obj.__module__):
        return [obj.__name__, obj.__bases__, _members(obj)]
    if isinstance(obj, property):
        return [obj.fget, obj.fset]
    if isinstance(obj, cached_property):
        return [obj.func]
    if not isinstance(obj, FunctionType | type) and _installed(type(obj).__module__):
        # numba's functions, those under functools.cache, and static and class methods.
        wrapped = (callable(obj) or isinstance(obj, classmethod)) and hasattr(obj, "__wrapped__")
        return [obj.__wrapped__] if wrapped else None
    return None


def _names(code: CodeType) -> list[str]:
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return sorted(set(code.co_names).union(*inner))


def _members(holder: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(holder).items() if name not in _BOOKKEEPING}


def _importable(function: FunctionType) -> bool:
    module = function.__module__
    return _installed(module) and getattr(sys.modules[module], function.__name__, None) is function


@cache
def _installed(module: str) -> bool:
    if module == "__main__" or module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None)
    if file is None:
        return module.partition(".")[0] in sys.stdlib_module_names
    return any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in _INSTALLED)
