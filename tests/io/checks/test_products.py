"""The ways to list a product's resources."""

import pytest

LOCAL = "product,fare,resources\nAB Y,200,AB\nBC Y,150,BC\n"


@pytest.mark.parametrize(
    "rows",
    ['AC Y,300,"AB,BC"', "AC Y,300,AB / BC", "AC Y,300,AB;BC", "AC Y,300,AB\nAC Y,,BC"],
)
def test_every_way_gives_the_same_network(rows, two_legs, reading):
    assert reading(two_legs | {"products": LOCAL + rows}) == reading(two_legs)


def test_a_name_may_hold_a_joiner(two_legs, reading):
    two_legs["resources"] += "AB/BC,3\n1/3,4\n"
    two_legs["products"] += 'Whole,1,AB/BC\nMixed,1,"1/3, BC"\n'
    assert reading(two_legs).net.uses[3:] == ((2,), (3, 1))


def test_two_readings_are_refused(two_legs, faults):
    two_legs["resources"] += "AB/BC,3\nCD,4\n"
    (fault,) = faults(two_legs | {"products": two_legs["products"] + "AD Y,1,AB/BC/CD\n"})
    assert "'AB/BC+CD'" in fault
    assert "'AB+BC+CD'" in fault


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("AC Y,200,AB\nAC Y,100,BC", "with the fare of the whole sale"),
        ("AC Y,300,AB\nAC Y,300,AB", "already in row 4"),
        ("AC Y,300,AB\nAC Y,300,BC\nAC M,250,AB+BC", "already in row 4"),
        ("AC Y,300,AB/BX", "the resource 'BX' is unknown"),
        ("AC Y,300,AB/AB", "several units cannot be modelled"),
        ("AC Y,300,AB,BC", "a product's resources too, joined by '+'"),
    ],
)
def test_what_has_no_single_meaning_is_refused(rows, phrase, two_legs, faults):
    (fault,) = faults(two_legs | {"products": LOCAL + rows})
    assert phrase in fault


@pytest.mark.parametrize("cell", ["Zürich & Noon", "Zürich x2", "2 Zürich", "Zürich-Noon"])
def test_no_suggestion_drops_a_resource_or_a_unit(cell, clean, faults):
    (fault,) = faults(clean | {"products": clean["products"] + f"Late,1,{cell}\n"})
    assert "Did you mean" not in fault


@pytest.mark.parametrize(("cell", "whole"), [(100 * 1.1, 110), (0.29 * 100, 29)])
def test_a_capacity_is_whole_to_15_digits(cell, whole, two_legs, reading, faults):
    assert cell != whole
    text = "resource,capacity\nAB,{}\nBC,8\n"
    assert reading(two_legs | {"resources": text.format(cell)}).net.capacity[0] == whole
    assert "whole number" in faults(two_legs | {"resources": text.format(whole + 1e-11)})[0]
