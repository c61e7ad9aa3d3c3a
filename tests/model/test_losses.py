import pickle
from datetime import date

import pytest

import rmlib as rm

BANDS = [(0, 0.1, 0.0), (4, 0.4, 1.0)]


def inn(room=None, bands=BANDS, terms="Flexible", bookings=None, **timing):
    return rm.Network(
        {"Rooms": room or rm.Resource(5, denied_cost=300), "Spa": 2},
        {"Flex": rm.Product(100, ["Rooms"], terms=terms), "Bath": (20, ["Spa"])},
        {"All": rm.Segment(rm.MNL({"Flex": 1, "Bath": 1}), **timing or {"rate": {(1, 10): 0.5}})},
        cancellations={"Flexible": bands},
        bookings=bookings,
    )


def shows(net):
    return [float(net.show_rates(net.period(day))[0]) for day in net.days()]


def test_days_before_the_earliest_band_belong_to_it():
    assert shows(inn()) == [0.6] * 9 + [0.9]
    assert shows(inn(bands=[(2, 0.1, 0), (4, 0.4, 1)])) == [0.6] * 7 + [0.9] * 3
    assert inn().show_rates(1)[1] == 1


def test_the_bands_count_back_from_the_products_own_day():
    assert shows(inn(rm.Resource(5, 7, 300))) == [0.6] * 6 + [0.9] + [1] * 3
    assert shows(inn(rm.Resource(5, 12, 300))) == [0.6] * 10
    dated = inn(rm.Resource(5, "2027-03-03", 300), customers={("2027-03-01", "2027-03-04"): 4})
    assert shows(dated) == [0.6, 0.6, 0.9, 1]
    assert dated.dates == {"Rooms": date(2027, 3, 3)}


def test_a_sale_earns_its_fare_less_the_expected_refund():
    net = inn()  # a third cancel and are refunded; a tenth of the rest do not show
    assert net.bands.fares[net.bands.at(0)] == pytest.approx([200 / 3, 20])
    assert net.bands.fares[net.bands.at(9)] == pytest.approx([100, 20])


def test_a_product_is_off_sale_after_its_earliest_resource():
    nights = {"Fri": rm.Resource(1, date=2), "Sat": rm.Resource(1, date=3), "Spa": 1}
    stays = {"Both": (1, ["Fri", "Sat"]), "Sat": (1, ["Sat", "Spa"]), "Spa": (1, ["Spa"])}
    net = rm.Network(nights, stays, {"All": rm.Segment(rm.MNL({"Both": 1}), 0.5)}, 5)
    assert net.sale_periods[:, 1].tolist() == [2, 3, 5]
    assert net.starting(3).on_sale(1).tolist() == [False, True, True]
    assert not net.overbooks


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bands": [(0, 0.3, 0), (4, 0.1, 1)]}, "lost falls from 0.3"),
        ({"bands": [(0, 25, 0)]}, "write 25% or 0.25"),
        ({"bands": [(0, 1, 0)]}, "from 0 to below 1"),
        ({"bands": [(0, 0.1, 100)]}, "write 100% or 1"),
        ({"bands": [(0, "a", 0)]}, "lost is 'a'"),
        ({"bands": [(0, 0.1, 0), (0, 0.2, 0)]}, "Two rows have days_before 0"),
        ({"bands": [(-1, 0.1, 0)]}, "days_before is -1"),
        ({"bands": [0, 0.1, 0]}, "Give a list of"),
        ({"terms": "flexible"}, "Did you mean 'Flexible'"),
        ({"room": 5}, "can be lost, and no denied_cost"),
        ({"room": rm.Resource(5, denied_cost=110)}, "earns 111.11 for each booking that shows"),
        ({"room": rm.Resource(5, denied_cost=-1)}, "has the denied cost -1"),
        ({"room": rm.Resource(5, "2027-03-01", 300)}, "this network is in periods"),
        ({"room": rm.Resource(5, "2027-03-01", 300), "customers": {(3, 0): 1}}, "in that unit"),
        ({"room": rm.Resource(5, 0, 300), "customers": 4}, "has no days"),
        ({"bookings": {"Flx": 1}}, "Did you mean 'Flex'"),
        ({"bookings": {"Flex": 1.5}}, "a whole number"),
        ({"bookings": {"Bath": 3}}, "3 bookings for 2 units"),
    ],
)
def test_faults(change, words):
    with pytest.raises(rm.InputError, match=words):
        inn(**change)


def test_starting_with_the_bookings_on_hand():
    net = inn(rm.Resource(5, 9, 300), bookings={"Flex": 2, "Bath": 1})
    assert net.starting(4).bookings == net.bookings
    today = net.starting(4, booked={"Flex": 7})
    assert today.bookings == {"Flex": 7} and today.held.tolist() == [7, 0]
    assert today.capacity.tolist() == [5, 2] and shows(today) == shows(net)[3:]
    with pytest.raises(rm.InputError, match="as `booked`"):
        net.starting(4, {"Rooms": 1})
    with pytest.raises(rm.InputError, match="3 bookings for 2 units"):
        net.starting(4, booked={"Bath": 3})


def test_pickling_and_equality():
    net = inn(rm.Resource(5, 9, 300), bookings={"Flex": 2})
    copy = pickle.loads(pickle.dumps(net))
    assert copy == net and shows(copy) == shows(net) and copy.overbooks
    assert net != inn(rm.Resource(5, 9, 300)) != inn() == inn(bands=BANDS[::-1])
    product = rm.Product(1, ["Rooms"], terms="Flexible")
    assert pickle.loads(pickle.dumps(product)) == product != rm.Product(1, ["Rooms"])
