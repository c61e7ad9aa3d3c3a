"""The estimates: revenues with the luck of the draw taken out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import InPython, exact_value, odd_networks, random_network

import rmlib as rm
from rmlib.simulation.luck import without_luck
from rmlib.simulation.results import Simulation


class DearWhenScarce:
    """A user's own rule, which knows no prices."""

    def __init__(self, net):
        self.products = list(zip(net.products, net.fares.tolist(), net.uses, strict=True))
        self.usual = float(np.median(net.fares))

    def offer(self, period, remaining):
        units = list(remaining.values())
        return [
            name
            for name, fare, used in self.products
            if min(units[i] for i in used) > (fare < self.usual and period % 3 > 0)
        ]


def policies_for(net):
    return {
        "DCOMP": rm.policies.decomposition(net),
        "own clock": rm.policies.decomposition(net, clock="own"),
        "optimal": rm.policies.optimal(net),
        "prices": rm.policies.bid_price(net),
        "CDLP": rm.policies.schedule(net),
        "INDEP": rm.policies.independent(net),
        "all": rm.policies.offer_all(net),
    }


@pytest.mark.parametrize("seed", range(8))
def test_estimates_agree_with_the_exact_recursion(seed):
    net = random_network(seed, logit=seed % 2, products=5)
    policies = policies_for(net) | {"mine": DearWhenScarce(net)}
    summary = rm.simulate(net, policies, 2000, seed).summary
    for name, policy in policies.items():
        error = abs(summary.estimate[name] - exact_value(net, policy))
        assert error <= 2 * summary.estimate_half_width[name] + 1e-4, name


@pytest.mark.parametrize("name", odd_networks())
def test_so_they_do_on_an_odd_network(name):
    net = odd_networks()[name]
    policies = policies_for(net) | {"mine": DearWhenScarce(net)}
    summary = rm.simulate(net, policies, 300).summary
    for label, policy in policies.items():
        exact = exact_value(net, policy)
        error = abs(summary.estimate[label] - exact)
        assert error <= 2 * summary.estimate_half_width[label] + 1e-6 * exact, label


def test_the_intervals_cover_about_95_times_in_100():
    net = rm.instances.hotel(2, 5)
    policies = {
        "DCOMP": rm.policies.decomposition(net),
        "CDLP": rm.policies.schedule(net),
        "mine": DearWhenScarce(net),
    }
    exact = pd.Series({name: rm.expected_revenue(net, p) for name, p in policies.items()})
    runs = [rm.simulate(net, policies, 100, seed, workers=1).estimated for seed in range(150)]
    errors = pd.DataFrame([run["mean"] - exact for run in runs])
    covered = errors.abs().to_numpy() <= [run.half_width for run in runs]
    assert (covered.mean(axis=0) >= 0.9).all() and covered.mean() < 0.985
    assert (errors.mean().abs() < 3.5 * errors.sem()).all()


def test_the_fit_adds_no_bias_even_to_few_streams_of_skewed_luck():
    # Weights fitted to all twelve streams would be off by a dozen standard errors.
    luck = np.random.default_rng(0).exponential(size=(1500, 12, 3)) - 1
    means = [without_luck(each[:, 0] ** 2, each).mean() for each in luck]
    assert np.mean(means) == pytest.approx(1, abs=3.5 * np.std(means) / np.sqrt(len(means)))


@pytest.mark.parametrize(
    ("net", "least"), [(rm.instances.airline(4, 2), 4), (rm.instances.hotel(14, 100), 20)]
)
def test_most_of_the_variance_goes(net, least):
    run = rm.simulate(net, {"DCOMP": rm.policies.decomposition(net)}, 200)
    assert (run.revenues.var() / run.estimates.var()).item() > least


def test_the_interval_allows_for_a_sell_out_that_no_stream_met():
    net = odd_networks()["demand in the middle"]  # it sells out in one stream of 500
    policy = rm.policies.offer_all(net)
    runs = pd.concat(rm.simulate(net, {"all": policy}, 200, seed).summary for seed in range(20))
    covered = (runs.estimate - exact_value(net, policy)).abs() <= runs.estimate_half_width
    assert covered.mean() >= 0.9
    assert (runs.estimate_half_width < runs.half_width / 3).all()


def test_with_seats_to_spare_no_luck_is_left():
    net = rm.instances.parallel_flights(20)
    policy = rm.policies.bid_price(net)
    run = rm.simulate(net, {"compiled": policy, "python": InPython(policy)}, 2)
    assert run.estimates.to_numpy() == pytest.approx(rm.bounds.cdlp(net).value, rel=1e-6)


def test_a_simulation_without_estimates_falls_back_on_its_revenues():
    net = random_network(1)
    run = rm.simulate(net, {"all": rm.policies.offer_all(net)}, 20)
    released = Simulation(run.revenues, run.load_factors, run.resource_loads, run.bookings)
    for field in ("estimates", "unit_revenues"):  # which an earlier release did not pickle
        del vars(released)[field]
    summary = pickle.loads(pickle.dumps(released)).summary
    assert summary.estimate.equals(run.summary["mean"])
    assert list(summary)[:5] == ["mean", "half_width", "load_factor", "gap", "gap_half_width"]
