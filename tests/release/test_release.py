"""Programs, commands, files and projects made with a released rmlib keep working."""

import importlib
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from release_surface import COMMANDS, answer, describe, flags, json_fields

import rmlib as rm

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/python.json"))
# Between them they call into every deep module, and read every saved result.
OLD_NOTEBOOKS = [
    "benchmark/performance",
    "benchmark/simulator",
    "product_cuts/open_points",
    "randomized_lp/run_times",
    "replication",
    "tree_structure/structure",
    "tree_structure/two_hubs_gaps",
]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def project(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    shutil.unpack_archive(release / "project.tar.xz", folder, filter="data")
    # The archive leaves out the figures, without which the project skips its replication page.
    for path in map(folder.joinpath, runpy.run_path(str(folder / "dodo.py"))["WRITTEN"]):
        if path.suffix == ".png":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    return folder


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def breaks(name, old, new):
    """The ways in which a call or a lookup that suited `old` fails on `new`."""
    found = []
    was, now = old.get("parameters", []), new.get("parameters", [])
    for position, (parameter, kind, default) in enumerate(was):
        rivals = now if kind in ("KEYWORD_ONLY", "VAR_KEYWORD") else now[position : position + 1]
        if not any(r[:2] == [parameter, kind] and default in ("required", r[2]) for r in rivals):
            found.append(f"{name} lost or changed {parameter}")
    known = {parameter for parameter, _, _ in was}
    found += [
        f"{name} now needs {parameter}"
        for parameter, kind, default in now
        if "parameters" in old and parameter not in known
        if default == "required" and not kind.startswith("VAR")
    ]
    for member, described in old.get("members", {}).items():
        if member in new.get("members", {}):
            found += breaks(f"{name}.{member}", described, new["members"][member])
        else:
            found.append(f"{name} lost {member}")
    return found


def test_every_released_name_takes_its_released_arguments(release):
    found = []
    for key, old in recorded(release, "python").items():
        module, name = key.split(":")
        found += breaks(key, old, describe(getattr(importlib.import_module(module), name)))
    assert found == []


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda net, gap=1, method="auto", *, seed=0, more=0: 0, False),
        (lambda net, *, seed=0: 0, True),
        (lambda net, gap=1: 0, True),
        (lambda net, gap=2, *, seed=0: 0, True),
        (lambda net, method="auto", gap=1, *, seed=0: 0, True),
        (lambda net, gap=1, *, seed=0, needed: 0, True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(later, broken):
    assert bool(breaks("f", describe(lambda net, gap=1, *, seed=0: 0), describe(later))) == broken


def test_every_released_flag_and_method_name_remains(release):
    now = flags()
    for command, old in recorded(release, "command")["flags"].items():
        assert old.items() <= now[command].items()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_released_json_field_remains(release, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = recorded(release, "command")["fields"].get(command, [])
    assert set(old) <= json_fields(answer(command, release / "network"))


@pytest.mark.parametrize("name", ["network", "network.xlsx"])
def test_a_released_file_opens_whole_and_gives_the_same_numbers(release, name):
    old = recorded(release, "command")
    assert rm.read_network(release / name) == rm.read_network(release / "network")
    assert rm.bounds.cdlp(rm.read_network(release / name)).value == pytest.approx(old["cdlp"])
    means = {row["policy"]: row["mean"] for row in answer("simulate", release / name)["policies"]}
    assert means == pytest.approx(old["means"])


def doit(project, *words):
    environment = os.environ | {"RMLIB_PROGRESS": "0"}
    done = subprocess.run(
        [sys.executable, "-m", "doit", *words],
        cwd=project, env=environment, capture_output=True, text=True, timeout=900,
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_released_project_rebuilds_its_table(project):
    table = project / "data/results/tree_structure/table03.csv"
    saved = table.read_bytes()
    table.unlink()
    doit(project, "results:tree_structure_sales_based")
    assert table.read_bytes() == saved


def test_a_released_project_runs_its_notebooks(project):
    doit(project, *(f"quick:{name}" for name in OLD_NOTEBOOKS))
    assert all((project / f"build/quick/notebooks/{n}.ipynb").exists() for n in OLD_NOTEBOOKS)
