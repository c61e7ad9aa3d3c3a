import os
from pathlib import Path

import pytest

# What `./run test -m quick` runs: each layer's own logic, with no notebook or new process.
QUICK = """
    bounds/choice_based bounds/segment_based/test_sdcp.py estimation/test_logs.py instances
    io/checks io/test_cases.py model policies/test_contest.py recursions/test_resource_values.py
    simulation/test_ladders.py test_methods.py
""".split()  # noqa: SIM905


def pytest_itemcollected(item):
    if any(item.path.is_relative_to(Path(__file__).parent / part) for part in QUICK):
        item.add_marker("quick")


@pytest.fixture(scope="session")
def public():
    """The folder of other people's benchmark instances, which the project does not ship."""
    folder = os.environ.get("RMLIB_PUBLIC")
    if not folder:
        pytest.skip("set RMLIB_PUBLIC to the folder of public benchmark instances")
    if not Path(folder).is_dir():
        pytest.fail(f"RMLIB_PUBLIC is {folder}, which is not a folder")
    return Path(folder)
