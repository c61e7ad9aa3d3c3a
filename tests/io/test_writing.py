import csv
import gzip
import os
import random
from pathlib import Path

import openpyxl
import pytest
from helpers import random_network

import rmlib as rm
from rmlib.io.writing import write_file

pytestmark = pytest.mark.filterwarnings("ignore::rmlib.InputWarning")

FILES = ["arrivals.csv", "preferences.csv", "products.csv", "resources.csv", "segments.csv"]


def single(name="a", rate=0.5, periods=4, choice=None):
    segment = rm.Segment(choice or rm.MNL({name: 1.125}), rate)
    return rm.Network({name: 2}, {name: (1.001, [name])}, {name: segment}, periods)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def round_trip(net, tmp_path):
    """The network read back, which must be the same from a folder, a workbook and frames."""
    copies = [rm.from_frames(rm.to_frames(net))]
    for path in (tmp_path / "deep" / "net", tmp_path / "deep" / "net.xlsx"):
        rm.write_network(net, path)
        copies.append(rm.read_network(path))
    assert copies[0] == copies[1] == copies[2]
    return copies[0]


SIZES = {"airline": (2, 2), "hotel": (3, 10)}
# The counter-example has no logit model, and the others make no network of their own.
NOT_WRITTEN = {"counter_example", "printed_cases", "REAL_SIZES", "real_size", "with_booking_curves"}
NOT_WRITTEN |= {"topaloglu", "topaloglu_at_hand", "topaloglu_published", "with_cancellations"}


@pytest.mark.parametrize("generator", sorted(set(rm.instances.__all__) - NOT_WRITTEN))
def test_generated_networks_come_back_exactly(generator, tmp_path):
    net = getattr(rm.instances, generator)(*SIZES.get(generator, ()))
    assert round_trip(net, tmp_path) == net


@pytest.mark.parametrize("seed", range(10))
def test_nasty_names_and_numbers_come_back_exactly(seed, tmp_path):
    rng = random.Random(seed)
    pieces = [
        *"=+-@'\",;|\t\r\n \x01\x1a\x85\ufeff\uffff<&$%é東😀",
        "e\u0301",
        "_x0041_",
        "_x005F_",
    ]
    pieces += ["007", "1,200", "NA", "#N/A", "TRUE", "1-2", "sep=;", "product", "SUM(A1)"]
    drawn = ("".join(rng.choices(pieces, k=rng.randint(1, 4))).strip() for _ in range(80))
    names = list(dict.fromkeys(filter(None, drawn)))
    legs = [name for name in names if "+" not in name]
    amounts = [1.125, 0.1 + 0.2, 1e-300, 1e22, 123456789.12345679, 1200]
    net = rm.Network(
        dict.fromkeys(legs, 1000),
        {name: (rng.choice(amounts), rng.sample(legs, 2)) for name in names},
        {name: rm.Segment(rm.MNL({name: rng.choice(amounts)}), 1 / 97) for name in names},
        periods=1000,
    )
    assert round_trip(net, tmp_path) == net


@pytest.mark.parametrize("name", ["=SUM(A1)", "-x", "@x", "+x", "'=x", "'s-Hertogenbosch", "a;=1"])
def test_a_spreadsheet_meets_no_formula(name, tmp_path):
    net = rm.Network({"a": 1}, {name: (1, ["a"])}, {name: rm.Segment(rm.MNL({name: 1}), 1)}, 1)
    assert round_trip(net, tmp_path) == net
    for file in (tmp_path / "deep" / "net").iterdir():
        for separator in ",;":
            rows = csv.reader(file.read_text().splitlines(), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell[0] in "=+-@"]
    cell = openpyxl.load_workbook(tmp_path / "deep" / "net.xlsx")["products"]["A2"]
    assert (cell.value, cell.data_type, cell.number_format) == (name, "s", "@")


def test_a_workbook_is_pleasant_to_open(expected, tmp_path):
    rm.write_network(expected, tmp_path / "net.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "net.xlsx")["products"]
    assert list(sheet.values)[1:] == [("007", 800, "Zürich"), ("Café flex", 450.5, "Zürich+Noon")]
    assert (sheet.freeze_panes, sheet["A1"].font.bold) == ("A2", True)
    assert sheet.column_dimensions["C"].width > len("Zürich+Noon")
    assert sheet.column_dimensions["A"].number_format == "@"


def test_a_workbook_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "net.XLSX"
    path.write_text("mine")
    with pytest.raises(rm.InputError, match="overwrite=True"):
        rm.write_network(single(), path)
    assert contents(tmp_path) == {"net.XLSX": b"mine"}
    rm.write_network(single("a\0b"), path, overwrite=True)
    assert rm.read_network(path) == single("a\0b")


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_write_leaves_the_old_file(failure, tmp_path, monkeypatch):
    write_file(tmp_path / "page", b"old", overwrite=False)

    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    for name in ("page", "other"):
        with pytest.raises(rm.InputError if failure is OSError else failure):
            write_file(tmp_path / name, b"new", overwrite=True)
    assert contents(tmp_path) == {"page": b"old"}


def test_a_file_that_appears_during_the_write_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: (tmp_path / "page").write_text("theirs"))
    with pytest.raises(rm.InputError, match="already exists"):
        write_file(tmp_path / "page", b"new", overwrite=False)
    assert contents(tmp_path) == {"page": b"theirs"}


@pytest.mark.parametrize("seed", range(10))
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
    assert contents(tmp_path) == {
        f"{name}.csv": text.encode("ascii" if text.isascii() else "utf-8-sig")
        for name, text in clean.items()
    }


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / "products.csv").write_text("mine")
    (tmp_path / "notes.txt").write_text("keep")
    with pytest.raises(rm.InputError, match="overwrite=True"):
        rm.write_network(single(), tmp_path)
    with pytest.raises(rm.InputError, match="overwrite is 'no'"):
        rm.write_network(single(), tmp_path, overwrite="no")
    with pytest.raises(rm.InputError, match="names a file"):
        rm.write_network(single(), tmp_path / "notes.txt", overwrite=True)
    assert contents(tmp_path) == {"products.csv": b"mine", "notes.txt": b"keep"}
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
        (single("x" * 40_000), "more than 32,767 characters"),
        ("folder", "Expected a network"),
    ],
)
@pytest.mark.parametrize("name", ["net", "net.xlsx"])
def test_a_refusal_leaves_nothing(net, phrase, name, tmp_path):
    with pytest.raises(rm.InputError, match=phrase):
        rm.write_network(net, tmp_path / name)
    assert contents(tmp_path) == {}


def overbooked(name="Flexible", date=3, **timing):
    return rm.Network(
        {"a": rm.Resource(2, date, 1000.125), "b": 4},
        {name: rm.Product(1.001, ["a"], terms=name), "final": (5, ["b"])},
        {"all": rm.Segment(rm.MNL({name: 1, "final": 1}), **timing or {"rate": {(1, 4): 0.5}})},
        cancellations={"unused": [(0, 0, 0)], name: [(0, 1 / 3, 0.125), (45_000, 0.875, 1)]},
        bookings={name: 3, "final": 1},
    )


@pytest.mark.parametrize(
    "net",
    [
        *(overbooked(name) for name in ("Flexible", "Total", "-", "=A1", "007", "2027-03-01")),
        overbooked(date=0),
        overbooked(date=9),
        overbooked().starting(4, booked={}),
        overbooked(date=40, customers={(9, 0): 3}),
        overbooked(date="2027-04-01", customers={("2027-03-01", "2027-03-05"): 3}),
    ],
)
def test_losses_come_back_exactly(net, tmp_path):
    assert round_trip(net, tmp_path) == net


def test_a_hotel_with_cancellations_comes_back_exactly(tmp_path):
    net = rm.instances.real_size("hotel_14_cancellations")
    assert round_trip(net, tmp_path) == net
    assert list(rm.to_frames(net)["resources"]) == ["resource", "capacity", "denied_cost"]


def test_dates_that_are_all_past_come_back(tmp_path):
    segments = {"all": rm.Segment(rm.MNL({"a": 1}), 0.5)}
    net = rm.Network({"a": rm.Resource(2, date=0)}, {"a": (1, ["a"])}, segments, 4)
    assert round_trip(net, tmp_path) == net


def booked_only():
    return single().starting(1, booked={"a": 1})


@pytest.mark.parametrize("old", [overbooked(), booked_only()])
@pytest.mark.parametrize("spelling", ["bookings.csv", "Bookings.csv"])
def test_old_losses_leave_with_their_network(old, spelling, tmp_path):
    rm.write_network(old, tmp_path)
    (tmp_path / "bookings.csv").rename(tmp_path / spelling)
    rm.write_network(old, tmp_path, overwrite=True)
    assert rm.read_network(tmp_path) == old
    rm.write_network(single(), tmp_path, overwrite=True)
    assert sorted(contents(tmp_path)) == FILES


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cancellations.csv", "guest,day\nSmith,3\n"),
        ("bookings.csv", "guest,day\nSmith,3\n"),
        ("bookings.csv", "product,bookings\na,900\n"),
    ],
)
def test_own_files_under_the_new_names_stay(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    rm.write_network(single(), tmp_path)
    rm.write_network(single(periods=5), tmp_path, overwrite=True)
    assert rm.read_network(tmp_path) == single(periods=5)
    before = contents(tmp_path)
    with pytest.raises(rm.InputError, match=f"{name}' is in the way"):
        rm.write_network(overbooked(), tmp_path, overwrite=True)
    assert contents(tmp_path) == before and before[name] == text.encode()


def test_a_file_that_the_new_network_would_read_is_in_the_way(tmp_path):
    rm.write_network(single("b"), tmp_path)
    (tmp_path / "bookings.csv").write_text("product,bookings\na,1\n")
    for net in (single("a"), overbooked().starting(1, booked={})):
        with pytest.raises(rm.InputError, match="read as the network's bookings table"):
            rm.write_network(net, tmp_path, overwrite=True)
    (tmp_path / "cancellations.csv.gz").write_bytes(gzip.compress(b"terms,days_before,lost,refund"))
    with pytest.raises(rm.InputError, match="read as the network's cancellations table"):
        rm.write_network(single("b"), tmp_path, overwrite=True)
