"""Which notebook writes which result. Run it with ./run; list the tasks with ./run list --all."""

from rmlib.study.pipeline import Job, refresh_tasks

DOIT_CONFIG = {"default_tasks": ["results"], "verbosity": 2, "backend": "sqlite3"}

# Quickest first.
RESULTS = [
    Job(
        f"product_cuts_{network}",
        "notebooks/product_cuts/bounds.ipynb",
        parameters={"network": network},
        inputs=[f"data/instances/{network}", "data/published/product_cuts"],
        outputs=[
            f"data/results/product_cuts/{table}.csv",
            f"figures/product_cuts/bounds_{network}.png",
        ],
    )
    for network, table in [
        ("parallel_flights", "table03"),
        ("small_network", "table07"),
        ("hub_and_spoke", "table11"),
    ]
]

BENCHMARKS = [
    Job(
        "cdlp",
        "notebooks/benchmark/cdlp.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4]},
        inputs=["data/instances/hub_and_spoke"],
        outputs=["data/results/benchmark/cdlp.csv", "data/results/benchmark/cdlp_totals.csv"],
    ),
]


def task_results():
    """Rebuild the tables and figures that are out of date."""
    for job in RESULTS:
        yield job.task()


def task_benchmark():
    """Time the methods side by side on this machine."""
    for job in BENCHMARKS:
        yield job.task(always=True)


def task_refresh():
    """Run a notebook with its defaults and store the outputs in it."""
    yield from refresh_tasks("notebooks")
