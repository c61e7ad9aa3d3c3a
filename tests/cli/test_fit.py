import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import rmlib as rm

NAMES = ["007", "=1+1", "1e3"]


@pytest.fixture
def sales(rmlib):
    """Write log.csv, with names that a spreadsheet would like to change."""

    def write(dates=False, without=(), **options):
        products = {name: rm.Product(100 + 30 * k, ["01"]) for k, name in enumerate(NAMES)}
        choice = rm.MNL(dict.fromkeys(NAMES, 1), 2)
        segments = {name: rm.Segment(choice, customers={(2, 0): 200}) for name in ("TRUE", "a=b")}
        log = rm.sample_sales(rm.Network({"01": 50}, products, segments), 4, **options)
        if dates:
            log["day"] = pd.Timestamp("2027-03-14") - pd.to_timedelta(log["day"], "D")
        log.drop(columns=list(without)).to_csv("log.csv", index=False)
        return log

    return write


def test_the_public_hotel_bookings(rmlib, public):
    columns = ["sale=Booking_ID", "product=Room_Type", "chosen=Purchase"]
    words = ["fit", public / "hotel_bookings/bookings.csv", *(f"--column={c}" for c in columns)]
    result = rmlib(*words)
    assert "Log-likelihood: -2038.984" in result.stdout
    assert "Give --market-share" in result.stderr and "No tables were written" in result.stderr
    assert not list(Path().iterdir())
    answer = json.loads(rmlib(*words, "--market-share", 0.2, "--json").stdout)
    rows = {row["product"]: row for row in answer["coefficients"]}
    assert rows["price"]["estimate"] == approx(-0.014852, abs=5e-7)
    assert rows["price"]["std_error"] == approx(0.00499, abs=5e-6)
    assert rows["Suite 2"]["estimate"] - rows["King Room 2"]["estimate"] == approx(2.7444, abs=5e-5)
    assert answer["arrivals"][0]["estimate"] == approx(1315 / 0.2)
    assert Path(answer["path"]).is_file()


@pytest.mark.parametrize("form", [{}, {"dates": True}, {"without": ["day"]}])
@pytest.mark.parametrize("target", ["fitted.xlsx", "tables"])
def test_the_tables_are_a_network_once_they_have_capacities(rmlib, sales, target, form):
    sales(**form)
    assert "Fill in each capacity" in rmlib("fit", "log.csv", "-o", target).stdout
    (fault,) = json.loads(rmlib("check", target, "--json", code=1).stdout)["faults"]
    assert "row 2: capacity is empty" in fault
    if target == "tables":
        path = Path("tables/resources.csv")
        path.write_text(path.read_text().rstrip() + "50\n")
    else:
        book = openpyxl.load_workbook(target)
        assert {cell.data_type for cell in book["products"]["A"]} == {"s"}
        book["resources"]["B2"] = 50
        book.save(target)
    net = rm.read_network(target)
    assert (set(net.products), net.resources, net.segments) == ({*NAMES}, ("01",), ("TRUE", "a=b"))
    direct = rm.to_frames(rm.fit_choice("log.csv").network({"01": 50}))
    for name, frame in rm.to_frames(net).items():  # a workbook keeps 16 digits
        pd.testing.assert_frame_equal(frame, direct[name], rtol=1e-14)


def test_a_bare_log_leaves_fares_and_resources_to_fill_in(rmlib, sales):
    sales(without=["price", "resources", "segment", "day"])
    said = " ".join(rmlib("fit", "log.csv").stdout.split())
    assert "each has one of its own" in said and "each fare in the products table" in said
    faults = json.loads(rmlib("check", "fitted.xlsx", "--json", code=1).stdout)["faults"]
    assert [sum(f"{c} is empty" in fault for fault in faults) for c in ("capacity", "fare")] == [
        3,
        3,
    ]


def test_shares_by_segment_and_horizons_give_the_demand(rmlib, sales):
    buyers = sales(buyers_only=True).groupby("segment")["chosen"].sum()
    shares = ["--market-share", "TRUE=0.5", "--market-share", "a=b=0.25"]
    rmlib("fit", "log.csv", *shares, "--horizons", 4, "-o", "tables")
    demand = pd.read_csv("tables/demand.csv").groupby("segment", sort=False)["customers"].sum()
    assert demand.tolist() == approx([buyers["TRUE"] / 2, buyers["a=b"]])


def test_what_is_not_identified_is_null_and_stops_only_tables_that_were_asked_for(rmlib):
    Path("log.csv").write_text("sale,product,chosen\n1,a,1\n1,b,0\n")
    answer = json.loads(rmlib("fit", "log.csv", "--json").stdout)
    assert (answer["ok"], answer["path"]) == (True, None)
    assert answer["coefficients"][1]["estimate"] is answer["arrivals"][0]["estimate"] is None
    assert "No tables were written" in rmlib("fit", "log.csv", "-o", "out", code=1).stderr
    assert not Path("out").exists()


def test_nothing_is_replaced_unasked_and_never_the_log(rmlib, sales):
    sales()
    rmlib("fit", "log.csv")
    assert "--overwrite" in rmlib("fit", "log.csv", code=1).stderr
    rmlib("fit", "log.csv", "--overwrite")
    Path("log.csv").rename("demand.csv")
    assert "replace the log" in rmlib("fit", "demand.csv", "-o", ".", "--overwrite", code=1).stderr


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--column", "sale=Booking"], 1, "pass --column sale=HEADER"),
        (["--column", "sale"], 2, "--column"),
        (["--market-share", "30"], 1, "--market-share is 30"),
        (["--market-share", "most"], 2, "--market-share"),
        (["--horizons", "0"], 1, "--horizons is 0"),
    ],
)
def test_faults_speak_of_flags(rmlib, sales, words, code, message):
    sales(buyers_only=True)
    assert message in rmlib("fit", "log.csv", *words, code=code).stderr
