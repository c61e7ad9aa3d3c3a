import numpy as np
import pytest
from helpers import sale_chances

import rmlib as rm
from rmlib.instances import random_hub, random_parallel

both = pytest.mark.parametrize("build", [random_parallel, random_hub])


@both
@pytest.mark.parametrize("load_factor", [0.8, 1.6])
def test_capacity_is_open_demand_over_the_load_factor(build, load_factor):
    net = build(6, 400, load_factor, seed=2)
    chances = sale_chances(net, 1, net.products)
    assert chances.sum() == pytest.approx(2 / 3)
    assert net.capacity == pytest.approx(400 * net.incidence @ chances / load_factor, abs=0.5)


@both
def test_only_the_seed_changes_the_draw(build):
    net, other = build(seed=3), build(periods=50, load_factor=2, seed=3)
    assert net == build(seed=3) != build(seed=4)
    assert np.array_equal(net.fares, other.fares)
    assert net.choices == other.choices


def test_parallel_fares_and_weights_follow_their_laws():
    net = random_parallel(2000)
    weights = np.array(list(net.choices[0].weights.values()))
    assert (net.fares.min(), net.fares.max()) == pytest.approx((10, 100), abs=0.5)
    assert (weights.mean(), weights.std()) == pytest.approx((100, 10), abs=1)


def test_the_hub_has_the_papers_shape_and_fares():
    net = random_hub(6)
    assert sorted(len(market.products) for market in net.markets) == [2] * 6 + [4] * 9
    fares = dict(zip(net.products, net.fares, strict=True))
    local = np.array([fares[leg] for leg in net.resources])
    assert 1 <= local[:6].min() <= local[:6].max() <= 10 <= local[6:].min() <= local.max() <= 100
    for fare, legs in zip(net.fares[12:], net.uses[12:], strict=True):
        assert legs[0] < 6 <= legs[1]
        assert fare == pytest.approx(0.95 * local[list(legs)].sum())


@both
@pytest.mark.parametrize(("name", "value"), [("periods", 0), ("load_factor", 0), ("seed", -1)])
def test_a_bad_option_is_refused_by_name(build, name, value):
    with pytest.raises(rm.InputError, match=f"^{name} is"):
        build(**{name: value})


def test_an_odd_number_of_spokes_is_refused():
    with pytest.raises(rm.InputError, match="even"):
        random_hub(5)
