"""Which notebook writes which result. Run it with ./run; list the tasks with ./run list --all."""

import os

from rmlib.study.pipeline import Job, default_tasks, numbered

DOIT_CONFIG = {"default_tasks": ["results"], "verbosity": 2, "backend": "sqlite3"}

# Quickest first.
RESULTS = [
    Job(
        "tree_structure_structure",
        "notebooks/tree_structure/structure.ipynb",
        inputs=[
            "data/instances/cycle_flights",
            "data/instances/parallel_flights",
            "data/published/tree_structure",
        ],
        outputs=[
            "data/results/tree_structure/table01.csv",
            "data/results/tree_structure/merged_schedules.csv",
            "figures/tree_structure/intersection_graphs.png",
            "figures/tree_structure/merged_schedule.png",
        ],
    ),
    Job(
        "tree_structure_sales_based",
        "notebooks/tree_structure/sales_based.ipynb",
        inputs=["data/instances/parallel_flights", "data/published/tree_structure"],
        outputs=[
            "data/results/tree_structure/table03.csv",
            "figures/tree_structure/sales_based.png",
        ],
    ),
    Job(
        "tree_structure_cycle_cuts",
        "notebooks/tree_structure/cycle_cuts.ipynb",
        inputs=["data/instances/cycle_flights", "data/published/tree_structure"],
        outputs=[
            "data/results/tree_structure/table06.csv",
            "figures/tree_structure/cycle_cuts.png",
        ],
    ),
    Job(
        "tree_structure_gap_closed",
        "notebooks/tree_structure/gap_closed.ipynb",
        parameters={"draws": 5},
        inputs=["data/instances/cycle_flights"],
        outputs=[
            "data/results/tree_structure/gap_closed.csv",
            "figures/tree_structure/gap_closed.png",
        ],
    ),
    Job(
        "tree_structure_two_hubs",
        "notebooks/tree_structure/two_hubs.ipynb",
        inputs=["data/published/tree_structure"],
        outputs=[f"data/results/tree_structure/table{table:02}.csv" for table in range(9, 14)],
    ),
    Job(
        "tree_structure_two_hubs_gaps",
        "notebooks/tree_structure/two_hubs_gaps.ipynb",
        parameters={"draws": 10},
        inputs=["data/published/tree_structure"],
        outputs=[
            "data/results/tree_structure/two_hubs_draws.csv",
            "data/results/tree_structure/two_hubs_explanations.csv",
            "figures/tree_structure/two_hubs_gaps.png",
        ],
    ),
    Job(
        "product_cuts_run_times",
        "notebooks/product_cuts/run_times.ipynb",
        inputs=["data/instances/hub_and_spoke", "data/published/product_cuts"],
        outputs=["data/results/product_cuts/table13.csv"],
    ),
    Job(
        "product_cuts_open_points",
        "notebooks/product_cuts/open_points.ipynb",
        inputs=["data/instances", "data/published/product_cuts"],
        outputs=[
            "data/results/product_cuts/cut_loop.csv",
            "data/results/product_cuts/demand_draws.csv",
            "figures/product_cuts/cut_loop.png",
        ],
    ),
    *(
        Job(
            f"product_cuts_{network}",
            "notebooks/product_cuts/bounds.ipynb",
            parameters={"network": network, "samples": samples},
            inputs=[f"data/instances/{network}", "data/published/product_cuts"],
            outputs=[
                f"data/results/product_cuts/table{table:02d}.csv",
                f"data/results/product_cuts/table{table + 1:02d}.csv",
                f"figures/product_cuts/bounds_{network}.png",
            ],
        )
        for network, table, samples in [
            ("small_network", 7, 300),
            ("parallel_flights", 3, 500),
            ("hub_and_spoke", 11, 300),
        ]
    ),
    Job(
        "column_generation_iterations",
        "notebooks/column_generation/iterations.ipynb",
        inputs=["data/instances", "data/published/column_generation"],
        outputs=[
            "data/results/column_generation/iterations.csv",
            "figures/column_generation/figure03.png",
            "figures/column_generation/figure05.png",
        ],
    ),
    Job(
        "column_generation_run_times",
        "notebooks/column_generation/run_times.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4], "repeats": 3},
        inputs=["data/instances", "data/published/column_generation"],
        outputs=[f"data/results/column_generation/table{table:02}.csv" for table in (7, 11)],
    ),
    Job(
        "randomized_lp_run_times",
        "notebooks/randomized_lp/run_times.ipynb",
        inputs=["data/published/randomized_lp"],
        outputs=["data/results/randomized_lp/table03.csv"],
    ),
    *(
        Job(
            f"randomized_lp_{family}",
            "notebooks/randomized_lp/revenues.ipynb",
            parameters={
                "family": family,
                "sizes": sizes,
                "horizons": [200, 400],
                "streams": 200,
                "load_factors": [1.0, 1.2, 1.6, 2.0],
                "study_streams": 100,
            },
            inputs=["data/published/randomized_lp"],
            outputs=[
                f"data/results/randomized_lp/table{table:02d}.csv",
                f"data/results/randomized_lp/errors_{family}.csv",
                f"data/results/randomized_lp/misprints_{family}.csv",
                f"data/results/randomized_lp/sensitivity_{family}.csv",
                f"figures/randomized_lp/gaps_{family}.png",
            ],
        )
        for family, table, sizes in [("parallel", 1, [6, 8]), ("hub", 2, [4, 6])]
    ),
    *(
        Job(
            f"column_generation_{network}",
            "notebooks/column_generation/revenues.ipynb",
            parameters={
                "network": network,
                "alphas": [0.6, 0.8, 1.0, 1.2, 1.4],
                "streams": streams,
            },
            inputs=[f"data/instances/{network}", "data/published/column_generation"],
            outputs=[
                f"data/results/column_generation/table{table:02d}.csv",
                f"data/results/column_generation/table{table + 1:02d}.csv",
                *(
                    f"data/results/column_generation/{name}_{network}.csv"
                    for name in ["paired_gaps", "rcdlp", "load_definitions"]
                ),
                f"figures/column_generation/revenues_{network}.png",
            ],
        )
        for network, table, streams in [
            ("parallel_flights", 2, 2000),
            ("small_network", 5, 2000),
            ("hub_and_spoke", 9, 500),
        ]
    ),
    Job(
        "column_generation_differences",
        "notebooks/column_generation/differences.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4]},
        inputs=[
            "data/instances",
            "data/published/column_generation",
            *(f"data/results/column_generation/table{t:02d}.verdicts.csv" for t in (2, 5, 9)),
        ],
        outputs=[
            "data/results/column_generation/variants.csv",
            "data/results/column_generation/variant_matches.csv",
            "data/results/column_generation/price_ranges.csv",
            "data/results/column_generation/anomaly.csv",
            "figures/column_generation/tie_rule.png",
        ],
    ),
    Job(
        "column_generation_hub_ropt",
        "notebooks/column_generation/hub_ropt.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4], "streams": 500},
        inputs=["data/instances/hub_and_spoke"],
        outputs=["data/results/column_generation/hub_ropt.csv"],
    ),
    *(
        Job(
            f"weak_affine_{family}",
            "notebooks/weak_affine/bounds.ipynb",
            parameters={"family": family, "sizes": [4, 6, 8], "affine_gaps": gaps},
            inputs=["data/published/weak_affine"],
            outputs=[
                f"data/results/weak_affine/table{table:02d}.csv",
                f"data/results/weak_affine/table{table + 1:02d}.csv",
                f"data/results/weak_affine/shares_{family}.csv",
                f"data/results/weak_affine/mean_gaps_{family}.csv",
                f"figures/weak_affine/gap_closed_{family}.png",
                f"figures/weak_affine/bid_prices_{family}.png",
            ],
        )
        for family, table, gaps in [("parallel", 1, [1e-5] * 3), ("hub", 3, [1e-4, 1e-3, 1e-3])]
    ),
    Job(
        "weak_affine_run_times",
        "notebooks/weak_affine/run_times.ipynb",
        parameters={
            "sizes": [[6, 200], [8, 200], [10, 200], [12, 200], [6, 100], [6, 300], [6, 400]]
        },
        inputs=["data/published/weak_affine"],
        outputs=[f"data/results/weak_affine/{name}.csv" for name in ("table05", "run_time_values")],
    ),
    Job(
        "weak_affine_untested",
        "notebooks/weak_affine/untested.ipynb",
        parameters={
            "alphas": [0.6, 0.8, 1.0, 1.2, 1.4],
            "policy_alphas": [0.6, 0.8, 1.0],
            "load_factors": [1.0, 1.2, 1.6],
            "streams": 2000,
        },
        inputs=["data/instances/parallel_flights"],
        outputs=[
            "data/results/weak_affine/overlap.csv",
            "data/results/weak_affine/policies.csv",
            "figures/weak_affine/overlap.png",
            "figures/weak_affine/policies.png",
        ],
    ),
    Job(
        "pairwise_prices",
        "notebooks/beyond/pairwise_prices.ipynb",
        parameters={"draws": 4},
        outputs=["data/results/beyond/pairwise_prices.csv"],
    ),
    Job(
        "leaderboard",
        "notebooks/beyond/leaderboard.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4], "v0_count": 3, "streams": 500},
        inputs=["data/instances"],
        outputs=[
            *(f"data/results/beyond/leaderboard{part}.csv" for part in ("", "_means", "_gains")),
            "figures/beyond/leaderboard.png",
        ],
    ),
]

BENCHMARKS = [
    Job(
        "cdlp",
        "notebooks/benchmark/cdlp.ipynb",
        parameters={"alphas": [0.6, 0.8, 1.0, 1.2, 1.4]},
        inputs=["data/instances/hub_and_spoke"],
        outputs=["data/benchmark/cdlp.csv", "data/benchmark/cdlp_totals.csv"],
    ),
    Job(
        "scale",
        "notebooks/benchmark/scale.ipynb",
        parameters={"spokes": [4, 14, 32], "compared_spokes": 4, "time_limit": 120},
        outputs=["data/benchmark/scale.csv", "data/benchmark/scale_published.csv"],
    ),
    Job(
        "simulator",
        "notebooks/benchmark/simulator.ipynb",
        parameters={"alpha": 1.0, "streams": [2000, 20000]},
        inputs=["data/instances/hub_and_spoke"],
        outputs=["data/benchmark/value_table.csv", "data/benchmark/simulator.csv"],
    ),
    Job(
        "optimum",
        "notebooks/benchmark/optimum.ipynb",
        parameters={"alphas": [0.6, 1.0, 1.4]},
        inputs=["data/instances/parallel_flights"],
        outputs=["data/benchmark/optimum.csv"],
    ),
    Job(
        "weak_affine",
        "notebooks/benchmark/weak_affine.ipynb",
        parameters={"spokes": 12},
        outputs=["data/benchmark/weak_affine.csv"],
    ),
    Job(
        "workers",
        "notebooks/benchmark/workers.ipynb",
        parameters={"cases": 12, "samples": 2000, "streams": 12000},
        inputs=["data/instances/hub_and_spoke"],
        outputs=["data/benchmark/workers.csv"],
    ),
]

# Other people's instances, from the folder that RMLIB_PUBLIC names.
PUBLIC = Job(
    "instances",
    "notebooks/beyond/public_instances.ipynb",
    parameters={"instances": None, "streams": 1000},
    outputs=[f"data/benchmark/public_{name}.csv" for name in ("bounds", "revenues")],
)


def task_results():
    """Rebuild the tables and figures that are out of date."""
    yield from numbered(job.task() for job in RESULTS)


def task_benchmark():
    """Time the methods side by side on this machine."""
    yield from numbered(job.task(always=True) for job in BENCHMARKS)


def task_public():
    """Compare with the published figures of the public instances; needs RMLIB_PUBLIC."""
    yield PUBLIC.task(always=True)


def task_quick():
    """Run every notebook at its small defaults, leaving the results alone."""
    skip = [] if os.environ.get("RMLIB_PUBLIC") else [PUBLIC.notebook]
    yield from numbered(default_tasks("notebooks", store=False, skip=skip))


def task_refresh():
    """Run a notebook with its defaults and store the outputs in it."""
    yield from default_tasks("notebooks", store=True)
