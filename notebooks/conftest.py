"""Keeps what is not a result out of the outputs that nbval compares."""

import os

# On a new machine this builds the font cache, which would otherwise announce itself in a cell.
import matplotlib.font_manager  # noqa: F401
import pytest

os.environ["RMLIB_PROGRESS"] = "0"


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.name == "public_instances.ipynb" and not os.environ.get("RMLIB_PUBLIC"):
            item.add_marker(pytest.mark.skip("set RMLIB_PUBLIC to the folder of public instances"))
