from itertools import combinations

import numpy as np
import pytest
from helpers import sale_chances

import rmlib as rm
from rmlib.instances import affine_hub, affine_parallel

both = pytest.mark.parametrize("build", [affine_parallel, affine_hub])


def best_offer_by_brute_force(net):
    offer = []
    for choice in net.choices:
        names = choice.products
        subsets = (s for size in range(len(names) + 1) for s in combinations(names, size))
        offer += max(subsets, key=lambda s: net.fares @ sale_chances(net, 1, s))
    return offer


@both
@pytest.mark.parametrize("arrivals", ["stationary", "rising"])
@pytest.mark.parametrize("load_factor", [0.8, 1.6])
def test_seats_give_the_nominal_load_factor(build, arrivals, load_factor):
    net = build(4, load_factor, 3000, arrivals, seed=2)
    offer = best_offer_by_brute_force(net)
    sales = 1000 * sum(sale_chances(net, period, offer) for period in (1, 1001, 2001))
    per_leg = (net.incidence @ sales).mean() / load_factor
    assert net.capacity == pytest.approx(per_leg, abs=0.5)


@both
def test_total_arrival_rates_are_the_papers(build):
    assert build().block_rates.sum(axis=1) == pytest.approx([0.9])
    rising = build(arrivals="rising")
    assert rising.block_rates.sum(axis=1) == pytest.approx([0.3, 0.6, 0.9])
    assert rising.block_edges.tolist() == [0, 67, 133, 200]


@both
def test_only_the_seed_changes_the_draw(build):
    net, other = build(seed=3), build(load_factor=2, periods=50, arrivals="rising", seed=3)
    assert net == build(seed=3) != build(seed=4)
    assert np.array_equal(net.fares, other.fares)
    assert net.choices == other.choices


@both
def test_each_itinerary_has_a_high_fare_half_above_its_low_one(build):
    net = build()
    for uses in set(net.uses):
        low, high = sorted(f for f, used in zip(net.fares, net.uses, strict=True) if used == uses)
        assert high == pytest.approx(1.5 * low)


def test_the_shapes_are_the_papers():
    flights, hub = affine_parallel(8), affine_hub(8)
    assert [len(market.products) for market in flights.markets] == [8, 8]
    assert flights.fares[flights.considered[1]] == pytest.approx(
        1.5 * flights.fares[flights.considered[0]]
    )
    assert (len(hub.resources), len(hub.products)) == (2 * 8, 2 * 8 * (8 + 2))
    assert len(hub.markets) == len(hub.segments) == 8 + 4 * 4


@both
@pytest.mark.parametrize(
    "bad",
    [{"load_factor": 0}, {"arrivals": "up"}, {"periods": 2, "arrivals": "rising"}, {"seed": -1}],
)
def test_bad_arguments_are_named(build, bad):
    with pytest.raises(rm.InputError, match=next(iter(bad))):
        build(**bad)


@pytest.mark.parametrize("draw", [rm.instances.affine_parallel, rm.instances.affine_hub])
def test_no_purchase_sets_that_weight_alone_and_the_seats_follow(draw):
    half, whole = draw(4), draw(4, no_purchase=1)
    assert (half.fares == whole.fares).all()
    for before, after in zip(half.choices, whole.choices, strict=True):
        assert before.weights == after.weights
        assert 2 * before.no_purchase_weight == after.no_purchase_weight
        assert after.no_purchase_weight == sum(after.weights.values())
    assert whole.capacity.sum() < half.capacity.sum()
    with pytest.raises(rm.InputError, match="no_purchase is -1"):
        draw(4, no_purchase=-1)
