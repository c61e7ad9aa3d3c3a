import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public():
    """The folder of other people's benchmark instances, which the project does not ship."""
    folder = os.environ.get("RMLIB_PUBLIC")
    if not folder:
        pytest.skip("set RMLIB_PUBLIC to the folder of public benchmark instances")
    if not Path(folder).is_dir():
        pytest.fail(f"RMLIB_PUBLIC is {folder}, which is not a folder")
    return Path(folder)
