"""Where a notebook's results go: nowhere by hand, and to a staging folder under the pipeline."""

import json
import os
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rmlib import __version__
from rmlib.display.timing import machine
from rmlib.errors import InputError
from rmlib.study.comparison import Comparison
from rmlib.study.variants import CELL, summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Set by the pipeline, as JSON: the staging folder, the notebook and all its parameters.
JOB_VARIABLE = "RMLIB_JOB"
# Files that lie beside NAME.csv.
SIDECARS = (".verdicts.csv", ".claims.csv", ".provenance.json", ".variants.csv")
_PACKAGES = ("cvxpy", "highspy", "matplotlib", "numba", "numpy", "pandas", "scipy")


class Output:
    """Writes to `<tables>/<topic>/` and `figures/<topic>/`, under the pipeline only."""

    def __init__(self, topic: str, *, tables: str = "data/results") -> None:
        self._topic, self._tables = topic, tables
        self._job = json.loads(os.environ.get(JOB_VARIABLE) or "null")

    def comparison(self, comparison: Comparison, claims: pd.DataFrame | None = None) -> None:
        """Our numbers in the printed table's shape, with the verdict on each cell beside them."""
        timed = bool(comparison.published_machines)
        self.table(comparison.name, comparison.table, claims, timed=timed)
        if self._job:
            _write_csv(self._result(f"{comparison.name}.verdicts.csv"), comparison.cells)

    def variants(
        self, name: str, trials: Iterable[pd.DataFrame], claims: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Results of `trial`, which label the paper's cells. Returns a row per variant."""
        cells = pd.concat(trials, ignore_index=True)
        if (repeated := cells.duplicated([*CELL, "variant"])).any():
            first = cells[repeated].iloc[0]
            raise InputError(
                f"The variant {first['variant']!r} has {first['column']} at {first['row']} twice. "
                "Give each variant its own name."
            )
        self.table(name, summary(cells), claims)
        if self._job:
            _write_csv(self._result(f"{name}.variants.csv"), cells)
        return summary(cells)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        claims: pd.DataFrame | None = None,
        *,
        timed: bool = False,
    ) -> None:
        """Any table, with its provenance. `timed` adds the machine to that."""
        if not self._job:
            return
        _write_csv(self._result(f"{name}.csv"), frame)
        if claims is not None:
            _write_csv(self._result(f"{name}.claims.csv"), claims)
        record = self._provenance() | ({"machine": machine()} if timed else {})
        text = json.dumps(record, indent=2) + "\n"
        self._result(f"{name}.provenance.json").write_text(text, newline="\n")

    def figure(self, name: str, figure: "Figure") -> None:
        """A PNG, with its provenance in the file's description."""
        if self._job:
            metadata = {"Software": None, "Description": json.dumps(self._provenance())}
            figure.savefig(self._path("figures", f"{name}.png"), dpi=150, metadata=metadata)

    def text(self, path: str, text: str) -> None:
        """A text file, such as a page, at a path relative to the project's folder."""
        if Path(path).anchor or ".." in Path(path).parts:
            raise InputError(f"{path!r} leaves the project. Give a path such as docs/page.md.")
        if self._job:
            staged = Path(self._job["stage"], path)
            staged.parent.mkdir(parents=True, exist_ok=True)
            staged.write_text(text, encoding="utf-8", newline="\n")

    def _result(self, name: str) -> Path:
        return self._path(self._tables, name)

    def _path(self, folder: str, name: str) -> Path:
        path = Path(self._job["stage"], folder, self._topic, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _provenance(self) -> dict[str, Any]:
        versions = {"python": "{}.{}".format(*sys.version_info), "rmlib": __version__}
        return {
            "notebook": self._job["notebook"],
            "parameters": self._job["parameters"],
            "seed": self._job["parameters"].get("seed"),
            "versions": versions | {name: version(name) for name in _PACKAGES},
        }


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    # Digits past these are solver noise, and would show as changes between machines.
    frame.to_csv(
        path,
        index=any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index),
        float_format=lambda value: f"{round(value, 6):z.9g}",
        lineterminator="\n",
    )
