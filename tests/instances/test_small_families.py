import numpy as np
import pytest
from helpers import sale_chances

import rmlib as rm
from rmlib.instances import one_fare_flights, overlapping_trips, small_inn

SEATS_AND_LOADS = {
    overlapping_trips: (5, 12, 1.2, 2),
    one_fare_flights: (5, 12, 1, 1.6),
    small_inn: (4, 8, 1, 1.8),
}


@pytest.mark.parametrize("family", SEATS_AND_LOADS)
def test_each_draw_has_four_resources_and_the_stated_load(family):
    fewest, most, lightest, heaviest = SEATS_AND_LOADS[family]
    for net in map(family, range(10)):
        assert len(net.resources) == 4
        assert fewest <= net.capacity.min() <= net.capacity.max() <= most
        units = net.periods * net.incidence @ sale_chances(net, 1, net.products)
        assert lightest <= units.sum() / net.capacity.sum() <= heaviest


@pytest.mark.parametrize("family", SEATS_AND_LOADS)
def test_the_seed_settles_the_network(family):
    assert family(1) == family(1) != family(2)
    with pytest.raises(rm.InputError, match="seed"):
        family(-1)


def test_each_family_has_the_shape_that_it_is_named_for():
    trips, flights, inn = overlapping_trips(), one_fare_flights(), small_inn()
    assert {len(legs) for legs in trips.uses} == {1, 2}
    assert len(trips.markets) < len(trips.segments)
    assert (flights.incidence.toarray() == np.eye(4)).all() and len(flights.markets) == 1
    assert len(inn.markets) == len(inn.products) == 10
    assert np.average([len(nights) for nights in inn.uses], weights=inn.rates(1)) > 2
