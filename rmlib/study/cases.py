"""A grid of cases, and one function run over it on every core or on a cluster."""

import hashlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rmlib.display.tables import key_text
from rmlib.errors import InputError, require_count
from rmlib.solving.workers import as_finished, progress
from rmlib.study.case_cache import CaseCache

Case = Mapping[str, Any]


def grid(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    """Every combination of the axes, the last varying fastest, as in the papers' tables.

    >>> study.grid(alpha=[0.6, 1.0], v0=[1])
    [{'alpha': 0.6, 'v0': 1}, {'alpha': 1.0, 'v0': 1}]
    """
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def run_cases(
    function: Callable[..., Mapping[str, Any]],
    cases: Sequence[Case],
    *,
    seed: int | None = None,
    workers: int | None = None,
    label: str = "cases",
) -> pd.DataFrame:
    """One row per case, indexed by the case, holding the dict that `function(**case)` returns.

    With a `seed`, the function also gets `case_seed`, an integer from the case's own child of
    that seed. It depends on neither the number of workers nor the other cases. Workers are
    spawned processes, one per core by default, or those of the cluster that RMLIB_SCHEDULER names;
    `workers=1` stays in this process. Under the pipeline, an interrupted job skips the cases that
    it had finished.

    >>> def solve(alpha):
    ...     return {"CDLP": rm.bounds.cdlp(rm.instances.parallel_flights(alpha)).value}
    >>> values = study.run_cases(solve, study.grid(alpha=[0.6, 1.0]), workers=1)
    >>> values["CDLP"].round().tolist()
    [56884.0, 79156.0]
    """
    index = _index(cases)
    if seed is not None:
        require_count("seed", seed)
        cases = [{**case, "case_seed": _case_seed(seed, case)} for case in cases]
    cache = CaseCache(function, cases)
    rows = cache.finished()
    left = [position for position in range(len(cases)) if position not in rows]
    tasks = [(cases[position],) for position in left]
    finished = as_finished(partial(_run_case, function), tasks, workers)
    if rows:
        label = f"{label} ({len(rows)} resumed)"
    for task, row in progress(finished, label, len(left)):
        rows[left[task]] = row
        cache.keep(left[task], row)
    return pd.DataFrame([rows[position] for position in range(len(cases))], index=index)


def _index(cases: Sequence[Case]) -> pd.MultiIndex:
    if not cases or not cases[0] or any(case.keys() != cases[0].keys() for case in cases):
        raise InputError("Give one case or more, all dicts with the same keys, as `grid` makes.")
    names = list(cases[0])
    keys = [
        tuple(case[name] if np.isscalar(case[name]) else key_text(case[name]) for name in names)
        for case in cases
    ]
    index = pd.MultiIndex.from_tuples(keys, names=names)
    if index.has_duplicates:
        raise InputError(f"The case {keys[index.duplicated().argmax()]} is repeated. Give it once.")
    return index


def _case_seed(seed: int, case: Case) -> int:
    name = repr(sorted((key, key_text(value)) for key, value in case.items()))
    words = np.frombuffer(hashlib.sha256(name.encode()).digest(), dtype="<u4")
    child = np.random.SeedSequence(seed, spawn_key=words.tolist())
    return int(child.generate_state(1, np.uint64)[0]) >> 1


def _run_case(function: Callable[..., Mapping[str, Any]], case: Case) -> dict[str, Any]:
    try:
        return dict(function(**case))
    except Exception as error:
        error.add_note(f"In the case {dict(case)}")
        raise
