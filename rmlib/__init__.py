"""Bounds, policies and simulation for choice-based network revenue management."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from rmlib.aliases import MovedModules
from rmlib.errors import InputError, InputWarning, SolverError

if TYPE_CHECKING:
    from rmlib import bounds, formulations, instances, policies, study
    from rmlib import io as io
    from rmlib.assortment.search import best_assortment
    from rmlib.formulations.enumeration import offer_table
    from rmlib.io import from_frames, read_network, suspicions, to_frames, write_network
    from rmlib.model import (
        MNL,
        ChoiceModel,
        MarkovChain,
        NestedLogit,
        Network,
        Offer,
        Product,
        RankedLists,
        Resource,
        Segment,
        Tabulated,
    )
    from rmlib.model.intersection import intersection_graph
    from rmlib.practice.controls.results import Controls, controls
    from rmlib.practice.estimation import ChoiceFit, fit_choice, sample_sales
    from rmlib.simulation import environment, expected_revenue, simulate

__version__ = "0.1.0"

sys.meta_path.append(MovedModules())

__all__ = [
    "MNL",
    "ChoiceFit",
    "ChoiceModel",
    "Controls",
    "InputError",
    "InputWarning",
    "MarkovChain",
    "NestedLogit",
    "Network",
    "Offer",
    "Product",
    "RankedLists",
    "Resource",
    "Segment",
    "SolverError",
    "Tabulated",
    "best_assortment",
    "bounds",
    "controls",
    "environment",
    "expected_revenue",
    "fit_choice",
    "formulations",
    "from_frames",
    "instances",
    "intersection_graph",
    "offer_table",
    "policies",
    "read_network",
    "sample_sales",
    "simulate",
    "study",
    "suspicions",
    "to_frames",
    "write_network",
]

# Names load on first use, because importing the solvers takes seconds.
_HOMES = {
    "practice.estimation": ("ChoiceFit", "fit_choice", "sample_sales"),
    "io": ("from_frames", "read_network", "suspicions", "to_frames", "write_network"),
    "model": (
        "MNL",
        "ChoiceModel",
        "MarkovChain",
        "NestedLogit",
        "Network",
        "Offer",
        "Product",
        "RankedLists",
        "Resource",
        "Segment",
        "Tabulated",
    ),
    "practice.controls.results": ("Controls", "controls"),
    "model.intersection": ("intersection_graph",),
    "formulations.enumeration": ("offer_table",),
    "simulation": ("environment", "expected_revenue", "simulate"),
    "assortment.search": ("best_assortment",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rmlib.{home}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"rmlib.{name}"):
        return import_module(f"rmlib.{name}")
    raise AttributeError(f"module 'rmlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
