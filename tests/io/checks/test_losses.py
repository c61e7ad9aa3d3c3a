"""Dates, denied costs, terms, cancellations and bookings: read when meant, and left if not."""

import gzip
import pickle
import shutil
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import rmlib as rm
from rmlib.cli import app
from rmlib.io import files, read_booked, write_tables
from rmlib.io.reading import read_files

pytestmark = pytest.mark.filterwarnings("error::rmlib.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
RELEASES = Path(__file__).parents[2] / "release"
RELEASED = sorted(path.parent for path in RELEASES.glob("*/*/resources.csv"))
HEADER = "terms,days_before,lost,refund\n"
BY_DATE = "segment,from_date,to_date,customers\nGuests,2027-02-20,2027-03-02,30\n"
BY_PERIOD = "segment,first_period,last_period,rate\nGuests,1,40,0.5\n"


@pytest.fixture
def plain():
    return {
        "resources": "resource,capacity\nFri,10\nSat,8\n",
        "products": "product,fare,resources\nFlex,100,Fri\nFirm,80,Sat\nBoth,190,Fri+Sat\n",
        "segments": "segment,no_purchase_weight\nGuests,1\n",
        "preferences": "segment,product,weight\nGuests,Flex,1\nGuests,Firm,2\nGuests,Both,1\n",
        "demand": "segment,from_days_before,to_days_before,customers\nGuests,20,0,30\n",
    }


@pytest.fixture
def lossy(plain):
    return plain | {
        "resources": column(plain["resources"], "date,denied_cost|1,300|0,$250.5"),
        "products": column(plain["products"], "terms|Flexible|-|Flexible"),
        "cancellations": HEADER + "Flexible,30,40%,1\nFlexible,0,0.1,0%\n",
        "bookings": "product,bookings\nBoth,9\nFlex,3\nFirm,0\n",
    }


def column(table, cells):
    rows = zip(table.splitlines(), cells.split("|"), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def test_every_addition_is_read(lossy, reading):
    found = reading(lossy)
    assert found.warnings == found.ignored_columns == []
    assert found.net == rm.Network(
        {"Fri": rm.Resource(10, 1, 300), "Sat": rm.Resource(8, 0, 250.5)},
        {
            "Flex": rm.Product(100, ["Fri"], terms="Flexible"),
            "Firm": rm.Product(80, ["Sat"]),
            "Both": rm.Product(190, ["Fri", "Sat"], terms="Flexible"),
        },
        {"Guests": rm.Segment(rm.MNL({"Flex": 1, "Firm": 2, "Both": 1}), customers={(20, 0): 30})},
        cancellations={"Flexible": [(0, 0.1, 0), (30, 0.4, 1)]},
        bookings={"Flex": 3, "Both": 9},
    )
    assert pickle.loads(pickle.dumps(found.net)) == found.net


def test_the_cases():
    net = rm.read_network(CASES / "late_fee")
    assert net.cancellations == {"Flexible": ((0, 0.1, 0), (30, 0.4, 1))}
    net = rm.read_network(CASES / "lost_two_legs")
    assert net.show_rates(1) == pytest.approx([0.67, 0.67, 0.96])
    assert net.denied.tolist() == [639, 471]


def test_last_night_is_off_sale(read):
    tables = {path.stem: path.read_text() for path in (CASES / "past_night").iterdir()}
    net = read(tables | {"resources": column(tables["resources"], "date|2027-03-01|2 March 2027")})
    assert net.on_sale(net.period("2027-03-01")).tolist() == [True, True]
    assert net.on_sale(net.period("2027-03-02")).tolist() == [False, True]


def test_tables_are_as_forgiving_as_the_others(lossy, read):
    expected = read(lossy)
    typed = "Our terms\n\nRefund;Lost;Days Before;Terms\n100 %;0,4;30;Flexible\n-;10%;0;Flexible\n"
    booked = "product\tbookings\nBoth\t9\nFlex\t3\nTotal\t12\n".encode("utf-16")
    assert read(lossy | {"cancellations": typed, "bookings": booked}) == expected


def test_an_unseen_difference_does_not_split_the_terms(lossy, read):
    tables = {name: text.replace("Flexible", "Flex rate") for name, text in lossy.items()}
    expected = read(tables)
    typed = tables["cancellations"].replace("Flex rate", "Flex\xa0rate", 1)
    assert read(tables | {"cancellations": typed}) == expected


def test_a_product_in_several_rows_has_one_terms(lossy, read, faults):
    expected = read(lossy)
    rows = "product,fare,resources,terms\nFlex,100,Fri,Flexible\nFirm,80,Sat,\n"
    assert read(lossy | {"products": rows + "Both,190,Fri,Flexible\nBoth,,Sat,\n"}) == expected
    (fault,) = faults(lossy | {"products": rows + "Both,190,Fri,\nBoth,,Sat,Flexible\n"})
    assert fault.startswith("products.csv, row 5: the product 'Both' has other terms in row 4")


@pytest.mark.parametrize(
    ("table", "old", "new", "place", "words"),
    [
        ("cancellations", "40%", "5%", "row 2", "lost falls from 0.1 at 0 days before to 0.05"),
        ("cancellations", "40%", "25", "row 2", "For 25 percent, write 25% or 0.25."),
        ("cancellations", "40%,1", "40%,100", "row 2", "For 100 percent, write 100% or 1."),
        ("cancellations", "40%", "100%", "row 2", "Give a share from 0 to below 1."),
        ("cancellations", "40%,1", "40%,", "row 2", "refund is empty"),
        ("cancellations", "40%,1", "40%,$5", "row 2", "Give a share, as 25% or 0.25"),
        ("cancellations", "40%,1", "40%,0,5", "row 2", "beyond the last column"),
        ("cancellations", ",30,", ",0,", "row 3", "already in row 2"),
        ("cancellations", ",30,", ",-30,", "row 2", "drop the sign"),
        ("cancellations", ",30,", ',"30,', "row 2", "wrongly quoted"),
        ("products", "Fri,Flexible", "Fri,Flexble", "row 2", "Did you mean 'Flexible'?"),
        ("resources", "1,300", "1,", "row 2", "can be lost, and no denied_cost"),
        ("resources", "1,300", "1,30", "row 2", "pay to sell without end"),
        ("resources", "1,300", "1,high", "row 2", "denied_cost is 'high'"),
        ("resources", "1,300", "2027-03-01,300", "row 2", "the date must be too"),
        ("bookings", "Flex,3", "Flx,3", "row 3", "Did you mean 'Flex'?"),
        ("bookings", "Flex,3", "Both,3", "row 3", "already in row 2. Give one row"),
        ("bookings", "Flex,3", "Flex,-3", "row 3", "after cancellations"),
        ("bookings", "Flex,3", "Flex,2.5", "row 3", "a whole number"),
    ],
)
def test_a_fault_is_traced_to_its_row(table, old, new, place, words, lossy, faults):
    (fault,) = faults(lossy | {table: lossy[table].replace(old, new)})
    assert fault.startswith(f"{table}.csv, {place}: ") and words in fault


def test_faults_come_together(lossy, faults):
    lossy["cancellations"] = lossy["cancellations"].replace("40%", "40")
    assert len(faults(lossy | {"segments": "segment,no_purchase_weight\nGuests,-1\n"})) == 2


def test_a_missing_column_of_costs_is_one_fault(lossy, faults):
    lossy["resources"] = lossy["resources"].replace("denied_cost", "Denied Costs")
    (fault,) = faults(lossy)
    assert "no such column. Did you mean 'denied_cost' for 'Denied Costs'?" in fault


def test_costs_are_in_the_currency_of_the_fares(lossy, faults):
    (fault,) = faults(lossy | {"products": lossy["products"].replace("100", "€100")})
    assert fault.startswith("resources.csv, row 3: the denied_cost is in $, but the fares are in €")


@pytest.mark.parametrize(
    ("table", "cells", "words"),
    [
        ("resources", "Denied Costs|300|300", "Did you mean 'denied_cost' for 'Denied Costs'?"),
        ("resources", "Stay date|1|0", "Did you mean 'date' for 'Stay date'?"),
        ("resources", "date|3|2", "Customers of the segment 'Guests' arrive after the day"),
        ("resources", "date|21|0", "the products 'Flex', 'Both': a resource's date lies before"),
    ],
)
def test_a_doubtful_column_warns(table, cells, words, plain, reading):
    (warning,) = reading(plain | {table: column(plain[table], cells)}).warnings
    assert words in warning


def test_doubtful_terms_warn(plain, lossy, reading):
    (warning,) = reading(lossy | {"cancellations": lossy["cancellations"] + "Odd,0,0,0\n"}).warnings
    assert warning.startswith("No product has the terms 'Odd'.")
    misspelt, unused = reading(
        lossy | {"products": lossy["products"].replace("terms", "Term")}
    ).warnings
    assert "Did you mean 'terms' for 'Term'?" in misspelt and "No product has terms" in unused
    one_day = {"demand": "segment,customers\nGuests,30\n"}
    one_day["resources"] = column(plain["resources"], "denied_cost|300|300")
    (warning,) = reading(lossy | one_day).warnings
    assert warning.startswith("Only the last band of the terms 'Flexible' applies")


OWN_COLUMNS = [
    ("date|weekday|weekend", {}, "row 2: date is 'weekday'"),
    ("date|2027-03-01|2027-03-02", {}, "It is a date"),
    ("date|2027-03-01|2027-03-02", {"arrivals": BY_PERIOD}, "With an arrivals table"),
    ("date|46447|46448", {"arrivals": BY_PERIOD}, "With an arrivals table"),
    ("Date|3|2", {"demand": BY_DATE}, "Give a date"),
    ("date|1|0", {"demand": "segment,customers\nGuests,30\n"}, "no days to count"),
    ("date,date|1,1|0,0", {}, "appears twice"),
    ("denied_cost|ask Sales|", {}, "denied_cost is 'ask Sales'"),
    ("denied_cost|5|5", {}, "pay to sell without end"),
]


@pytest.mark.parametrize(("cells", "timing", "words"), OWN_COLUMNS)
def test_a_column_that_does_not_fit(cells, timing, words, plain, reading, faults):
    tables = {n: t for n, t in plain.items() if n != "demand" or "arrivals" not in timing} | timing
    before = reading(tables).net
    tables["resources"] = column(tables["resources"], cells)
    found = reading(tables)
    (warning,) = found.warnings
    assert found.net == before and found.ignored_columns
    assert "is not read" in warning and words in warning
    assert words in faults(tables | {"cancellations": HEADER})[0]


def test_the_day_of_the_last_edit_is_no_date(plain, reading):
    tables = plain | {"demand": BY_DATE}
    before = reading(tables).net
    tables["resources"] = column(plain["resources"], "date|2026-11-02|2026-12-24")
    found = reading(tables)
    (warning,) = found.warnings
    assert found.net == before and "every product off sale" in warning
    assert reading(tables | {"cancellations": HEADER}).net.dates["Fri"] == date(2026, 11, 2)


def test_own_cells_settle_nothing_in_the_other_tables(plain, reading):
    tables = plain | {"demand": BY_DATE.replace("2027-03-02", "1.3.2027")}
    tables["products"] = tables["products"].replace("100", "1.125")
    before = reading(tables).net
    tables["resources"] = column(plain["resources"], 'date,denied_cost|3.13.2026,"0,5"|x,x')
    assert reading(tables).net == before


def test_columns_that_fit_count_without_cancellations(plain, read):
    net = read(plain | {"resources": column(plain["resources"], "date,denied_cost|1,|,300")})
    assert (net.dates, net.denied_costs) == ({"Fri": 1}, {"Sat": 300})


OWN_FILES = [
    b"",
    b"guest,cancelled on\nSmith,2027-03-01\n",
    "host,pokoj\nDvořák,1\n".encode("cp1250"),
    b'"never closed\n',
    b"PK\x03\x04\0\0",
    b"\x1f\x8b broken",
    b"terms,product,lost\nFlexible,Flex,3\n",
]


@pytest.mark.parametrize("name", ["cancellations", "bookings"])
@pytest.mark.parametrize("content", OWN_FILES)
def test_a_file_of_the_users_own(name, content, plain, read):
    before = read(plain)
    with pytest.warns(rm.InputWarning, match=f"{name}.csv is not read as the network's") as caught:
        assert read(plain | {name: content}) == before
    assert len(caught) == 1


def test_an_own_file_may_be_huge_or_a_folder(plain, read, tmp_path, monkeypatch):
    before = read(plain)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 1000)
    (tmp_path / "cancellations.csv").mkdir()
    for header in ("guest,nights\n", "product,bookings\n"):
        with pytest.warns(rm.InputWarning, match="is not read as the network's"):
            assert read({"bookings": header + "Flex,2\n" * 100_000}) == before


def test_a_damaged_own_sheet(book, save, expected):
    book.create_sheet("Bookings").append(["guest"])
    with zipfile.ZipFile(save(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with pytest.warns(rm.InputWarning, match="sheet 'Bookings' is not read .* damaged"):
        assert rm.read_network(save(parts | {"xl/worksheets/sheet7.xml": b"<a><"})) == expected


def test_own_frames(expected):
    for own in (pd.DataFrame({"guest": ["Smith"]}), pd.DataFrame(), {"007": 3}):
        with pytest.warns(rm.InputWarning, match="'bookings' is not read"):
            assert rm.from_frames(rm.to_frames(expected), bookings=own) == expected


def test_a_slip_in_the_header_of_the_cancellations_is_named(lossy, reading):
    found = reading(lossy | {"cancellations": lossy["cancellations"].replace("refund", "refunds")})
    table, terms = found.warnings
    assert "Did you mean 'refund' for 'refunds'?" in table
    assert "To make it count, add that table, with the columns terms,days_before" in terms


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Old fare,3", "is unknown"),
        ("Flex,400", "400 bookings for 10"),
        ("Flex,1\nFlex,2", "row 2"),
    ],
)
def test_a_history_of_bookings(rows, words, plain, reading, faults):
    before = reading(plain).net
    tables = plain | {"bookings": f"product,bookings\n{rows}\n"}
    found = reading(tables)
    (warning,) = found.warnings
    assert found.net == before and "bookings.csv is not read" in warning and words in warning
    (fault,) = faults(tables | {"resources": column(plain["resources"], "date|1|0")})
    assert fault.startswith("bookings.csv, row ") and words in fault


def test_bookings_that_fit_count_alone(plain, read, tmp_path):
    (tmp_path / "Bookings.csv.gz").write_bytes(gzip.compress(b"product,bookings\nBoth,8\n"))
    assert read(plain).held.tolist() == [8, 8]


OWN_CELLS = {
    "resources": {"date": "2020-01-31", "denied_cost": "ask Sales"},
    "products": {"terms": "net 30"},
}


@pytest.mark.parametrize("folder", RELEASED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_released_files_with_own_columns_and_tables(folder, tmp_path):
    before = read_files(folder, None, None)
    frames = {path.stem: pd.read_csv(path, dtype=str) for path in folder.iterdir()}
    frames = {name: frame.assign(**OWN_CELLS.get(name, {})) for name, frame in frames.items()}
    frames["cancellations"] = pd.DataFrame({"guest": ["Smith"], "refund": [80]})
    frames["bookings"] = pd.DataFrame({"product": before.net.products, "bookings": 5000})
    for path in (tmp_path / "net", tmp_path / "net.xlsx"):
        write_tables(frames, path)
        found = read_files(path, None, None)
        assert found.net == before.net and len(found.warnings) == len(before.warnings) + 5


@pytest.mark.parametrize("name", ["8833312/network", "87985f6/dates", "87985f6/periods"])
def test_released_workbooks_with_own_sheets(name, tmp_path):
    shutil.copy(RELEASES / f"{name}.xlsx", tmp_path / "net.xlsx")
    before = read_files(tmp_path / "net.xlsx", None, None).net
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    book["resources"]["C1"] = "Date"
    for row in range(2, len(before.resources) + 2):
        book["resources"].cell(row, 3, date(2020, 1, 31))
    book.create_sheet("Cancellations")
    book.create_sheet("Bookings").append(["guest", "=1/0"])
    book.save(tmp_path / "net.xlsx")
    found = read_files(tmp_path / "net.xlsx", None, None)
    assert found.net == before and len(found.warnings) == 3


def test_check_says_what_it_found(lossy, read, tmp_path):
    read(lossy)
    assert (
        "Found 2 products with the terms 'Flexible'; 2 resources with a date; 2 resources with a "
        "denied cost; 12 bookings on hand."
    ) in " ".join(CliRunner().invoke(app, ["check", str(tmp_path)]).stdout.split())


def test_bookings_in_a_file_of_their_own(lossy, read, tmp_path):
    net, path = read(lossy), tmp_path / "today.csv"
    path.write_text("As of today\nProduct;Bookings\nFlex;14\nBoth;-\nTotal;14\n")
    assert read_booked(path, net) == {"Flex": 14, "Both": 0}
    rm.write_network(net, tmp_path / "net.xlsx")
    assert read_booked(tmp_path / "net.xlsx", net) == net.bookings
    path.write_text("product,bookings\n")
    with pytest.warns(rm.InputWarning, match="nothing counts as booked"):
        assert read_booked(path, net) == {}
    for text, words in [
        ("product,bookings\nFlx,1\n", "today.csv, row 2: .* Did you mean 'Flex'"),
        ("product,bookings\nFlex,1\nFlex,2\n", "row 3: .* already in row 2"),
        ("resource,remaining\nFri,1\n", "header product,bookings"),
    ]:
        path.write_text(text)
        with pytest.raises(rm.InputError, match=words):
            read_booked(path, net)
