"""Each resource on its own clock, against the table of every period."""

import numpy as np
import pytest
from helpers import exact_value, odd_networks, random_network

import rmlib as rm
from rmlib.recursions import resource_values
from rmlib.recursions.resource_values import leg_values
from rmlib.solving import workers

CLOCKS = "network", "own"


def slow_network(seed, stretch=40):
    """A random network whose periods are cut up, so that a step spans several."""
    net = random_network(seed, logit=seed % 3 > 0, segments=2 + seed % 4, periods=24, seats=6)
    return net._replace(
        block_edges=net.block_edges * stretch, block_rates=net.block_rates / stretch
    )


@pytest.mark.parametrize("step_sales", [0.1, 0.5])
def test_no_resource_is_ever_worth_less_and_the_steps_are_long(step_sales, monkeypatch):
    monkeypatch.setattr(resource_values, "STEP_SALES", (step_sales, step_sales))
    excess = []
    for seed in range(60):
        net, prices = slow_network(seed), np.random.default_rng(seed).uniform(0, 40, 3)
        first, published = 0 if seed % 2 else 333, seed % 5 == 0
        full, own = (
            leg_values(net, prices, net.capacity, first, published, clock).values
            for clock in CLOCKS
        )
        assert (own >= full - 1e-9).all(), seed
        excess.append((own - full).max() / max(full.max(), 1))
    assert np.median(excess) > 1e-4 and max(excess) < step_sales / 2


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_stays_below_the_cdlp_and_the_policy_earns_as_much(seed):
    net = slow_network(seed, 10)
    full, own = (rm.bounds.decomposition(net, clock=clock).value for clock in CLOCKS)
    assert full - 1e-9 <= own <= rm.bounds.cdlp(net).value + 1e-7
    full, own = (rm.expected_revenue(net, rm.policies.decomposition(net, clock=c)) for c in CLOCKS)
    assert own == pytest.approx(full, rel=2e-3)


@pytest.mark.parametrize("curves", [False, True])
@pytest.mark.parametrize("beta", [1, 0.5])
def test_a_hotel_has_nearly_the_same_seat_values(curves, beta):
    net = rm.instances.hotel(8, 40)
    net = rm.instances.with_booking_curves(net, 20) if curves else net
    full, own = (rm.policies.decomposition(net, beta, clock=clock) for clock in CLOCKS)
    for night in ("N0", "N3", "N7"):
        exact = full.seat_values(night)
        errors = (own.seat_values(night) - exact).abs().to_numpy() / exact.max(axis=None)
        assert errors.mean() < 0.002 and errors.max() < 0.05
    assert own.seat_values("N3", [50, 2]).equals(own.seat_values("N3").loc[[50, 2]])


def test_prices_by_period_and_re_solves_earn_as_much():
    net = rm.instances.hotel(3, 10)
    net = net._replace(block_edges=net.block_edges * 20, block_rates=net.block_rates / 20)
    falling = (
        rm.bounds.weak_affine(net).bid_prices_by_period * np.linspace(1, 0.5, net.periods)[:, None]
    )
    for options in ({"prices": falling}, {"resolves": 3}):
        policies = {c: rm.policies.decomposition(net, clock=c, **options) for c in CLOCKS}
        assert abs(rm.simulate(net, policies, 60).estimated.at["own", "gap"]) < 0.3


@pytest.mark.parametrize("name", odd_networks())
def test_an_odd_network_keeps_its_bound_and_its_revenue(name):
    net = odd_networks()[name]
    full, own = (rm.bounds.decomposition(net, clock=clock).value for clock in CLOCKS)
    assert exact_value(net) * (1 - 1e-9) <= own == pytest.approx(full, rel=0.01)
    full, own = (rm.policies.decomposition(net, clock=clock) for clock in CLOCKS)
    assert exact_value(net, own) == pytest.approx(exact_value(net, full), rel=0.01)
    assert np.isfinite(own.seat_values("r")).all(axis=None)


def test_seats_that_could_never_be_sold_have_no_column_and_leave_the_bound_alone():
    segments = {"s": rm.Segment(rm.MNL({"p": 1}), 0.01)}
    net = rm.Network({"r": 10**9}, {"p": (8, "r")}, segments, 10**4)
    assert rm.bounds.decomposition(net, clock="own").value == pytest.approx(400)
    assert rm.policies.decomposition(net, clock="own").seat_values("r", [1]).shape[1] < 300


def test_only_a_large_network_gets_own_clocks_by_default():
    hub, hotel = rm.instances.hub_and_spoke(1.4), rm.instances.hotel(40, 100)
    assert len(rm.policies.decomposition(hub).opening.seats.values) == hub.periods
    for build in (rm.policies.decomposition, rm.policies.independent):
        policy = build(hotel)
        assert policy.opening.seats.values.nbytes < 3e6
        assert policy.seat_values("N5").shape == (hotel.periods, 100)


def test_bad_requests_name_the_fix():
    net = rm.instances.hotel(2, 5)
    for method in (rm.policies.decomposition, rm.bounds.decomposition):
        with pytest.raises(rm.InputError, match="'auto', 'network', 'own'"):
            method(net, clock="mine")
    for periods in (3, [0], [net.periods + 1], [1.5], "1"):
        with pytest.raises(rm.InputError, match=r"^periods? is"):
            rm.policies.decomposition(net).seat_values("N0", periods)
    with pytest.raises(rm.InputError, match='clock="own"'):
        rm.policies.decomposition(rm.instances.hotel(3, 20_000), clock="network")


def test_any_number_of_threads_gives_the_same_table(monkeypatch):
    net, tables = rm.instances.hotel(12, 20), []
    for cores in (1, 5):
        monkeypatch.setattr(workers, "_cores", lambda cores=cores: cores)
        tables.append(rm.policies.decomposition(net, clock="own").opening.seats.values)
    assert np.array_equal(*tables)
