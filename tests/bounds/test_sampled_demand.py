import numpy as np
import pytest
from helpers import brute_force_cdlp, random_network
from scipy import stats

import rmlib as rm
from rmlib.bounds import cdlp, joint_sdcp, randomized, sdcp
from rmlib.bounds.sampled_demand import sample_demand, with_demand

LIVE = [(sdcp, {}), (sdcp, {"product_cuts": 2}), (joint_sdcp, {}), (joint_sdcp, {"segments": 3})]


def one_flight(seats, rate=0.3):
    buyer = rm.Segment(rm.MNL({"Ticket": 1}, 0), rate)
    return rm.Network({"Leg": seats}, {"Ticket": rm.Product(100, ["Leg"])}, {"All": buyer}, 20)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("relaxation", "options"), LIVE)
def test_the_live_model_equals_cold_solves(seed, relaxation, options):
    net = random_network(seed, logit=seed == 0)
    live = randomized(net, relaxation, 8, seed, **options)
    cold = randomized(net, lambda sample: relaxation(sample, **options), 8, seed)
    assert live.values.tolist() == pytest.approx(cold.values.tolist(), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_relaxations_keep_their_order_on_each_common_sample(seed):
    net = random_network(seed, logit=False)
    exact = [brute_force_cdlp(with_demand(net, demand)) for demand in sample_demand(net, 5, seed)]
    lowest, highest = (randomized(net, bound, 5, seed).values for bound in (cdlp, sdcp))
    assert lowest.tolist() == pytest.approx(exact, abs=1e-6)
    for relaxation, options in LIVE[1:]:
        values = randomized(net, relaxation, 5, seed, **options).values
        assert values.between(lowest - 1e-6, highest + 1e-6).all()


@pytest.mark.parametrize("relaxation", [sdcp, joint_sdcp])
def test_one_flight_has_the_binomial_closed_form(relaxation):
    estimate = randomized(one_flight(6), relaxation, samples=400)
    chances, revenue = stats.binom.pmf(range(21), 20, 0.3), 100 * np.minimum(range(21), 6)
    mean = chances @ revenue
    assert abs(estimate.value - mean) < 2 * estimate.half_width
    assert estimate.std == pytest.approx(np.sqrt(chances @ (revenue - mean) ** 2), rel=0.2)
    low, high = stats.t.interval(0.95, 399, scale=stats.sem(estimate.values))
    assert estimate.half_width == pytest.approx((high - low) / 2)
    # A seat is worth the fare when demand exceeds capacity, and may be when it just meets it.
    demand = np.array([sample[0][0] for sample in sample_demand(one_flight(6), 400, 0)])
    share = estimate.bid_prices["Leg"] / 100
    assert (demand > 6).mean() - 1e-9 <= share <= (demand >= 6).mean() + 1e-9


def test_demand_has_each_phases_mean():
    net = random_network(1, periods=60)
    drawn = np.array([np.concatenate(demand) for demand in sample_demand(net, 2000, 0)])
    expected = np.concatenate([phase.customers for phase in net.phases])
    assert (abs(drawn.mean(axis=0) - expected) <= 4 * np.sqrt(expected / 2000)).all()


def test_the_seed_decides_the_samples_and_the_result_says_what_it_is():
    first, again, other = (randomized(one_flight(9), sdcp, 10, seed) for seed in (1, 1, 2))
    assert first.values.equals(again.values)
    assert not first.values.equals(other.values)
    assert "estimate" in repr(first)
    assert "estimate" in first._repr_html_()
    names = [randomized(one_flight(9), bound, 2, **options).method for bound, options in LIVE]
    assert names == ["RCP", "R2PC", "2RCP", "3RCP"]


@pytest.mark.filterwarnings("ignore:No customer ever arrives")
def test_a_relaxation_of_ones_own_gets_valid_networks_with_the_sampled_demand():
    buyer = rm.Segment(rm.MNL({"Ticket": 1}, 0), 1 / 3)
    net = rm.Network({"Leg": 99}, {"Ticket": (100, ["Leg"])}, dict.fromkeys("ABC", buyer), 6)

    def rebuilt(sample):
        assert sample.block_rates.sum(axis=1).max() <= 1 + 1e-9
        return cdlp(rm.from_frames(rm.to_frames(sample)))

    customers = np.array([demand[0].sum() for demand in sample_demand(net, 8, 0)])
    assert customers.max() > net.periods
    assert randomized(net, rebuilt, 8).values.tolist() == pytest.approx(100 * customers)


@pytest.mark.parametrize("name", ["optimum", "decomposition", "pairwise", "affine", "weak_affine"])
def test_a_bound_that_follows_the_periods_is_refused(name):
    with pytest.raises(rm.InputError, match="randomness twice"):
        randomized(random_network(0, zero_v0=False), lambda net: getattr(rm.bounds, name)(net), 2)


def test_no_demand_earns_nothing():
    assert randomized(one_flight(3, rate=0), sdcp, 2).value == 0


@pytest.mark.parametrize(
    ("relaxation", "options", "message"),
    [
        ("sdcp", {}, "Give a function"),
        (lambda net: 1.0, {}, "Give a function"),
        (sdcp, {"samples": 1}, "samples is 1"),
        (sdcp, {"seed": -1}, "seed is -1"),
        (joint_sdcp, {"segments": 0}, "segments is 0"),
    ],
)
def test_refusals(relaxation, options, message):
    with pytest.raises(rm.InputError, match=message):
        randomized(one_flight(3), relaxation, **options)
