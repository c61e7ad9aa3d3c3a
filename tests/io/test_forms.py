"""The same tables, as people and spreadsheets save them."""

import random
import re
import unicodedata

import pytest

import rmlib as rm


def each_row(change, separator=","):
    return lambda text: "".join(
        separator.join(change(line.split(","))) + "\n" for line in text.splitlines()
    )


def header(change):
    return lambda text: change(text[: text.index("\n")]) + text[text.index("\n") :]


FORMS = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-16 big-endian": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "semicolons": each_row(list, ";"),
    "tabs": each_row(list, "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "separator hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "header case": header(str.upper),
    "header with spaces": header(lambda line: line.replace("_", " ").title()),
    "spaces": each_row(lambda cells: [f" {cell} " for cell in cells]),
    "quotes": each_row(lambda cells: [f' "{cell}"' for cell in cells]),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n  \n"),
    "empty columns": each_row(lambda cells: ["", *cells, ""]),
    "extra column": each_row(lambda cells: [*cells, "note"]),
    "reversed columns": each_row(reversed),
    "title": lambda text: "Summer; draft, 2nd\n\n" + text,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(form, clean, read, expected):
    assert read({name: FORMS[form](text) for name, text in clean.items()}) == expected


def test_a_reference_may_differ_in_ways_that_cannot_be_seen(clean, read, expected):
    text = unicodedata.normalize("NFD", clean["preferences"]).replace(" ", "\u00a0")
    assert read(clean | {"preferences": text}) == expected


def test_file_names_in_any_case(clean, read, expected):
    assert read({name.title(): text for name, text in clean.items()}) == expected


@pytest.mark.parametrize(
    ("separator", "fares", "value"),
    [
        (",", ("1.125", "2"), 1.125),
        (";", ("1.125", "2.5"), 1.125),
        (";", ("1,125", "2,5"), 1.125),
        (";", ("0,125", "2"), 0.125),
        (",", ("1.2E3", "2"), 1200),
        (",", ('"1,200"', "2"), None),
        (";", ("1,200", "2"), None),
        (";", ("1.200", "2"), None),
        (";", ("1.200", "2,5"), None),
        ("\t", ("1,200", "2.5"), None),
    ],
)
def test_three_decimals_need_evidence(separator, fares, value, clean, read, faults):
    rows = [
        ("product", "fare", "resources"),
        ("007", fares[0], "Noon"),
        ("Café flex", fares[1], "Noon"),
    ]
    clean["products"] = "\n".join(map(separator.join, rows))
    if value is None:
        (fault,) = faults(clean)
        assert fault.startswith("products.csv, row 2: fare is")
        assert re.search(r"could mean 1200 or 1\.2\. Write 1200 or 1[.,]2\.$", fault)
    else:
        assert read(clean).fares[0] == value


def test_a_code_page_is_not_guessed(clean, faults):
    (fault,) = faults(clean | {"products": clean["products"].encode("cp1252")})
    assert fault.startswith("products.csv, line 2: the byte 0xfc")
    assert "Save the file as UTF-8" in fault


def test_damaged_files_give_a_network_or_an_input_error(clean, read):
    rng = random.Random(0)
    pieces = [
        b"",
        b'"',
        b",",
        b";",
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"-",
        b"+",
        b"9" * 30,
        b"e999",
        b"1",
    ]
    outcomes = set()
    for _ in range(400):
        name = rng.choice(list(clean))
        data = bytearray(clean[name].encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = rng.choice(pieces)
        try:
            outcomes.add(type(read(clean | {name: bytes(data)})))
        except rm.InputError:
            outcomes.add(rm.InputError)
    assert outcomes == {rm.Network, rm.InputError}
