"""Extra columns are listed, and give a warning only where they look like part of the network."""

import json

import pytest
from typer.testing import CliRunner

import rmlib as rm
from rmlib.cli import app


def with_column(text, column):
    """The table with one more column, whose header and cells are joined by '|'."""
    pairs = zip(text.splitlines(), column.split("|"), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in pairs)


@pytest.mark.parametrize(
    ("table", "column", "row", "reason"),
    [
        ("products", "Leg 2|BC||", 2, "names a resource"),
        ("products", "connection||AB/BC|", 3, "names a resource"),
        ("products", "BC|x|x|x", 2, "names a resource"),
        ("preferences", "also|||AB Y", 4, "names a product"),
        ("products", "Seats per booking|1|1|2 seats", 4, "A sale takes one unit"),
        ("segments", "party size|1|2.4", 3, "A sale takes one unit"),
        ("products", "nights|1|3|2", 3, "Make each night a resource"),
        ("products", "No-show rate|0|5%|0", 3, "no-shows"),
        ("segments", "show_up|100%|0.9", 3, "no-shows"),
        ("resources", "Overbooking limit|2|0", 2, "overbooking"),
        ("resources", "notes||200", 3, "split the number '8,200'"),
        ("preferences", "comment|5|firm|", 2, "split the number '2,5'"),
        ("resources", "cost|40|050", 3, "split the number '8,050'"),
    ],
)
def test_a_suspect_cell_is_named(table, column, row, reason, two_legs, reading):
    found = reading(two_legs | {table: with_column(two_legs[table], column)})
    (warning,) = found.warnings
    assert warning.startswith(f"{table}.csv, row {row}, column {column.split('|')[0]!r}: ")
    assert reason in warning
    assert found.net == reading(two_legs).net


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("products", "notes|cheap|like AB but later|"),
        ("products", "first leg|AB|BC|AB"),
        ("products", "units|1|1|1"),
        ("products", "nights|1|1|2"),
        ("products", "cancellation fee|50|50|0"),
        ("products", "no_show|0|0%|"),
        ("resources", "seats|10|8"),
        ("resources", "distance|450|300"),
    ],
)
def test_a_harmless_column_is_only_listed(table, column, two_legs, reading):
    found = reading(two_legs | {table: with_column(two_legs[table], column)})
    assert found.warnings == []
    assert found.ignored_columns == [(table, f"{table}.csv", column.split("|")[0])]


def test_an_empty_last_column_splits_no_number(two_legs, reading):
    two_legs["resources"] = "resource,capacity,distance,\nAB,10,450,\nBC,8,300,\n"
    assert reading(two_legs).warnings == []


def test_workbooks_and_frames_warn_too(book, save, expected):
    book["products"]["D1"], book["products"]["D2"] = "notes", "Noon"
    with pytest.warns(rm.InputWarning, match="sheet 'products', row 2, column 'notes': 'Noon'"):
        rm.read_network(save(book))
    frames = rm.to_frames(expected)
    with pytest.warns(rm.InputWarning, match="products, position 1, column 'units': '2'"):
        rm.from_frames(frames | {"products": frames["products"].assign(units=[1, 2])})


def test_check_lists_what_it_ignores(two_legs, reading, tmp_path):
    reading(two_legs | {"resources": "resource,,capacity,type\nAB,a,10,jet\nBC,,8,\nTotal,,18,\n"})
    text = CliRunner().invoke(app, ["check", str(tmp_path)]).stdout
    assert "Ignored columns:\n- resources.csv: '(column 2)', 'type'\n" in text
    assert "Ignored rows:\n- resources.csv, row 4: 'Total,,18'\n" in text
    record = json.loads(CliRunner().invoke(app, ["check", str(tmp_path), "--json"]).stdout)
    place = {"table": "resources", "source": "resources.csv"}
    assert record["ignored_columns"] == [place | {"column": c} for c in ("(column 2)", "type")]
    assert record["ignored_rows"] == [place | {"row": 4, "text": "Total,,18"}]
