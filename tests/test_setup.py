import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
NOTEBOOKS = [p for p in sorted(ROOT.glob("notebooks/**/*.ipynb")) if p.parent.name[0] != "."]


def test_every_dependency_has_a_plain_pin():
    lines = [line for line in (ROOT / "pins.txt").read_text().splitlines() if line[0] != "#"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    for group in [PROJECT["dependencies"], *EXTRAS.values()]:
        for wanted in map(Requirement, group):
            assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_conda_and_run_install_every_extra_from_the_pins():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    everything = f".[{','.join(EXTRAS)}]"
    assert python == PROJECT["requires-python"].replace(">=", "python=")
    assert pip["pip"] == ["--constraint pins.txt", f"--editable {everything}"]
    assert f"--constraint pins.txt --editable '{everything}'" in (ROOT / "run").read_text()


def test_run_says_when_python_is_missing(tmp_path):
    for name in ("run", "pyproject.toml", "pins.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in ("cat", "cksum", "dirname"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    done = subprocess.run(
        [tmp_path / "run"], env={"PATH": str(tmp_path / "bin")}, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "needs Python 3.11 or later" in done.stderr


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_so_that_nbval_compares_all_of_it(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    # nbval passes a cell that was never run without comparing anything.
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [cell.metadata for cell in cells if cell.metadata] == [{"tags": ["parameters"]}]
    assert not any("NBVAL_" in cell.source for cell in cells)
    assert not any(out.get("name") == "stderr" for cell in cells for out in cell.outputs)
    assert f"{ROOT}/" not in path.read_text(encoding="utf-8")
