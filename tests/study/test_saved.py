import json

import pandas as pd
import pytest

import rmlib as rm
from rmlib import study
from rmlib.study.output import JOB_VARIABLE
from rmlib.study.saved import SavedComparison


@pytest.fixture
def project(tmp_path, monkeypatch):
    published = tmp_path / "data/published"
    (published / "paper").mkdir(parents=True)
    (published / "paper/table01.csv").write_text("n,A\n1,10.0\n2,25.5\n")
    (published / "deviations.csv").write_text(
        "paper,table,row,column,kind,reason\npaper,1,n=2,A,misprint,Swapped digits.\n"
    )
    job = {"stage": str(tmp_path), "notebook": "study.ipynb", "parameters": {}}
    monkeypatch.setenv(JOB_VARIABLE, json.dumps(job))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def saved(values, kind, claims=None):
    ours = pd.DataFrame({"A": values}, pd.Index([1, 2][: len(values)], name="n"))
    study.Output("paper").comparison(study.compare(ours, "paper", 1, kind), claims)
    return SavedComparison.read("paper", 1)


@pytest.mark.parametrize(
    ("values", "kind", "verdict"),
    [
        ([10, 25.5], study.Deterministic(), "reproduced, 2 of 2 cells"),
        ([10, 52.5], study.Deterministic(), "partly, 1 of 2 cells"),
        ([10], study.Deterministic(), "partly, 1 of 2 cells"),
        ([11, 52.5], study.Deterministic(), "not reproduced, 0 of 2 cells"),
        ([10, 25.5], study.RunTime("theirs"), "run times, not judged"),
    ],
)
def test_the_verdict_counts_the_printed_cells(project, values, kind, verdict):
    assert saved(values, kind).verdict == verdict


def test_a_misprint_is_harmless_only_where_its_cell_matches(project):
    kind = study.Deterministic()
    assert saved([10, 25.5], kind).harmless_misprints == [("n=2", "A", "Swapped digits.")]
    assert saved([10, 52.5], kind).harmless_misprints == []


def test_a_random_instance_is_judged_by_its_claims_and_keeps_a_misprint_apart(project):
    claims = [study.Claim(str(holds), holds) for holds in (True, False, [True, False])]
    found = saved([10, 25.5], study.RandomInstance(), study.judge(*claims))
    assert found.verdict == "random instance: 1 of 3 claims hold, 1 in part"
    assert list(found.cells["cause"]) == ["different draw", "misprint"]


def test_our_row_stands_above_the_print_with_the_cause_and_the_error(project):
    table = saved([12, 52.5], study.Sampled(0.25, 0.25)).beside_the_print()
    assert table.text.to_numpy().tolist() == [
        ["1", "rmlib", "12.0\xa0✗?"],
        ["", "paper", "10.0"],
        ["", "s.e.", "0.25"],
        ["2", "rmlib", "52.5\xa0✗p"],
        ["", "paper", "25.5"],
        ["", "s.e.", "0.25"],
    ]


def test_a_missing_result_names_its_file(project):
    with pytest.raises(rm.InputError, match=r"paper/table01.*dodo\.py"):
        SavedComparison.read("paper", 1)


def test_text_is_written_under_the_pipeline_only(project, monkeypatch):
    study.Output("paper").text("docs/page.md", "± 1\n")
    assert (project / "docs/page.md").read_bytes() == "± 1\n".encode()
    monkeypatch.delenv(JOB_VARIABLE)
    study.Output("paper").text("other.md", "")
    assert not (project / "other.md").exists()


def test_text_stays_inside_the_project(project):
    for path in ("../page.md", str(project / "page.md")):
        with pytest.raises(rm.InputError, match="leaves the project"):
            study.Output("paper").text(path, "")
