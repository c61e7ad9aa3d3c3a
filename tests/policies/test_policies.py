import numpy as np
import pandas as pd
import pytest
from helpers import exact_value, powerset, random_network, sale_chances

import rmlib as rm


def one_fare(seats=2):
    segments = {"s": rm.Segment(rm.MNL({"p": 1}, 0), 0.5)}
    return rm.Network({"r": seats}, {"p": (100, "r")}, segments, 10)


@pytest.mark.parametrize("seed", range(10))
def test_the_offer_is_the_best_set_at_the_policys_seat_values(seed):
    net = random_network(seed, logit=seed % 2).with_capacity({"leg 1": 2, "leg 2": 3})
    policy = rm.policies.decomposition(net, beta=[1, 0.5, 0][seed % 3])
    period, seats = 1 + seed % 8, {"leg 0": 1, "leg 1": seed % 3, "leg 2": 2}
    prices = [policy.seat_values(r).loc[period, x] if x else 0 for r, x in seats.items()]
    fares = net.fares - net.incidence.T @ np.array(prices)
    left = [p for p, used in zip(net.products, net.uses, strict=True) if seed % 3 or 1 not in used]
    best = max(sale_chances(net, period, offer) @ fares for offer in powerset(left))
    offer = policy.offer(period, seats)
    assert set(offer) <= set(left)
    assert sale_chances(net, period, offer) @ fares == pytest.approx(best, abs=1e-4)


def test_on_one_resource_the_decomposition_is_optimal():
    net = random_network(5, resources=1, logit=False)
    assert exact_value(net, rm.policies.decomposition(net)) == pytest.approx(exact_value(net))


def test_a_fare_equal_to_its_bid_price_follows_the_tie_rule():
    assert rm.policies.bid_price(one_fare()).bid_prices["r"] == pytest.approx(100)
    assert rm.policies.bid_price(one_fare()).offer(1) == ("p",)
    assert rm.policies.bid_price(one_fare(), ties="closed").offer(1) == ()


def test_a_re_solve_is_kept_through_its_stage_and_redone_for_a_new_stream():
    policy = rm.policies.bid_price(one_fare(4), resolves=2, ties="closed")
    assert policy.offer(6, {"r": 3}) == ("p",)  # 2.5 customers to come
    assert policy.offer(7, {"r": 1}) == ("p",)
    assert policy.offer(6, {"r": 1}) == ()


def test_prices_by_period_apply_in_their_periods():
    prices = pd.DataFrame({"r": [150] * 4 + [50] * 6}, index=range(1, 11))
    policy = rm.policies.bid_price(one_fare(), prices)
    assert [bool(policy.offer(period)) for period in (4, 5)] == [False, True]


def test_a_schedule_switches_at_the_nearest_period():
    plan = pd.DataFrame({"duration": [2.4, 3.2, 1], "products": [("p",), (), ("p",)]})
    policy = rm.policies.schedule(one_fare(), plan=plan)
    assert [period for period in range(1, 11) if policy.offer(period)] == [1, 2, 7]
    assert policy.offer(1, {"r": 0}) == ()


def test_a_shuffled_schedule_keeps_each_sets_time():
    net = rm.instances.small_network(0.6)
    plain, mixed = (rm.policies.schedule(net, shuffle).plan for shuffle in (False, True))
    assert list(plain.products) != list(mixed.products)
    totals = [plan.groupby("products").duration.sum().to_numpy() for plan in (plain, mixed)]
    assert totals[0] == pytest.approx(totals[1])


def test_independent_control_is_optimal_when_demand_is_independent():
    net = random_network(2, resources=1, considered=[[j] for j in range(6)])
    assert exact_value(net, rm.policies.independent(net)) == pytest.approx(exact_value(net))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: rm.policies.decomposition(net, beta=2), "from 0 to 1"),
        (lambda net: rm.policies.bid_price(net, "dlp"), "'cdlp', 'rlp'"),
        (lambda net: rm.policies.bid_price(net, {"r": 1}, resolves=2), "cannot be re-solved"),
        (lambda net: rm.policies.bid_price(net, resolves=0), "resolves"),
        (lambda net: rm.policies.offer_all(net).offer(0), "period"),
        (lambda net: rm.policies.offer_all(net).offer(1, {"R": 1}), "Did you mean 'r'"),
        (lambda net: rm.policies.offer_all(net).offer(1, {"r": 3}), "above its capacity"),
    ],
)
def test_bad_arguments_name_the_fix(call, message):
    with pytest.raises(rm.InputError, match=message):
        call(one_fare())
