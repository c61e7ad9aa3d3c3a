"""Numbers as people write them, and the evidence that settles 1,200."""

import pytest


def with_fares(clean, first, second="2", separator=";"):
    rows = ["product,fare,resources", '007,"{}",Zürich', 'Café flex,"{}",Zürich+Noon']
    return clean | {"products": "\n".join(rows).replace(",", separator).format(first, second)}


@pytest.mark.parametrize(
    "fare",
    [
        "1,200.50", "1.200,50", "1 200,50", "1\xa0200,5", "1\u202f200.5", "1'200.50",
        "1\u2019200.50", "1 200,500", "$1,200.50", "$ 1200.5", "1.200,50 €", "1200,5\xa0€",
        "EUR 1200.50", "1200.50usd", "R$ 1.200,50", "1 200,50 zł", "Fr. 1'200.50", "1200,50 kr.",
        "+1200.5", "\uff11\uff12\uff10\uff10\uff0e\uff15", "1,2005E+03",
    ],
)  # fmt: skip
def test_ways_to_write_a_fare(fare, clean, read):
    assert read(with_fares(clean, fare)).fares[0] == 1200.5


@pytest.mark.parametrize("fare", ["1,200,000", "1.200.000", "₹12,00,000", "1 200 000,-"])
def test_several_groups(fare, clean, read):
    assert read(with_fares(clean, fare)).fares[0] == 1_200_000


@pytest.mark.parametrize("rate", ["7.3%", "7,3 %", "7.30\xa0%", "%7,3"])
def test_a_percentage_is_exactly_its_decimal(rate, clean, read):
    clean["arrivals"] = clean["arrivals"].replace("0.25", f'"{rate}"')
    assert read(clean).rates(1)[0] == 0.073


@pytest.mark.parametrize(
    ("separator", "fares", "value"),
    [
        (",", ("1.125", "2"), 1.125),
        (";", ("1.125", "2.5"), 1.125),
        (";", ("1,125", "2,5"), 1.125),
        (";", ("0,125", "2"), 0.125),
        (";", ("1.200", "2,5"), 1200),
        (";", ("1.200", "1.000.000"), 1200),
        ("\t", ("1,200", "2.5"), 1200),
        (",", ("$1,200", "2"), 1200),  # the other comma-separated files have decimal points
    ],
)
def test_evidence_settles_three_digits(separator, fares, value, clean, read):
    assert read(with_fares(clean, *fares, separator)).fares[0] == value


@pytest.mark.parametrize(("fare", "separator"), [("1,200", ";"), ("1.200", ";"), ("€1.200", ",")])
def test_without_evidence_the_cell_is_named(fare, separator, clean, read, faults):
    tables = with_fares(clean, fare, separator=separator)
    (fault,) = faults(tables)
    assert fault.startswith(f"products.csv, row 2: fare is '{fare}'. It could mean 1200 or 1.2.")
    assert "decimal=" in fault
    fares = {mark: read(tables, decimal=mark).fares[0] for mark in ".,"}
    assert fares == {mark: 1.2 if mark in fare else 1200 for mark in ".,"}


def test_other_tables_saved_alike_are_evidence(clean, read):
    german = {name: text.replace(",", ";").replace(".", ",") for name, text in clean.items()}
    assert read(with_fares(german, "1.200")).fares[0] == 1200


def test_evidence_that_disagrees_settles_nothing(clean, faults):
    tables = with_fares(clean, "1,200", "2.5")
    (fault,) = faults(tables | {"products": tables["products"] + "\nLate;2,5;Noon"})
    assert "could mean 1200 or 1.2" in fault


def test_a_count_has_only_its_whole_reading(clean, read, expected):
    assert read(clean | {"resources": "resource;capacity\nZürich;30\nNoon;1.200"}) == expected


@pytest.mark.parametrize(("first", "second"), [("$5", "6 €"), ("USD 5", "CAD 6")])
def test_mixed_currencies_are_refused(first, second, clean, faults):
    (fault,) = faults(with_fares(clean, first, second))
    assert fault.startswith("products.csv, row 3: the fare is in")
    assert "one currency" in fault


def test_a_sign_and_its_code_are_one_currency(clean, read, expected):
    assert read(with_fares(clean, "$800", "450.50 USD")) == expected


def test_an_unquoted_number_does_not_spill_into_an_extra_column(clean, faults):
    (fault,) = faults(clean | {"resources": "resource,capacity,note\nZürich,30,7\nNoon,1,200,\n"})
    assert fault.startswith("resources.csv, row 3: ")
    assert "'1,200' may be one number" in fault


def test_a_wrong_option(clean, faults):
    assert faults(clean, decimal="comma")[0].startswith("decimal is 'comma'")
