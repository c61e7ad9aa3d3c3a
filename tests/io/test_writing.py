from pathlib import Path

import pytest
from helpers import random_network

import rmlib as rm

FILES = ["arrivals.csv", "preferences.csv", "products.csv", "resources.csv", "segments.csv"]


def single(name="a", rate=0.5, periods=4, choice=None):
    segment = rm.Segment(choice or rm.MNL({name: 1.125}), rate)
    return rm.Network({name: 2}, {name: (1.001, [name])}, {name: segment}, periods)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def round_trip(net, tmp_path):
    rm.write_network(net, tmp_path / "deep" / "net")
    return rm.read_network(tmp_path / "deep" / "net")


@pytest.mark.parametrize("seed", range(25))
def test_random_networks_come_back_exactly(seed, tmp_path):
    net = random_network(seed)
    assert round_trip(net, tmp_path) == net


@pytest.mark.parametrize(
    "name",
    ["007", "NA", "1e5", "a,b", "a;b", 'say "hi"', '"', "a\nb", "a\rb", "a\tb", "東京", "segment"],
)
def test_names_stay_text(name, tmp_path):
    assert round_trip(single(name), tmp_path) == single(name)


@pytest.mark.parametrize("rate", [0, [0.5, 0, 0, 0], [0, 0, 0.5, 0], [0, 1, 0, 5e-324]])
def test_empty_periods_keep_the_horizon(rate, tmp_path):
    copy = round_trip(single(rate=rate), tmp_path)
    assert copy.periods == 4
    assert copy == single(rate=rate)


def test_a_segment_may_consider_nothing(tmp_path):
    assert round_trip(single(choice=rm.MNL({})), tmp_path) == single(choice=rm.MNL({}))


def test_frames_hold_the_five_tables(expected, clean):
    frames = rm.to_frames(expected)
    assert {name: ",".join(frame) for name, frame in frames.items()} == {
        name: text.splitlines()[0] for name, text in clean.items()
    }
    assert frames["products"].to_numpy().tolist()[1] == ["Café flex", 450.5, "Zürich+Noon"]
    assert frames["arrivals"].to_numpy().tolist() == [["NA", 1, 10, 0.25], ["Leisure", 6, 20, 0.5]]


def test_files_are_what_a_person_would_type(expected, clean, tmp_path):
    rm.write_network(expected, tmp_path)
    assert contents(tmp_path) == {f"{name}.csv": text.encode() for name, text in clean.items()}


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / "Products.CSV").write_text("mine")
    (tmp_path / "notes.txt").write_text("keep")
    with pytest.raises(rm.InputError, match="overwrite=True"):
        rm.write_network(single(), tmp_path)
    with pytest.raises(rm.InputError, match="overwrite is 'no'"):
        rm.write_network(single(), tmp_path, overwrite="no")
    with pytest.raises(rm.InputError, match="names a file"):
        rm.write_network(single(), tmp_path / "notes.txt", overwrite=True)
    assert contents(tmp_path) == {"Products.CSV": b"mine", "notes.txt": b"keep"}
    rm.write_network(single(), tmp_path, overwrite=True)
    assert sorted(contents(tmp_path)) == sorted([*FILES, "notes.txt"])
    assert rm.read_network(tmp_path) == single()


@pytest.mark.parametrize("failing_move", range(10))
@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_overwrite_leaves_the_old_tables(failing_move, failure, tmp_path, monkeypatch):
    rm.write_network(single("old"), tmp_path)
    before = contents(tmp_path)
    rename, calls = Path.rename, iter(range(100))

    def flaky(source, target):
        if next(calls) == failing_move:
            raise failure
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(rm.InputError if failure is OSError else failure):
        rm.write_network(single("new"), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("net", "phrase"),
    [
        (
            single(choice=rm.Tabulated({"a": {"a": 0.5}})),
            "Segment 'a' does not choose by the logit",
        ),
        (single("\ud800"), "cannot be written"),
        ("folder", "Expected a network"),
    ],
)
def test_a_refusal_leaves_nothing(net, phrase, tmp_path):
    with pytest.raises(rm.InputError, match=phrase):
        rm.write_network(net, tmp_path / "net")
    assert contents(tmp_path) == {}
