from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import rmlib as rm
from rmlib.cli.starter import starter_network

pytestmark = pytest.mark.filterwarnings("error::rmlib.InputWarning")

RELEASED = Path(__file__).parents[1] / "release/8833312/network.xlsx"  # the starter in periods


@pytest.fixture
def book(rmlib):
    rmlib("example")
    return openpyxl.load_workbook("network.xlsx")


def test_the_starter_is_in_days_and_keeps_its_revenue(book, rmlib):
    net = rm.read_network("network.xlsx")
    assert rm.bounds.cdlp(net).value == pytest.approx(
        rm.bounds.cdlp(rm.read_network(RELEASED)).value
    )
    assert rm.from_frames(pd.read_excel("network.xlsx", sheet_name=None)) == starter_network()
    said = rmlib("check", "network.xlsx").stdout
    assert "84.8 customers are expected, from 60 days before to 0" in said
    assert "Ignored" not in said


def test_every_column_is_explained_in_place(book):
    for sheet in book.worksheets[:-1]:
        prompts = [rule.prompt for rule in sheet.data_validations.dataValidation]
        assert prompts == [cell.comment.text for cell in sheet[1]]
        assert max(map(len, prompts)) <= 255  # Excel calls a workbook with a longer one damaged


def test_the_guide_turns_it_into_a_hotel(book, rmlib):
    for sheet in book.worksheets[:-1]:
        sheet.delete_rows(2, 100)
    book["demand"]["B1"], book["demand"]["C1"] = "from_date", "to_date"
    for n in range(1, 15):
        night = date(2027, 3, n)
        book["resources"].append([f"Night {n}", 10])
        book["products"].append([f"Rack {n}", 150, f"Night {n}"])
        book["products"].append([f"Saver {n}", 90, f"Night {n}", None, night - timedelta(7)])
        book["segments"].append([f"Leisure {n}", 1])
        book["preferences"].append([f"Leisure {n}", f"Rack {n}", 1])
        book["preferences"].append([f"Leisure {n}", f"Saver {n}", 8])
        book["demand"].append([f"Leisure {n}", night - timedelta(13), night, 8])
    book.save("network.xlsx")
    said = rmlib("check", "network.xlsx").stdout
    assert "from 2027-02-16 to 2027-03-14" in said and "14 products have a sale window" in said
    # Rooms suffice: each night has 4 guests with both rates on sale, and 4 with Rack alone.
    value = 14 * (4 * (150 + 8 * 90) / 10 + 4 * 150 / 2)
    assert rm.bounds.cdlp(rm.read_network("network.xlsx")).value == pytest.approx(value)


def test_the_guide_lets_it_overbook(book, rmlib):
    guide = {cell.value for cell in book["guide"]["A"]}
    assert {"date", "denied_cost", "terms", "cancellations", "lost", "bookings"} <= guide
    book["cancellations"].append(["Flexible", 60, "30%", "100%"])
    book["cancellations"].append(["Flexible", 0, "10%", "0%"])
    for row in book["products"].iter_rows(min_row=2):
        row[-1].value = "Flexible" if "Flex" in row[0].value else None
    for row in book["resources"].iter_rows(min_row=2):
        row[-1].value = 1500
    book["bookings"].append(["Morning Flex", 17])
    book.save("network.xlsx")
    said = rmlib("check", "network.xlsx").stdout
    assert "no warnings" in said and "4 products with the terms 'Flexible'" in said
    assert rm.read_network("network.xlsx").overbooks
