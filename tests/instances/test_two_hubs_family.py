import numpy as np
import pytest

import rmlib as rm
from rmlib.instances import two_hubs


@pytest.mark.parametrize("B", [1, 2, 3, 4, 7])
def test_sizes_follow_the_papers_formulas(B):
    net = two_hubs(B)
    markets, itineraries = 4 * B**2 + 6 * B + 2, 8 * B**2 + 10 * B + 4
    assert len(net.resources) == 8 * B + 4
    assert len(net.markets) == markets
    assert len(set(net.uses)) == itineraries
    assert len(net.products) == 5 * itineraries
    assert len(net.segments) == itineraries + 2 * markets
    assert net.periods * net.rates(1).sum() == pytest.approx(2100)


def test_the_papers_example_has_one_itinerary_over_three_legs():
    net = two_hubs(2)
    routes = {used for name, used in zip(net.products, net.uses, strict=True) if "S1-S3" in name}
    legs = [[net.resources[leg] for leg in route] for route in routes]
    assert legs == [["S1-H1 09h", "H1-H2 11h", "H2-S3 15h"]]


def test_fares_fall_by_class_around_the_printed_means():
    net = two_hubs(8)
    fares = net.fares.reshape(-1, 5)
    assert (np.diff(fares) < 0).all()
    kinds = [(len(used), min(used) < 4) for used in net.uses[::5]]  # the long-haul legs come first
    for kind, mean in {(1, False): 60, (2, False): 120, (2, True): 240, (3, True): 300}.items():
        drawn = fares[[each == kind for each in kinds], 2]
        assert abs(drawn.mean() - mean) < 4 * np.sqrt(mean / len(drawn))


@pytest.mark.parametrize(
    ("kind", "classes", "beta", "gamma"),
    [("business", "YM", -0.001, 15), ("leisure", "GT", -0.01, 20)],
)
def test_flexible_segments_draw_their_classes_weights_by_table_8(kind, classes, beta, gamma):
    net = two_hubs(8)
    segments = [s for s, name in enumerate(net.segments) if name.endswith(kind)]
    considered = np.concatenate([net.considered[s] for s in segments])
    assert sorted(considered) == [j for j, name in enumerate(net.products) if name[-1] in classes]
    expected = (np.round(gamma * np.exp(beta * net.fares[considered])) + 1).sum()
    drawn = sum(sum(net.choices[s].weights.values()) for s in segments)
    assert abs(drawn - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize(
    ("B", "seats"), [(1, {200}), (2, {100, 200}), (4, {70, 120}), (8, {35, 120})]
)
def test_capacity_follows_the_stated_rule_and_binds(B, seats):
    net = two_hubs(B)
    assert set(net.capacity) == seats
    assert (rm.bounds.cdlp(net).bid_prices > 0).mean() > 0.25
