import json
from pathlib import Path

import pytest

import rmlib as rm


@pytest.fixture
def hotel(tmp_path):
    products = {"Saver": rm.Product(60, ["Rooms"]), "Rack": rm.Product(150, ["Rooms"])}
    early = rm.Segment(rm.MNL({"Saver": 1}, 0), customers={("2027-03-01", "2027-03-10"): 30})
    late = rm.Segment(rm.MNL({"Rack": 1}, 0), customers={("2027-03-11", "2027-03-13"): 12})
    net = rm.Network({"Rooms": 20}, products, {"Early": early, "Late": late})
    rm.write_network(net, tmp_path / "hotel")
    return tmp_path / "hotel"


def left(units, resource="Rooms"):
    Path("left.csv").write_text(f"resource,remaining\n{resource},{units}\n")
    return "--left", "left.csv"


@pytest.mark.parametrize(("units", "offer"), [(14, ["Saver", "Rack"]), (13, ["Rack"]), (0, [])])
def test_the_day_and_the_units_left_settle_what_is_open(rmlib, hotel, units, offer):
    result = rmlib("controls", hotel, "--on", "5 March 2027", *left(units), "--json")
    answer = json.loads(result.stdout)
    assert (answer["day"], answer["open"], answer["warnings"]) == ("2027-03-05", offer, [])


def test_without_a_calendar_the_day_is_a_period(rmlib, flight):
    folder = flight()
    words = "controls", folder, "--on", 39, *left(3, "Flight"), "-p", "decomposition", "--json"
    answer = json.loads(rmlib(*words).stdout)
    assert answer["period"] == 39 and answer["seat_values"] == {"Flight": 0}
    assert answer["revenues"]["tables"]["revenue"] == pytest.approx(2 * 0.5 * 0.5 * 100)
    assert "in periods" in rmlib("controls", folder, "--on", "2027-03-01", code=1).stderr


def test_a_later_day_with_no_units_given_warns(rmlib, hotel):
    result = rmlib("controls", hotel, "--on", "2027-03-05")
    assert "--left" in result.stderr and "Rooms: 13" in result.stdout


@pytest.mark.parametrize("output", ["out.xlsx", "out.csv", "out"])
def test_the_tables_are_written_and_not_replaced_unasked(rmlib, hotel, output):
    rmlib("controls", hotel, "-o", output)
    written = {str(path) for path in Path().rglob("*.*") if "hotel" not in path.parts}
    assert len(written) == (1 if output.endswith("xlsx") else 4) and Path(output).exists()
    refusal = rmlib("controls", hotel, "-o", output, code=1).stderr
    assert "--overwrite" in refusal and "Computing" not in refusal
    rmlib("controls", hotel, "-o", output, "--overwrite")


def test_another_kind_of_file_is_refused_before_the_work(rmlib, hotel):
    refusal = rmlib("controls", hotel, "-o", "out.txt", code=1).stderr
    assert ".xlsx or .csv" in refusal and "Computing" not in refusal


def test_no_input_is_ever_replaced(rmlib, hotel):
    rm.write_network(rm.read_network(hotel), "hotel.xlsx")
    for source, output in [("hotel.xlsx",) * 2, (hotel, "left.csv"), (hotel, "hotel/demand.csv")]:
        words = "controls", source, *left(5), "-o", output, "--overwrite"
        assert "is an input" in rmlib(*words, code=1).stderr


def test_the_report_and_the_command_give_the_same_controls(rmlib, hotel):
    alone = json.loads(rmlib("controls", hotel, "--json", "--streams", 50).stdout)
    page = json.loads(rmlib("report", hotel, "--json", "--streams", 50).stdout)
    assert page["controls"] == {field: alone[field] for field in ("open", "revenues")}
    assert "2027-03-01 to 2027-03-" in Path("report.html").read_text()


@pytest.fixture
def lossy(tmp_path):
    rooms = {"Rooms": rm.Resource(10, "2027-03-09", 300)}
    flex = {"Flex": rm.Product(100, ["Rooms"], terms="Flexible")}
    guests = rm.Segment(rm.MNL({"Flex": 1}, 0), customers={("2027-03-01", "2027-03-09"): 25})
    terms = {"Flexible": [(1, 0.1, 0), (30, 0.5, 1)]}
    rm.write_network(rm.Network(rooms, flex, {"All": guests}, cancellations=terms), tmp_path / "in")
    return tmp_path / "in", "-p", "decomposition", "--streams", 20


def booked(count, product="Flex"):
    Path("booked.csv").write_text(f"product,bookings\n{product},{count}\n")
    return "--booked", "booked.csv"


def test_an_oversold_night_is_ordinary_input(rmlib, lossy):
    words = "controls", *lossy, "--on", "2027-03-05", *booked(11)
    answer = json.loads(rmlib(*words, "--json", "-o", "out").stdout)
    (rooms,) = answer["resources"]
    assert answer["open"] == ["Flex"] and not answer["warnings"]
    assert (rooms["bookings"], rooms["expected_shows"]) == (11, 5.5) and rooms["accept"] > 0
    assert rooms["denial_chance"] == pytest.approx(0.5**11)
    assert Path("out/show_rates.csv").read_text().split()[1:] == [
        "Flex,2027-03-05,2027-03-07,0.5",
        "Flex,2027-03-08,2027-03-09,0.9",
    ]
    assert "Expected shows" in rmlib(*words).stdout


def test_where_bookings_can_be_lost_the_command_asks_for_them(rmlib, lossy):
    assert "with --booked FILE" in rmlib("controls", *lossy, *left(-1), code=1).stderr
    warning = rmlib("controls", *lossy, "--on", "2027-03-05").stderr
    assert "--booked" in warning and "--left" not in warning
    refusal = rmlib("controls", *lossy, *booked(3), "-o", "booked.csv", "--overwrite", code=1)
    assert "would replace the bookings on hand" in refusal.stderr


def test_bookings_take_their_units_where_sales_are_final(rmlib, hotel):
    words = "controls", hotel, "--on", "2027-03-05", "--json"
    assert rmlib(*words, *booked(7, "Saver")).stdout == rmlib(*words, *left(13)).stdout


def test_the_report_says_what_overbooking_gains(rmlib, lossy):
    answer = json.loads(rmlib("report", *lossy, "--json").stdout)
    assert answer["overbooking"]["denied"] == answer["policies"][0]["denied"]
    assert 0 <= answer["resources"][0]["simulated_denial_chance"] <= 1
    assert "Denied" in rmlib("simulate", *lossy).stdout
    assert "every sale as final" in rmlib("bound", lossy[0], "-m", "affine", code=1).stderr
