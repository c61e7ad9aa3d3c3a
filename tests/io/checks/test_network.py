"""Each fault gives one message, with the file, row, value and fix."""

import pytest

import rmlib as rm
from rmlib.io.cells import names

# A table, a row added to its end, and what the message must say.
BAD_ROWS = [
    ("resources", "Noon,3", ["'Noon'", "already in row 3", "give each its own name"]),
    ("resources", "Late,-1", ["capacity is '-1'", "Give a whole number"]),
    ("resources", "Late,2.5", ["capacity is '2.5'", "Give a whole number"]),
    ("resources", "Late,1e30", ["capacity is '1e30'", "to 1000000000"]),
    ("resources", "Late,1.000", ["capacity is '1.000'", "could mean 1000 or 1"]),
    ("resources", "Late", ["capacity is empty", "Give a whole number", "'Note:'"]),
    ("resources", "Late,1,200", ["'200' lies beyond the last column", "Put quotes"]),
    ("resources", ",3", ["resource is empty", "Give a name"]),
    ("resources", "A+B,3", ["'A+B'", "list each of those", "rename it"]),
    ("resources", '"Late,3\nLater,4', ["wrongly quoted", "End a quoted cell"]),
    ("products", "007,1,Noon", ["'007'", "already in row 2"]),
    ("products", "Saver,1,Nooon", ["'Nooon' is unknown", "Did you mean 'Noon'?"]),
    ("products", "Saver,1,Noon+Noon", ["'Noon' is named twice", "once"]),
    ("products", "Saver,1,Noon+", ["'Noon+'", "each side"]),
    ("products", "Saver,1,", ["resources is empty"]),
    *(
        ("products", f"Saver,{fare},Noon", [f"fare is '{fare}'", "Give a number, 0 or more"])
        for fare in [
            "-5",
            "nan",
            "inf",
            "1e999",
            "1_0",
            "5%",
            "12 00",
            "5 apples",
            "1.2.3",
            "$5€",
            "-$5",
            "#N/A",
        ]
    ),
    ("segments", "NA,1", ["'NA'", "already in row 2"]),
    ("segments", "Late,", ["no_purchase_weight is empty", "Give a number"]),
    ("preferences", "leisure,007,1", ["segment 'leisure' is unknown", "Did you mean 'Leisure'?"]),
    ("preferences", "Leisure,7,1", ["product '7' is unknown", "Add it"]),
    ("preferences", "NA,007,1", ["'007' of segment 'NA'", "already in row 2"]),
    ("preferences", "Leisure,007,-2", ["weight is '-2'", "exp(utility)"]),
    ("arrivals", "Nobody,1,2,0.1", ["segment 'Nobody' is unknown"]),
    ("arrivals", "NA,10,12,0.1", ["'NA'", "period 10 both here and in row 2", "one rate"]),
    ("arrivals", "NA,0,1,0.1", ["first_period is '0'", "add the same amount"]),
    ("arrivals", "NA,15,12,0.1", ["last_period 12 is before first_period 15", "count forward"]),
    ("arrivals", "NA,21,1e12,0.1", ["last_period is '1e12'"]),
    ("arrivals", "NA,21,22,1.5", ["rate is '1.5'", "not a number of customers"]),
]


@pytest.mark.parametrize(("table", "row", "phrases"), BAD_ROWS)
def test_a_bad_row_is_named(table, row, phrases, clean, faults):
    number = clean[table].count("\n") + 1
    (fault,) = faults(clean | {table: clean[table] + row + "\n"})
    assert fault.startswith(f"{table}.csv, row {number}: ")
    assert [phrase for phrase in phrases if phrase not in fault] == []


def test_rates_above_one_name_their_rows_and_periods(clean, faults):
    clean["arrivals"] += "NA,11,30,0.6\n"
    (fault,) = faults(clean)
    assert fault.startswith("arrivals.csv, rows 3, 4: the rates of periods 11 to 20 sum to 1.1,")


def test_rates_may_pass_one_by_rounding(clean, read):
    clean["arrivals"] += "NA,11,30,0.5000001\n"
    assert read(clean).rates(11).sum() == pytest.approx(1.0000001, abs=1e-12)


def test_a_long_span_overlaps_every_span_within_it(clean, faults):
    clean["arrivals"] += "NA,2,3,0.1\nNA,5,6,0.1\n"
    assert [fault[:19] for fault in faults(clean)] == ["arrivals.csv, row 4", "arrivals.csv, row 5"]


@pytest.mark.parametrize("table", ["resources", "products", "segments", "preferences", "arrivals"])
def test_a_missing_table_or_column_is_one_fault(table, clean, faults):
    text = clean.pop(table)
    (fault,) = faults(clean)
    assert fault.startswith(f"{table}.csv is missing")
    assert text.splitlines()[0] in fault
    (fault,) = faults(clean | {table: ""})
    assert fault.startswith(f"{table}.csv is empty")
    columns = text.splitlines()[0].split(",")
    for column in columns:
        header = ",".join("other" if name == column else name for name in columns)
        (fault,) = faults(clean | {table: header + text[text.index("\n") :]})
        assert fault.startswith(f"{table}.csv, row 1: ")
        assert f"has no column '{column}'" in fault


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("resource,capacity\n", "has no resources"),
        ("Zürich,30\nNoon,2\n", "Start it with the header resource,capacity"),
        ("resource,capacity,Capacity\nZürich,1,2\nNoon,1,2\n", "'capacity' appears twice"),
        ("Late,3\nresource,capacity\nZürich,1\nNoon,1\n", "row 1: 'Late,3' looks like data"),
        (b"PK\x03\x04\x00\x00", "binary data"),
    ],
)
def test_a_misshapen_table(text, phrase, clean, faults):
    (fault,) = faults(clean | {"resources": text})
    assert phrase in fault


def test_all_faults_come_at_once_with_empty_rows_counted(clean, faults):
    del clean["segments"]
    clean["resources"] += "\n\nLate,-1\n"
    clean["products"] += "Saver,,Dawn\n"
    clean["arrivals"] += "NA,11,12,0.9\n"
    places = [fault.split(":")[0].split(" is ")[0] for fault in faults(clean)]
    assert places == [
        "segments.csv",
        "resources.csv, row 6",
        "products.csv, row 4",
        "products.csv, row 4",
        "arrivals.csv, rows 3, 4",
    ]


@pytest.mark.filterwarnings("ignore::rmlib.InputWarning")
def test_unused_parts_are_legal(clean, read):
    clean["resources"] += "Spare,0\n"
    clean["products"] += "Unwanted,0,Noon\n"
    clean["segments"] += "Absent,1\n"
    net = read(clean)
    assert (net.resources[-1], net.products[-1], net.segments[-1]) == (
        "Spare",
        "Unwanted",
        "Absent",
    )


@pytest.mark.filterwarnings("ignore::rmlib.InputWarning")
def test_a_resource_called_total_may_be_used(clean, read):
    clean["resources"] += "Total,1230\n"
    clean["products"] += "Any,1,Total\n"
    assert read(clean).capacity[-1] == 1230


def test_suggestions_cost_a_bounded_number_of_comparisons(clean, faults, monkeypatch):
    compared = []
    suggest = names.did_you_mean
    monkeypatch.setattr(
        names, "did_you_mean", lambda name, known: compared.extend(known) or suggest(name, known)
    )
    clean["products"] += "".join(f"Flight {j},1,Noon\n" for j in range(1234, 3234))
    clean["preferences"] += "".join(f"NA,Fligt {j},1\n" for j in range(3233, 1233, -1))
    found = faults(clean)
    assert len(found) == 2000
    assert found[0].endswith("Did you mean 'Flight 3233'?")
    assert len(compared) <= 1000


def test_misspelled_headers_and_files_get_a_suggestion(clean, faults, tmp_path):
    clean["prodcts"] = clean.pop("products")
    clean["resources"] = clean["resources"].replace("capacity", "Capasity")
    clean["arrivals"] = clean["arrivals"].replace("rate", "Arrival rate")
    assert [fault[fault.index("Did") :] for fault in faults(clean)] == [
        "Did you mean 'capacity' for 'Capasity'?",
        "Did you mean 'products.csv' for 'prodcts.csv'?",
        "Did you mean 'rate' for 'Arrival rate'?",
    ]
    with pytest.raises(rm.InputError, match=r"Did you mean 'segments\.csv'"):
        rm.read_network(tmp_path / "segmets.csv")


def test_a_path_that_is_no_network(tmp_path):
    (tmp_path / "products.csv").write_text("product")
    (tmp_path / "resources.csv").mkdir()
    for path, phrase in [
        (tmp_path / "absent", "no folder or file"),
        (tmp_path / "products.csv", "Give the folder"),
        (tmp_path, "resources.csv is not a regular file"),
        (None, "The path is None"),
        ("", "The path is ''"),
    ]:
        with pytest.raises(rm.InputError, match=phrase):
            rm.read_network(path)
