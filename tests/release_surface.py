"""What a program can rely on in the installed rmlib, as plain data.

`python tests/release_surface.py tests/release/COMMIT`, run at a release, records it there for
`tests/release/test_release.py` to hold every later version to.
"""

import dataclasses
import importlib
import inspect
import json
import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import rmlib as rm
from rmlib.cli import app, options

PACKAGES = "bounds cli instances io model policies simulation solving study".split()  # noqa: SIM905
COMMANDS = {
    "example": ["example", "new.xlsx"],
    "check": ["check", "{network}"],
    "bound": ["bound", "{network}", "-m", "cdlp", "-m", "sblp"],
    "simulate": ["simulate", "{network}", "-p", "schedule", "-p", "offer-all", "--streams", "20"],
    "report": ["report", "{network}", "-p", "schedule", "--streams", "20", "-o", "page.html"],
    "init": ["init", "project"],
    "failure": ["check", "missing"],
}
BY_USERS_NAMES = ("bid_prices", "sales")


def parameters(function):
    """Name, kind and default of each. A default that is no literal counts only as being there."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        literal = isinstance(each.default, str | int | float | tuple | None)
        default = "required" if each.default is each.empty else "optional"
        listed.append([each.name, each.kind.name, repr(each.default) if literal else default])
    return listed


def describe(value):
    if inspect.isroutine(value) and callable(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value):
        return {}
    ours = [base for base in value.__mro__ if base.__module__.startswith("rmlib")]
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    names = {name for base in ours for name in vars(base)} | {field.name for field in fields}
    members = {
        name: describe(getattr(value, name, None)) for name in sorted(names) if name[0] != "_"
    }
    built = any("__init__" in vars(base) or "__new__" in vars(base) for base in ours)
    return {"members": members} | ({"parameters": parameters(value)} if built else {})


def public_names(module):
    if hasattr(module, "__all__"):
        return list(module.__all__)
    defined = re.findall(r"^(?:def |class )?([A-Za-z]\w*)", inspect.getsource(module), re.M)
    return sorted(set(defined) & set(vars(module)))


def modules_imported_by(project):
    """The modules below the packages that a project's `dodo.py` and notebooks import."""
    files = [project / "dodo.py", *(project / "notebooks").rglob("*")]
    text = "\n".join(file.read_text("utf-8") for file in files if file.suffix in (".py", ".ipynb"))
    found = set(re.findall(r"from (rmlib\.\w+\.[\w.]+) import", text))
    for package, names in re.findall(r"from (rmlib\.\w+) import ([\w, ]+)", text):
        exported = importlib.import_module(package).__all__
        found |= {f"{package}.{name}" for name in names.split(", ") if name not in exported}
    return sorted(found)


def flags():
    return {
        name: {" ".join(option.opts): repr(option.default) for option in command.params}
        for name, command in typer.main.get_command(app).commands.items()
    } | {"names": dict.fromkeys([*options.BOUND_NAMES, *options.POLICY_NAMES], "")}


def json_fields(value, path=""):
    if isinstance(value, list):
        return {field for item in value for field in json_fields(item, path)}
    if isinstance(value, dict) and not path.endswith(BY_USERS_NAMES):
        return {f for key, item in value.items() for f in json_fields(item, f"{path}/{key}")}
    return {path}


def answer(command, network):
    """Run in the working directory."""
    words = [word.format(network=network) for word in COMMANDS[command]]
    return json.loads(CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False).stdout)


def record(folder):

    folder.mkdir(parents=True)
    for name in ("network", "network.xlsx"):
        CliRunner().invoke(app, ["example", str(folder / name)], catch_exceptions=False)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        answers = {command: answer(command, folder / "network") for command in COMMANDS}
        project = Path(scratch, "project")
        shutil.copytree(Path(rm.__file__).parents[1] / "data/results", project / "data/results")
        shutil.copytree(Path(rm.__file__).parents[1] / "data/benchmark", project / "data/benchmark")
        for path in project.rglob("*.ipynb"):  # pictures would make the archive ten times as large
            notebook = json.loads(path.read_text("utf-8"))
            for output in (o for cell in notebook["cells"] for o in cell.get("outputs", ())):
                output.get("data", {}).pop("image/png", None)
            path.write_text(json.dumps(notebook), "utf-8")
        shutil.make_archive(folder / "project", "xztar", project, owner="root", group="root")
        deep = modules_imported_by(project)
    names = ["rmlib", *(f"rmlib.{package}" for package in PACKAGES), *deep]
    modules = {name: importlib.import_module(name) for name in names}
    surface = {
        f"{path}:{name}": describe(getattr(module, name))
        for path, module in modules.items()
        for name in public_names(module)
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface.items())
    (folder / "python.json").write_text(f"{{\n{lines}\n}}\n")
    command = {
        "flags": flags(),
        "fields": {name: sorted(json_fields(given)) for name, given in answers.items()},
        "cdlp": answers["bound"]["bounds"][0]["value"],
        "means": {row["policy"]: row["mean"] for row in answers["simulate"]["policies"]},
    }
    (folder / "command.json").write_text(json.dumps(command, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
