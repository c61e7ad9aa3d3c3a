import os

import numpy as np
import pytest

import rmlib as rm
from rmlib import study


def test_the_last_axis_varies_fastest_and_cases_label_the_rows():
    cases = study.grid(alpha=[0.5, 1.0], v0=[(1, 5), [2.0, 0.1]])
    frame = study.run_cases(lambda alpha, v0: {"y": alpha * v0[0]}, cases, workers=1)
    assert list(frame.index) == [(0.5, "1 5"), (0.5, "2 0.1"), (1.0, "1 5"), (1.0, "2 0.1")]
    assert frame["y"].tolist() == [0.5, 1, 1, 2]


def test_a_case_draws_the_same_whatever_the_workers_and_the_other_cases():
    def draw(n, case_seed):
        return {"draw": np.random.default_rng(case_seed).random(), "process": os.getpid()}

    alone = study.run_cases(draw, study.grid(n=[1, 2, 3]), seed=7, workers=1)
    spread = study.run_cases(draw, study.grid(n=[3, 2]), seed=7, workers=2)
    other = study.run_cases(draw, study.grid(n=[1, 2, 3]), seed=8, workers=1)
    assert os.getpid() not in set(spread["process"])
    assert spread["draw"].tolist() == alone["draw"].tolist()[:0:-1]
    assert len({*alone["draw"], *other["draw"]}) == 6


@pytest.mark.parametrize(("setting", "shown"), [("1", True), ("0", False)])
def test_progress_goes_to_stderr_unless_hidden(monkeypatch, capsys, setting, shown):
    monkeypatch.setenv("RMLIB_PROGRESS", setting)
    study.run_cases(lambda n: {"y": n}, study.grid(n=[1, 2]), workers=1)
    assert ("2/2" in capsys.readouterr().err) == shown


def test_a_failure_names_its_case():
    with pytest.raises(ZeroDivisionError, match="'n': 0"):
        study.run_cases(lambda n: {"y": 1 / n}, study.grid(n=[1, 0]), workers=1)


@pytest.mark.parametrize("cases", [[], [{"n": 1}, {"m": 1}], [{"n": 1}, {"n": 1}]])
def test_unusable_cases_are_refused(cases):
    with pytest.raises(rm.InputError):
        study.run_cases(dict, cases, workers=1)
