import numpy as np
import pytest
from helpers import brute_force_cdlp, exact_value, powerset, random_network, sale_chances

import rmlib as rm
from rmlib.recursions.resource_values import leg_values


def plain_recursion(net, prices, leg, published):
    """V[t, x] of one leg, trying every offer set of the whole network in every cell."""
    uses = net.incidence.toarray()
    sellable = [p for j, p in enumerate(net.products) if (uses[:, j] <= net.capacity).all()]
    offers = powerset(sellable)
    needs_leg = np.array([any(uses[leg, net.products.index(p)] for p in s) for s in offers])
    values = np.zeros((net.periods + 1, net.capacity[leg] + 1))
    for t in reversed(range(net.periods)):
        sales = np.array([sale_chances(net, t + 1, offer) for offer in offers])
        fares = net.fares - prices[t] @ uses + prices[t, leg] * uses[leg]
        if not published:
            values[t, 0] = values[t + 1, 0] + (sales @ fares)[~needs_leg].max()
        for x in range(1, values.shape[1]):
            delta = values[t + 1, x] - values[t + 1, x - 1]
            values[t, x] = values[t + 1, x] + (sales @ (fares - delta * uses[leg])).max()
    return values


@pytest.mark.parametrize("seed", range(24))
def test_the_fast_table_equals_the_plain_recursion(seed):
    net = random_network(seed, logit=seed % 3 > 0, segments=2 + seed % 3, seats=4)
    published, first = seed % 2 == 0, seed % 4
    rng = np.random.default_rng(seed)
    prices = np.repeat(rng.uniform(0, 40, (2, 3)), 4, axis=0)
    if seed % 5:
        prices[:] = prices[0]
    legs = leg_values(net, prices if seed % 5 == 0 else prices[0], net.capacity, first, published)
    for leg in range(3):
        plain = plain_recursion(net, prices, leg, published)
        fast = legs.table[:, legs.seat_start[leg] + 1 : legs.seat_start[leg + 1]]
        assert fast == pytest.approx(np.diff(plain[first + 1 :]), abs=1e-8)
        assert legs.values[leg] == pytest.approx(plain[first, -1], abs=1e-8)


@pytest.mark.parametrize("seed", range(15))
def test_the_decomposition_bound_lies_between_the_optimum_and_the_cdlp(seed):
    net = random_network(seed, logit=seed % 2, products=5)
    best = exact_value(net)
    assert best - 1e-7 <= rm.bounds.decomposition(net).value <= brute_force_cdlp(net) + 1e-7
    assert best - 1e-7 <= rm.bounds.decomposition(net, {"leg 1": 25}).value


def test_one_resource_is_solved_exactly_even_with_seats_to_spare():
    for seats in (2, 10**8):
        net = random_network(4, resources=1).with_capacity({"leg 0": seats})
        assert rm.bounds.decomposition(net).value == pytest.approx(exact_value(net))


def test_a_table_that_would_not_fit_is_refused():
    segments = {"s": rm.Segment(rm.MNL({"p": 1}), 0.5)}
    net = rm.Network({"r": 10**5}, {"p": (1, "r")}, segments, 10**6)
    with pytest.raises(rm.InputError, match="bid_price"):
        rm.policies.decomposition(net)


@pytest.mark.parametrize("published", [False, True])
def test_markets_that_swell_each_at_its_own_pace_equal_the_plain_recursion(published):
    rng = np.random.default_rng(0)
    paces = rng.uniform(0, 0.3, (3, 12)) * (rng.random((3, 12)) < 0.8)
    products = {"a": (90, "x"), "b": (50, "x"), "c": (130, ["x", "y"]), "d": (60, "y")}
    segments = {
        "both fares": rm.Segment(rm.MNL({"a": 1, "b": 3}), paces[0] / 2),
        "low fare": rm.Segment(rm.MNL({"b": 2}), paces[0] / 3),
        "through": rm.Segment(rm.MNL({"c": 4}), paces[1]),
        "local": rm.Segment(rm.MNL({"d": 4}), paces[2]),
    }
    net = rm.Network({"x": 2, "y": 2}, products, segments, 12)
    prices = np.repeat([[45.0, 30.0], [20.0, 10.0]], 6, axis=0)
    legs = leg_values(net, prices, net.capacity, 0, published)
    for leg in range(2):
        plain = plain_recursion(net, prices, leg, published)
        fast = legs.table[:, legs.seat_start[leg] + 1 : legs.seat_start[leg + 1]]
        assert fast == pytest.approx(np.diff(plain[1:]), abs=1e-8)
        assert legs.values[leg] == pytest.approx(plain[0, -1], abs=1e-8)
