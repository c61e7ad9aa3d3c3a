"""Networks from DataFrames, and warnings for what is legal but suspicious."""

import numpy as np
import pandas as pd
import pytest

import rmlib as rm

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def frames(expected):
    return rm.to_frames(expected)


FORMS = {
    "text": lambda frame: frame.astype(str),
    "nullable": lambda frame: frame.convert_dtypes(),
    "categories": lambda frame: frame.astype("category"),
    "index": lambda frame: frame.set_index(list(frame.columns[:2])),
    "index kept as a column": lambda frame: frame.set_index(frame.columns[0], drop=False),
    "series": lambda frame: frame.set_index(list(frame.columns[:-1])).iloc[:, 0],
    "headers": lambda frame: frame.rename(columns=lambda c: f" {c.upper()} ").iloc[:, ::-1],
    "empty row and extra column": lambda frame: frame.reindex(range(-1, 5)).assign(note=[[1]] * 6),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(form, frames, expected):
    tables = {name: FORMS[form](frame) for name, frame in frames.items()}
    assert rm.from_frames(tables) == rm.from_frames(**tables) == expected


def test_numbers_are_numbers_and_names_are_text(frames):
    frames["products"] = frames["products"].assign(product=[7, 2**60 + 1], fare=[1.125, "2,5"])
    frames["preferences"]["product"] = np.array([7.0, 2**60 + 1, str(2**60 + 1)], dtype=object)
    net = rm.from_frames(frames)
    assert net.products == ("7", "1152921504606846977")
    assert net.fares.tolist() == [1.125, 2.5]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        *(("fare", empty, "fare is empty") for empty in (None, np.nan, pd.NA, pd.NaT)),
        ("product", None, "product is empty"),
        ("fare", -1, "fare is '-1'"),
        ("fare", np.inf, "fare is 'inf'"),
        ("fare", 10**400, "fare is 'inf'"),
        ("fare", True, "fare is 'True'"),
        ("fare", "1,200", "could mean 1200 or 1.2"),
        ("fare", pd.Timestamp("2020-01-02"), "It is a date"),
        ("resources", ["Noon"], "join resources with '+'"),
        ("resources", "Nooon", "Did you mean 'Noon'?"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_cell_is_named(column, value, message, frames):
    row = {"product": "Late", "fare": 1, "resources": "Noon"} | {column: value}
    frames["products"] = pd.DataFrame([*frames["products"].to_dict("records"), row], dtype=object)
    with pytest.raises(rm.InputError) as caught:
        rm.from_frames(frames)
    (fault,) = caught.value.faults
    assert fault.startswith("products, position 2: ")
    assert message in fault


def test_dates_are_names(frames):
    frames["resources"]["resource"] = pd.to_datetime(["2027-03-01 00:00", "2027-03-02 09:30"])
    frames["products"]["resources"] = [pd.Timestamp("2027-03-01"), "2027-03-01+2027-03-02 09:30"]
    net = rm.from_frames(frames)
    assert (net.resources, net.uses) == (("2027-03-01", "2027-03-02 09:30"), ((0,), (0, 1)))


def test_misshapen_arguments(frames):
    with pytest.raises(rm.InputError, match="Give a dict of DataFrames"):
        rm.from_frames(frames["products"])
    with pytest.raises(rm.InputError, match="given twice"):
        rm.from_frames(frames, products=frames["products"])
    with pytest.raises(rm.InputError, match="has no column 'segment'"):
        rm.from_frames(frames | {"preferences": pd.Series({("NA", "007"): 5}, name="weight")})
    with pytest.raises(rm.InputError, match="products is a list"):
        rm.from_frames(frames | {"products": []})
    with pytest.raises(rm.InputError, match="Did you mean 'arrivals' for 'arivals'"):
        rm.from_frames(arivals=frames.pop("arrivals"), **frames)


def test_one_warning_for_each_kind_of_slip(clean, read):
    clean["resources"] += "noon,0\n"
    clean["products"] += "Free,0,Noon\n" + "".join(f"p{j},1,Noon\n" for j in range(7))
    clean["segments"] += "Absent,1\n"
    clean["preferences"] += "NA,Free,0\n"
    with pytest.warns(rm.InputWarning) as from_files:
        net = read(clean)
    with pytest.warns(rm.InputWarning) as from_frames:
        rm.from_frames(rm.to_frames(net))
    for caught in (from_files, from_frames):
        assert [str(warning.message) for warning in caught] == rm.suspicions(net)
        assert caught[0].filename.endswith(("conftest.py", "test_frames.py"))
    assert [sentence.split(". ")[0] for sentence in rm.suspicions(net)] == [
        "No product uses the resource 'noon'",
        "Nothing can be sold on the resource 'noon': the capacity is 0.",
        "No segment considers the products 'p0', 'p1', 'p2', 'p3', 'p4' and 2 more",
        "Nobody buys the product 'Free': every weight is 0.",
        "Nothing is earned on the product 'Free': the fare is 0.",
        "No customer ever arrives from the segment 'Absent'",
        "No product of positive weight is considered by the segment 'Absent'",
        "Only letter case or spacing sets apart the resources 'Noon', 'noon'",
    ]


@pytest.mark.parametrize(
    "name", ["parallel_flights", "small_network", "hub_and_spoke", "cycle_flights"]
)
def test_printed_networks_raise_no_suspicion(name):
    assert rm.suspicions(getattr(rm.instances, name)()) == []
