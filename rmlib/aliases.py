"""Released names that have moved. Each old path still gives the very same object."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "rmlib.bounds.column_generation": "rmlib.bounds.choice_based.column_generation",
    "rmlib.bounds.segment_lp": "rmlib.bounds.segment_based.sdcp",
    "rmlib.policies.rlp_prices": "rmlib.policies.prices.rlp_prices",
    "rmlib.solving.Assortment": "rmlib.assortment.search:Assortment",
    "rmlib.solving.assortment": "rmlib.assortment.search",
    "rmlib.solving.best_assortment": "rmlib.assortment.search:best_assortment",
    "rmlib.solving.clock": "rmlib.solving.deadline",
    "rmlib.solving.leg_values": "rmlib.recursions.resource_values",
    "rmlib.solving.parallel": "rmlib.solving.workers",
    "rmlib.solving.published_search": "rmlib.assortment.published_search",
    "rmlib.study.markup": "rmlib.display.markup",
    "rmlib.study.methods": "rmlib.methods",
}


def moved_from(package: str) -> Callable[[str], Any]:
    """A `__getattr__` that finds the names which have left a package."""

    def find(name: str) -> Any:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return resolve_name(MOVED[f"{package}.{name}"])

    return find


class MovedModules(MetaPathFinder, Loader):
    """Lets `import` find a module under its old path."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if ":" not in MOVED.get(name, ":") else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
