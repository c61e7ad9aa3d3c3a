import numpy as np
import pytest

import rmlib as rm
from rmlib.instances import airline, hotel, real_size, with_booking_curves


def customers(net):
    return np.diff(net.block_edges) @ net.block_rates


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("hotel_14", (14, 240, 1524)),
        ("airline_40", (40, 880, 9032)),
        ("hotel_90", (90, 1760, 20480)),
        ("airline_200", (200, 5600, 46508)),
    ],
)
def test_a_named_network_keeps_its_size(name, counts):
    net = real_size(name)
    assert (len(net.resources), len(net.products), net.periods) == counts
    assert name in rm.instances.REAL_SIZES


@pytest.mark.parametrize("build", [airline, hotel])
def test_only_the_seed_changes_the_draw(build):
    assert build(3, 2, seed=3) == build(3, 2, seed=3) != build(3, 2, seed=4)


def test_a_connection_meets_in_one_bank_and_a_stay_is_unbroken():
    net = airline(3, 4)
    trips = [[net.resources[i] for i in used] for used in net.uses if len(used) > 1]
    assert len(trips) == 3 * 2 * 4 * 4  # origins, destinations, banks and fares
    assert all(a[0] + b[0] == "IO" and a[1] != b[1] and a[2:] == b[2:] for a, b in trips)
    stays = {(first, length) for first in range(7) for length in range(1, 6) if first + length <= 7}
    assert set(hotel(7, 10).uses) == {tuple(range(first, first + n)) for first, n in stays}


def test_booking_curves_move_the_same_customers_and_business_books_later():
    net = hotel(4, 30)
    curved = with_booking_curves(net, days=30)
    assert curved._replace(block_edges=net.block_edges, block_rates=net.block_rates) == net
    assert customers(curved) == pytest.approx(customers(net))
    daily = np.diff(curved.block_edges)[:, None] * curved.block_rates
    assert len(daily) == 30 and (np.diff(daily, axis=0) > 0).all()
    last_day = daily[-1] / customers(net)
    assert last_day[0::2].min() > last_day[1::2].max()


@pytest.mark.parametrize("days", [1, 8000])
def test_any_network_takes_curves_of_any_length(days):
    net = rm.instances.counter_example()
    assert customers(with_booking_curves(net, days)) == pytest.approx(customers(net))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: airline(1, 2), "spokes is 1"),
        (lambda: airline(2, 3), "even number"),
        (lambda: airline(2, 0), "banks is 0"),
        (lambda: hotel(0, 5), "nights is 0"),
        (lambda: hotel(2, 2.5), "rooms is 2.5"),
        (lambda: hotel(2, 2, seed=-1), "seed is -1"),
        (lambda: with_booking_curves(hotel(2, 2), 0), "days is 0"),
        (lambda: with_booking_curves("hotel_14"), "Expected a network"),
        (lambda: real_size("hotel"), "'hotel_14'"),
    ],
)
def test_a_bad_argument_is_refused_by_name(call, message):
    with pytest.raises(rm.InputError, match=message):
        call()
