"""A real scheduler and real worker processes, all on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import rmlib as rm
from rmlib import study
from rmlib.solving import cluster
from rmlib.solving.workers import SCHEDULER_VARIABLE, spread

distributed = pytest.importorskip("distributed")
PATIENCE = 180  # seconds, for a loaded machine; nothing waits this long when all is well
NET = rm.instances.parallel_flights(0.6)


@contextmanager
def scheduler(**settings):
    # Without a dashboard the scheduler still serves HTTP, so that is bound to loopback too.
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", **settings},
    ) as local:  # fmt: skip
        yield local


@contextmanager
def workers(local, count, prelude="pass"):
    """Worker processes that nothing restarts, by their process ids."""
    command = [
        sys.executable, "-c", f"{prelude}; from distributed.cli.dask_worker import main; main()",
        local.scheduler_address, "--nthreads=1", "--no-nanny", "--no-dashboard",
        "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--memory-limit=0",
    ]  # fmt: skip
    started = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(count)]
    try:
        local.wait_for_workers(count, timeout=PATIENCE)
        yield {process.pid: process for process in started}
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def pair():
    with scheduler() as local, workers(local, 2) as processes:
        yield local, processes


@pytest.fixture
def use(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", PATIENCE)
    return lambda address: monkeypatch.setenv(SCHEDULER_VARIABLE, address)


@pytest.fixture
def processes(pair, use):
    use(pair[0].scheduler_address)
    return pair[1]


@pytest.fixture
def tasks_run(pair):
    """How many tasks the scheduler has seen finish since the test began."""

    def total():
        kinds = pair[0].scheduler.task_prefixes.items()
        return sum(kind.state_counts["memory"] for name, kind in kinds if name.startswith("batch"))

    before = total()
    return lambda: total() - before


@pytest.mark.quick
def test_cases_give_the_numbers_of_one_core_and_both_workers_take_part(processes, tmp_path):
    client = os.getpid()

    def solve(alpha, case_seed):
        (tmp_path / str(os.getpid())).touch()
        end = time.monotonic() + PATIENCE
        while os.getpid() != client and len([*tmp_path.iterdir()]) < 2 and time.monotonic() < end:
            time.sleep(0.02)  # so that a quick worker cannot take every case
        value = rm.bounds.sdcp(rm.instances.parallel_flights(alpha)).value
        draw = np.random.default_rng(case_seed).random()
        return {"value": value, "draw": draw, "process": os.getpid()}

    cases = study.grid(alpha=[0.4, 0.6, 0.8, 1.0, 1.2])
    there, here = (study.run_cases(solve, cases, seed=3, workers=count) for count in (None, 1))
    assert set(there.pop("process")) == set(processes)
    assert set(here.pop("process")) == {client}
    pd.testing.assert_frame_equal(there, here, check_exact=True)


def test_samples_give_the_numbers_of_one_core(processes, tasks_run):
    here = rm.bounds.randomized(NET, rm.bounds.sdcp, 60, 5, workers=1, product_cuts=2)
    assert tasks_run() == 0
    there = rm.bounds.randomized(NET, rm.bounds.sdcp, 60, 5, product_cuts=2)
    assert tasks_run() == 3
    assert there.values.equals(here.values) and there.bid_prices.equals(here.bid_prices)


def test_streams_give_the_numbers_of_one_core(processes, tasks_run):
    policies = {"DCOMP": rm.policies.decomposition(NET)}
    here = rm.simulate(NET, policies, 64, 5, workers=1)
    assert tasks_run() == 0
    there = rm.simulate(NET, policies, 64, 5)
    assert tasks_run() == 16
    for name, part in vars(here).items():
        assert getattr(there, name) is None if part is None else part.equals(getattr(there, name))


def test_work_spread_by_a_worker_stays_in_it(processes, tasks_run):
    def outer():
        return {os.getpid(), *spread(os.getpid, [()] * 3, 2, "inner")}

    for seen in spread(outer, [()] * 4, None, "outer"):
        assert len(seen) == 1 and seen <= set(processes)
    assert tasks_run() == 4


def test_a_failure_names_its_case(processes):
    with pytest.raises(ZeroDivisionError, match="'n': 0"):
        study.run_cases(lambda n: {"y": 1 / n}, study.grid(n=[1, 0]))


def test_workers_with_another_rmlib_are_refused(processes, monkeypatch):
    monkeypatch.setattr(cluster, "library_digest", lambda: "another")
    with pytest.raises(rm.InputError, match=r"rmlib differs.*restart the workers"):
        list(spread(abs, [(1,)], None, "tasks"))


def test_workers_with_other_printed_networks_are_refused(processes, monkeypatch):
    monkeypatch.setattr(cluster, "instances_digest", lambda: "edited")
    with pytest.raises(rm.InputError, match="data/instances differs"):
        list(spread(abs, [(1,)], None, "tasks"))


def test_a_killed_worker_costs_no_result(processes, tmp_path):
    """Leaves the shared cluster with one worker, so it is the last test to use it."""
    mark, table = tmp_path / "victim", np.arange(100_000)  # large enough for joblib to scatter

    def task(table, n):
        if n == 3 and not mark.exists():
            mark.with_suffix(".part").write_text(str(os.getpid()))
            mark.with_suffix(".part").replace(mark)
            time.sleep(PATIENCE)
        return int(table.sum()) + n, os.getpid()

    def kill():
        while not mark.exists():
            time.sleep(0.02)
        processes[int(mark.read_text())].kill()

    threading.Thread(target=kill, daemon=True).start()
    sums, where = zip(*spread(task, [(table, n) for n in range(10)], None, "tasks"), strict=True)
    assert sums == tuple(4_999_950_000 + n for n in range(10))
    (survivor,) = set(processes) - {int(mark.read_text())}
    assert where[3] == survivor
    # A cluster of one thread still does the work itself.
    assert list(spread(os.getpid, [(), ()], None, "tasks")) == [survivor] * 2


def test_a_task_that_ends_its_workers_is_an_error_and_not_a_wait(use):
    with scheduler(allowed_failures=0) as local, workers(local, 1):
        use(local.scheduler_address)
        with pytest.raises(RuntimeError, match="--memory-limit"):
            list(spread(os._exit, [(1,)], None, "tasks"))


def test_no_workers_and_workers_without_rmlib_are_explained(use, monkeypatch):
    with scheduler() as local:
        use(local.scheduler_address)
        monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
        with pytest.raises(rm.InputError, match=r"no worker.*`dask worker tcp://127.0.0.1"):
            list(spread(abs, [(1,)], None, "tasks"))
        monkeypatch.setattr(cluster, "WORKER_SECONDS", PATIENCE)
        with (
            workers(local, 1, "import sys; sys.modules['rmlib'] = None"),
            pytest.raises(rm.InputError, match=r"cannot import.*Install rmlib"),
        ):
            list(spread(abs, [(1,)], None, "tasks"))


def test_an_address_where_nobody_listens_is_explained(use, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        use(f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(rm.InputError, match=r"no Dask scheduler answered.*`dask scheduler`"):
            list(spread(abs, [(1,)], None, "tasks"))
        assert list(spread(abs, [(-1,)], 1, "tasks")) == [1]


@pytest.mark.parametrize("address", ["tpc://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_explained(use, address):
    use(address)
    with pytest.raises(rm.InputError, match="tcp://HOST:8786"):
        list(spread(abs, [(1,)], None, "tasks"))


def test_a_missing_distributed_is_explained(use, monkeypatch):
    use("never reached")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rm.InputError, match="pip install distributed"):
        list(spread(abs, [(1,)], None, "tasks"))
