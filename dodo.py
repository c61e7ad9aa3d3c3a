"""Which notebook writes which result. Run it with ./run; list the tasks with ./run list --all."""

from pathlib import Path

from rmlib.instances import REAL_SIZES, printed_cases, topaloglu_at_hand
from rmlib.study import SavedComparison
from rmlib.study.pipeline import Job, default_tasks, numbered

DOIT_CONFIG = {"default_tasks": ["results"], "verbosity": 2, "backend": "sqlite3"}

PARALLEL, SMALL, HUB, CYCLE = "parallel_flights", "small_network", "hub_and_spoke", "cycle_flights"
PRINTED = [PARALLEL, SMALL, HUB, CYCLE]
ALPHAS = [case["alpha"] for case in printed_cases(PARALLEL, v0_count=1)]
OPTIMAL_PRICES = "notebooks/column_generation/optimal_prices.py"
TABLE_CELLS = "notebooks/column_generation/table_cells.py"
SECOND_SIMULATOR = [
    TABLE_CELLS,
    "notebooks/column_generation/plain_simulator.py",
    "notebooks/column_generation/simulator_kernels.py",
]
SIMULATED = [PARALLEL, SMALL, HUB]
# The variants read the verdicts, but only the tables tell doit which jobs must come first.
SIMULATED_TABLES = [
    f"data/results/column_generation/table{table:02d}{kind}.csv"
    for table in (2, 3, 5, 6, 9, 10)
    for kind in ("", ".verdicts")
]
CERTIFIED = ["hotel_14", "airline_40", "hotel_365", "airline_600"]
VERSIONS = "notebooks/benchmark/versions.py"


def job(notebook, seconds, tables, figures=(), *, name="", networks=(), reads=(), **parameters):
    """`notebook` is TOPIC/NAME. A table is a printed one's number, or a name of our own."""
    topic = notebook.split("/")[0]
    folder = "data/benchmark" if topic == "benchmark" else f"data/results/{topic}"
    stems = [f"table{table:02d}" if isinstance(table, int) else table for table in tables]
    published = [] if topic in ("benchmark", "beyond") else [f"data/published/{topic}"]
    return Job(
        name or notebook.replace("/", "_").removeprefix("benchmark_").removeprefix("beyond_"),
        f"notebooks/{notebook}.ipynb",
        parameters,
        inputs=[*(f"data/instances/{network}" for network in networks), *published, *reads],
        outputs=[f"{folder}/{stem}.csv" for stem in stems]
        + [f"figures/{topic}/{figure}.{kind}" for figure in figures for kind in ("png", "pdf")],
        seconds=seconds,
    )


# fmt: off
RESULTS = [
    *(
        job("column_generation/revenues", seconds,
            [table, table + 1, f"paired_gaps_{net}", f"rcdlp_{net}", f"load_definitions_{net}"],
            [f"revenues_{net}"], name=f"column_generation_{net}", networks=[net],
            reads=[TABLE_CELLS], network=net, alphas=ALPHAS, streams=streams)
        for net, table, streams, seconds in
        [(PARALLEL, 2, 2000, 15), (SMALL, 5, 2000, 29), (HUB, 9, 500, 12)]
    ),
    job("column_generation/run_times", 13, [7, 11], networks=PRINTED, alphas=ALPHAS, repeats=3),
    job("column_generation/iterations", 9, ["iterations"], ["figure03", "figure05"],
        networks=PRINTED, alphas=ALPHAS),
    job("column_generation/hub_ropt", 20, ["hub_ropt"], networks=[HUB], alphas=ALPHAS, streams=150),
    job("column_generation/price_ranges", 8, ["price_ranges"], networks=PRINTED,
        reads=[OPTIMAL_PRICES], alphas=ALPHAS),
    job("column_generation/anomaly", 5, ["anomaly"], networks=[SMALL], reads=SECOND_SIMULATOR),
    job("column_generation/greedy", 25, ["greedy"], networks=SIMULATED,
        reads=[*SECOND_SIMULATOR, *SIMULATED_TABLES], examples=SIMULATED, alphas=ALPHAS),
    job("column_generation/variants", 97, ["variants"], ["tie_rule"], networks=SIMULATED,
        reads=[OPTIMAL_PRICES, *SECOND_SIMULATOR, *SIMULATED_TABLES],
        examples=SIMULATED, alphas=ALPHAS),

    *(
        job("randomized_lp/revenues", seconds,
            [table, f"errors_{family}", f"misprints_{family}"], name=f"randomized_lp_{family}",
            family=family, sizes=sizes, horizons=[200, 400], streams=200, workers=None)
        for family, table, sizes, seconds in [("parallel", 1, [6, 8], 33), ("hub", 2, [4, 6], 44)]
    ),
    job("randomized_lp/ties", 25, ["tie_rules", "sensitivity_parallel", "sensitivity_hub"],
        ["gaps_parallel", "gaps_hub"], sizes={"parallel": [6, 8], "hub": [4, 6]},
        horizons=[200, 400], load_factors=[1.0, 1.2, 1.6, 2.0], batches=6, streams=2, workers=None),
    job("randomized_lp/scaling", 5, ["scaling"], ["scaling"]),
    job("randomized_lp/run_times", 7, [3], repeats=3),

    *(
        job("product_cuts/bounds", seconds, [table, table + 1], [f"bounds_{net}"],
            name=f"product_cuts_{net}", networks=[net], network=net, alphas=ALPHAS,
            samples=samples)
        for net, table, samples, seconds in
        [(PARALLEL, 3, 500, 31), (SMALL, 7, 300, 19), (HUB, 11, 300, 23)]
    ),
    job("product_cuts/run_times", 11, [13], networks=[HUB], alphas=ALPHAS, repeats=3),
    job("product_cuts/demand_draws", 12, ["demand_draws"], networks=PRINTED,
        alphas=[0.6, 1.0, 1.4], samples=300),
    job("product_cuts/pairs_only", 8, ["pairs_only"], networks=[PARALLEL], alphas=ALPHAS),

    job("tree_structure/structure", 6, [1, "merged_schedules"],
        ["intersection_graphs", "merged_schedule"], networks=[PARALLEL, CYCLE]),
    job("tree_structure/sales_based", 6, [3], ["sales_based"], networks=[PARALLEL]),
    job("tree_structure/cycle_cuts", 6, [6], ["cycle_cuts"], networks=[CYCLE], alphas=ALPHAS),
    job("tree_structure/two_hubs", 33, [9, 10, 11, 12, 13], alphas=[*ALPHAS, 1.6], v0s=[1, 2, 4]),
    job("tree_structure/two_hubs_gaps", 25, ["two_hubs_draws", "two_hubs_explanations"],
        ["two_hubs_gaps"], draws=10, v0s=[1, 2, 4], probe_draws=4, workers=None),
    job("tree_structure/two_hubs_candidate", 12, ["two_hubs_candidate"], ["two_hubs_candidate"],
        networks=[PARALLEL], draws=5),
    job("tree_structure/gap_closed", 22, ["gap_closed"], ["gap_closed"], networks=[CYCLE], draws=3),

    *(
        job("weak_affine/bounds", seconds,
            [table, table + 1, f"shares_{family}", f"mean_gaps_{family}"],
            [f"gap_closed_{family}", f"bid_prices_{family}"], name=f"weak_affine_{family}",
            family=family, sizes=[4, 6, 8], affine_gaps=gaps, workers=None)
        for family, table, gaps, seconds in
        [("parallel", 1, [1e-5] * 3, 25), ("hub", 3, [1e-4, 1e-3, 1e-3], 72)]
    ),
    job("weak_affine/no_purchase", 20, ["no_purchase"], ["no_purchase"],
        reads=[f"data/results/weak_affine/table{table:02d}.csv" for table in (1, 3, 4)],
        printed_tables=[1, 3, 4], sizes=[4, 6], workers=None),
    job("weak_affine/run_times", 34, [5, "run_time_values"],
        sizes=[[6, 200], [8, 200], [10, 200], [12, 200], [6, 100], [6, 300], [6, 400]]),
    job("weak_affine/untested", 49, ["overlap", "policies"], ["overlap", "policies"],
        networks=[PARALLEL], alphas=ALPHAS, policy_alphas=[0.6, 0.8, 1.0],
        load_factors=[1.0, 1.2, 1.6], streams=2000, workers=None),

    job("beyond/pairwise_prices", 44, ["pairwise_prices"], draws=4),
    job("beyond/small_networks", 90, ["small_networks", "small_networks_means"], draws=10),
    job("beyond/leaderboard", 400,
        [f"leaderboard{part}"
         for part in ("", "_means", "_gains", "_best", "_real_sizes", "_practice")],
        ["leaderboard", "leaderboard_bounds", "policies"],
        networks=PRINTED, alphas=ALPHAS, v0_count=3, streams=250, real_streams=500,
        examples=[PARALLEL, CYCLE, SMALL, HUB],
        real_sizes={name: ["real_size", name] for name in ("hotel_14", "airline_40")}),
]

BENCHMARKS = [
    job("benchmark/cdlp", 40, ["cdlp", "cdlp_totals"], networks=[HUB], alphas=ALPHAS),
    job("benchmark/scale", 60, ["scale", "scale_published"],
        spokes=[4, 14, 32], compared_spokes=4, time_limit=30),
    job("benchmark/simulator", 45, ["value_table", "simulator"], networks=[HUB],
        alpha=1.0, streams=[2000, 20000]),
    job("benchmark/own_policies", 25, ["batch_policies", "environment"],
        networks=[SMALL, PARALLEL], streams=2000, environments=[100, 2000], repeats=5),
    job("benchmark/optimum", 50, ["optimum"], networks=[PARALLEL], alphas=[0.6, 1.0, 1.4]),
    job("benchmark/fares", 20, ["fares"], fares=[4, 20, 40, 80], streams=1000, repeats=3),
    job("benchmark/choice_models", 40, ["choice_models"], products=100, streams=50),
    job("benchmark/weak_affine", 65, ["weak_affine"], spokes=12, repeats=1),
    job("benchmark/workers", 45, ["workers"], networks=[HUB],
        cases=12, samples=2000, streams=12000),
    job("benchmark/reading", 30, ["reading"], products=[12500, 50000]),
    job("benchmark/real_size", 190, ["real_size", "tenfold", "own_clock", "nested_limits"],
        names=list(REAL_SIZES),
        nested=["hotel_14", "airline_40", "hotel_365", "airline_600"], nested_streams=40,
        tenfold={"hotel_365": ["hotel", 3650, 300], "airline_600": ["airline", 50, 60]},
        both_clocks=["hotel_14", "airline_40"], streams=400, paired_streams=4000),
    job("benchmark/estimate", 260, ["coverage", "rare_coverage", "widening"], runs=400, streams=100,
        rare_runs=150, rare_streams=[100, 2000], real_sizes=list(REAL_SIZES), real_streams=400,
        both_clocks=["hotel_14", "airline_40"], paired_streams=4000),
    job("benchmark/report", 600, ["report"], networks=[CYCLE, HUB],
        warm_up=[["hotel", 5, 30]], reads=[VERSIONS], release="87985f6",
        shuffled=CERTIFIED, compared=CERTIFIED,
        calls={"hub_and_spoke(0.6, (1, 5))": [HUB, 0.6, [1, 5]]}
        | {name: ["real_size", name] for name in [*CERTIFIED, "airline_200_curves"]}),
    job("benchmark/report", 300, ["overbooking"], name="overbooking", networks=[CYCLE],
        table="overbooking", warm_up=[["hotel", 5, 30], ["real_size", "hotel_14_cancellations"]],
        reads=[VERSIONS],
        calls={name: ["real_size", name] for hotel in ("hotel_14", "hotel_365")
               for name in (hotel, f"{hotel}_cancellations")}),
    job("benchmark/threads", 100, ["threads"], networks=[HUB], reads=[VERSIONS],
        release="8833312", streams=2000, turns=2),
    job("benchmark/first_run", 90, ["first_run"], reads=[VERSIONS],
        release="87985f6", command=["report", "--overwrite"]),
]
# fmt: on

# Files, not folders: before a first run there are no results to list. The notebooks and the data
# stand in for the claims and verdicts beside each table.
WRITTEN = [path for result in RESULTS for path in result.outputs]
REPLICATION = Job(
    "replication",
    "notebooks/replication.ipynb",
    inputs=[
        *WRITTEN,
        *sorted({result.notebook for result in RESULTS}),
        "data/instances",
        "data/published",
        "dodo.py",
        "notebooks/replication.md.jinja",
        "notebooks/replication.toml",
    ],
    outputs=[
        "docs/replication.md",
        *sorted({f"docs/replication/{Path(path).parent.name}.md" for path in WRITTEN}),
        "data/results/verdicts.csv",
        *(path.replace(".csv", ".tex") for path in WRITTEN if "/table" in path),
    ],
)

PERFORMANCE = Job(
    "performance",
    "notebooks/benchmark/performance.ipynb",
    inputs=[
        *(path for benchmark in BENCHMARKS for path in benchmark.outputs),
        "notebooks/benchmark/performance.md.jinja",
    ],
    outputs=["docs/performance.md"],
)

# Those of Topaloglu's instances that are at hand.
PUBLIC = Job(
    "instances",
    "notebooks/beyond/public_instances.ipynb",
    parameters={"instances": None, "streams": 10000},
    outputs=[f"data/benchmark/public_{name}.csv" for name in ("bounds", "revenues")],
)


def is_timed(result):
    """A job that times something must run alone."""
    return result.name.endswith(("run_times", "two_hubs", "gap_closed"))


TABLES = sorted(Path(path) for path in WRITTEN if "/table" in path)
PAPERS = [result for result in RESULTS if set(TABLES) & set(map(Path, result.outputs))]
# Long before short, so that jobs side by side end together.
IN_ORDER = sorted(RESULTS, key=lambda each: (is_timed(each), each not in PAPERS, -each.seconds))


def task_results():
    """Rebuild the tables and figures that are out of date, and the report."""
    yield from numbered(result.task() for result in [*IN_ORDER, REPLICATION])


def list_verdicts():
    for table in TABLES:
        paper, number = table.parent.name, int(table.stem.removeprefix("table"))
        print(f"{table.as_posix():<44}{SavedComparison.read(paper, number).verdict}")


def task_papers():
    """Rebuild the five papers' tables alone, and list their verdicts."""
    return {"actions": [list_verdicts], "task_dep": [f"results:{each.name}" for each in PAPERS]}


def task_untimed():
    """Rebuild only the jobs that time nothing, which ./run takes two at a time."""
    longest = max(RESULTS, key=lambda result: result.seconds)
    order = sorted(IN_ORDER, key=lambda result: result is not longest)
    for name, wanted in (("results", RESULTS), ("papers", PAPERS)):
        jobs = [f"results:{each.name}" for each in order if each in wanted and not is_timed(each)]
        yield {"name": name, "actions": None, "task_dep": jobs}


def task_benchmark():
    """Time the methods side by side on this machine."""
    yield from numbered([*(each.task(always=True) for each in BENCHMARKS), PERFORMANCE.task()])


def task_public():
    """Compare with the published figures of those public instances that are at hand."""
    yield PUBLIC.task(always=True)


def task_quick():
    """Run every notebook at its small defaults, leaving the results alone."""
    # A few notebooks read saved results, which a new project does not have yet.
    jobs = [*RESULTS, REPLICATION, PERFORMANCE]
    skip = [each.notebook for each in jobs if not all(Path(p).exists() for p in each.inputs)]
    skip += [] if topaloglu_at_hand() else [PUBLIC.notebook]
    yield from numbered(default_tasks("notebooks", store=False, skip=skip))


def task_refresh():
    """Run a notebook with its defaults and store the outputs in it."""
    yield from default_tasks("notebooks", store=True)
