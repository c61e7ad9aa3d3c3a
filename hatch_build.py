"""Adds the notebooks and data to the wheel.

hatch's own `force-include` would also take checkpoints, and copy it all into editable installs.
"""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipProject(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        project = runpy.run_path(str(root / "rmlib" / "project.py"))
        for file in project["shipped_files"](root):
            target = f"{project['WHEEL_FOLDER']}/{file.as_posix()}"
            build_data["force_include"][str(root / file)] = target
