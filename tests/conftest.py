import gc
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

# What `./run test -m quick` and `./run oldest` run: each layer's own logic, and a use of every
# dependency.
QUICK = """
    bounds/test_cdlp.py bounds/test_booking_curves.py bounds/test_price_ranges.py
    bounds/test_sdcp.py formulations/test_amending.py practice/estimation/test_logs.py instances
    io/checks io/test_cases.py model policies/test_contest.py recursions/test_resource_values.py
    display/test_lettering.py
    simulation/test_lookup.py solving/test_highs.py test_dependencies.py test_methods.py
""".split()  # noqa: SIM905
# What `-m "not slow"` leaves out besides the notebooks, by the start of its name.
SLOW = tuple(
    """
    test_package.py release/test_projects.py::test_a_released study/pipeline/test_jobs.py
    cli/test_process.py compiled/test_kernel_cache.py solving/test_cluster.py
    solving/test_workers.py simulation/test_intervals.py bounds/test_magnitudes.py
    test_docs.py::test_the_examples_run test_docs.py::test_the_command_page_has_every_json_field
    test_dependencies.py::test_the_readmes_steps test_methods.py::test_a_new_bound_and_policy
    test_overbooking.py::test_best_loses test_overbooking.py::test_the_hotel
    test_overbooking.py::test_the_simulator_agrees
    test_sale_windows.py::test_every_method test_choice_models.py::test_a_model_agrees
    practice/controls/test_controls.py::test_the_starters_files
    release/test_release.py::test_a_released_command
    simulation/test_streams.py::test_the_paired_interval simulation/test_streams.py::test_means
    simulation/test_exact.py::test_parallel_flights study/pipeline/test_init.py::test_an_edited
    """.split()  # noqa: SIM905
)
TESTS = Path(__file__).parent


# No test may download from the real host: this port is closed.
os.environ["RMLIB_PUBLIC_URL"] = "http://127.0.0.1:1"
# At its usual pace the collector spends long on the compiler's objects, and on pytest's own.
gc.set_threshold(100_000)


def pytest_configure():
    """A shell's background job ignores SIGINT, and so would every child that a test interrupts.

    A child inherits an ignored signal, but gets the default for one that its parent handles.
    """
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_itemcollected(item):
    if any(item.path.is_relative_to(TESTS / part) for part in QUICK):
        item.add_marker("quick")
    if item.nodeid.removeprefix("tests/").startswith(SLOW):
        item.add_marker("slow")


@pytest.fixture
def lend_kernels():
    """Let a copy of the package, with a cache of its own, use what this one has compiled.

    numba files machine code under the path of its source. rmlib's digest still guards each folder.
    """
    from numba.core.caching import _CacheLocator
    from platformdirs import user_cache_dir

    from rmlib.project import PACKAGE

    ours = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("rmlib")).absolute()
    name = _CacheLocator.get_suitable_cache_subpath

    def lend(copy, cache):
        for file in PACKAGE.rglob("__init__.py"):
            for folder in ours.glob(f"*/*/{name(file)}"):
                link = cache / folder.parent.relative_to(ours)
                link.mkdir(parents=True, exist_ok=True)
                (link / name(copy / file.relative_to(PACKAGE))).symlink_to(folder)

    return lend


@pytest.fixture(scope="session")
def public():
    """The folder of other people's benchmark instances, which the project does not ship."""
    folder = os.environ.get("RMLIB_PUBLIC")
    if not folder:
        pytest.skip("set RMLIB_PUBLIC to the folder of public benchmark instances")
    if not Path(folder).is_dir():
        pytest.fail(f"RMLIB_PUBLIC is {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture
def terminal():
    """Run a command whose stderr alone is a terminal, and give each line that it drew there."""
    termios = pytest.importorskip("termios")

    def run(command, columns):
        screen, stderr = os.openpty()
        termios.tcsetwinsize(stderr, (24, columns))
        drawn = b""
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr) as process:
            os.close(stderr)
            with suppress(OSError):  # how Linux says that the other end has closed
                while part := os.read(screen, 4096):
                    drawn += part
        os.close(screen)
        assert process.returncode == 0, drawn.decode()
        return drawn.decode().splitlines()

    return run
