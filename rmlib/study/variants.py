"""Variants of a paper's method, and the label that they earn a cell that differs.

    shown         a variant reproduces the cell, by the same rule of a match as the table
    candidate     none does, but the print lies between our value and a variant's, or
                  deviations.csv records a suspected cause
    unexplained   neither

A variant stands beside the paper's own method. It never changes a cell's verdict.
"""

import pandas as pd

from rmlib.errors import InputError
from rmlib.study.comparison import Comparison

CELL_LABELS = ("shown", "candidate", "unexplained")
SUSPECTED = ("misprint", "different draw", "method")  # the kinds of record that make a candidate
CELL = ["table", "row", "column"]
TRIAL = [*CELL, "variant", "searched", "ours", "published", "tolerance", "verdict"]


def trial(variant: str, comparison: Comparison, *, searched: bool) -> pd.DataFrame:
    """The cells that a named variant computed, each with its verdict, for `Output.variants`.

    `searched` is False only if the paper states the variant, or it was fixed before looking at
    the print.

    >>> def solve(alpha, v0):
    ...     return {"CDLP": rm.bounds.sdcp(rm.instances.parallel_flights(alpha, v0), "all").value}
    >>> ours = study.run_cases(solve, study.grid(alpha=[0.6], v0=[(1, 5, 5, 1)]), workers=1)
    >>> comparison = study.compare(ours, "product_cuts", 3, study.Deterministic())
    >>> study.trial("SDCP+ for the CDLP", comparison, searched=False)["verdict"].tolist()
    ['match']
    """
    cells = comparison.cells[comparison.cells["verdict"].isin(["match", "differs"])]
    if cells.empty:
        raise InputError(
            f"The variant {variant!r} has no cell that could match. Compare it with printed "
            "cells, as Deterministic or Sampled."
        )
    return cells.assign(table=comparison.number, variant=variant, searched=searched)[TRIAL]


def labelled(cells: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """The cells with their `label`, the `variant` behind it, and how many were `tried`.

    Of several variants that fit a cell, the one named is that which reproduces the most cells.
    """
    successes = trials.loc[trials["verdict"] == "match", "variant"].value_counts()
    ranked = trials.assign(rank=-trials["variant"].map(successes).fillna(0))
    by_cell = dict(list(ranked.sort_values(["rank", "variant"]).groupby(CELL)))
    rows = []
    for cell in cells.itertuples():
        if cell.verdict != "differs":
            rows.append(("", "", 0))
            continue
        tried = by_cell.get((cell.table, cell.row, cell.column), trials[:0])
        matching = tried.loc[tried["verdict"] == "match", "variant"]
        beyond = (tried["ours"] - cell.published) * (cell.ours - cell.published) < 0
        if len(matching):
            label, variant = "shown", matching.iloc[0]
        elif beyond.any():
            label, variant = "candidate", tried.loc[beyond, "variant"].iloc[0]
        else:
            label, variant = "candidate" if cell.cause in SUSPECTED else "unexplained", ""
        rows.append((label, variant, len(tried)))
    return cells.join(pd.DataFrame(rows, cells.index, ["label", "variant", "tried"]))


def summary(trials: pd.DataFrame) -> pd.DataFrame:
    """By variant: whether it was searched for, the cells that it computed, and those that match."""
    judged = trials.assign(matches=trials["verdict"] == "match").groupby("variant", sort=False)
    return judged.agg(
        searched=("searched", "any"), cells=("matches", "size"), matching=("matches", "sum")
    )
