"""Matched pairs: the matching, the bound under each shortcut, and the policy."""

import numpy as np
import pandas as pd
import pytest
from helpers import InPython, exact_value, odd_networks, random_network

import rmlib as rm
from rmlib.model.solvable import solvable
from rmlib.recursions import matched_values
from rmlib.solving.deadline import Deadline

pytestmark = pytest.mark.filterwarnings("ignore:No segment considers")
TINY = {
    "inn": lambda: rm.instances.small_inn(1),
    "trips": lambda: rm.instances.overlapping_trips(0),
    "one fare": lambda: rm.instances.one_fare_flights(0),
    **{f"random {k}": lambda k=k: random_network(k, logit=k % 2 == 0) for k in range(4)},
}


def two_flights(routes, fares, seats=(24, 19), periods=700, model=rm.MNL, scale=1):
    """Two segments choose among every fare on every route, the second only among cheap ones."""
    rng = np.random.default_rng(len(routes) + len(fares))
    products = {
        f"{route} {fare}": (scale * fare * len(route) * rng.uniform(0.9, 1.1), list(route))
        for route in routes
        for fare in fares
    }
    weights = {name: rng.uniform(0.2, 1) for name in products}
    cheap = {name: 3 * weights[name] for name in products if name.endswith(f" {fares[-1]}")}
    half = periods // 2
    segments = {
        "all": rm.Segment(model(weights), {(1, half): 0.02, (half + 1, periods): 0.08}),
        "cheap": rm.Segment(model(cheap), {(1, half): 0.12, (half + 1, periods): 0.03}),
    }
    return rm.Network(dict(zip("ab", seats, strict=True)), products, segments, periods)


def units_worth_more_together():
    """Each early sale alone spoils a dearer late one. A long step would see no gain in either."""
    products = {"a": (90, ["a"]), "b": (90, ["b"]), "ab": (100, ["a", "b"])}
    early = {name: rm.Segment(rm.MNL({name: 1}, 0), {(1, 400): 0.0012}) for name in "ab"}
    late = {"ab": rm.Segment(rm.MNL({"ab": 1}, 0), {(401, 402): 1.0})}
    return rm.Network({"a": 1, "b": 1}, products, early | late, 402)


TWO = {
    "rivals": lambda: two_flights(["a", "b"], [300, 100]),
    "rivals, searched": lambda: two_flights(["a", "b"], [300, 250, 200, 150, 100], (9, 8), 300),
    "rivals, nested": lambda: two_flights(["a", "b"], [300, 100], model=nested),
    "rivals and a through trip": lambda: two_flights(["a", "b", "ab"], [300, 100]),
    "rivals, in millions": lambda: two_flights(["a", "b"], [300, 100], scale=1e6),
    "seats to spare": lambda: two_flights(["a", "b"], [300, 100], (12, 400)),
    "nights": lambda: rm.instances.hotel(2, 50).with_capacity({"N0": 28, "N1": 30}),
    "complements": units_worth_more_together,
}


def nested(weights):
    names = list(weights)
    return rm.NestedLogit([(0.5, {name: weights[name] for name in names[k::2]}) for k in (0, 1)])


def value_of_the_pair(net):
    pairs, starts = np.array([[0, 1]]), np.zeros(1, np.int64)
    found = matched_values.solve_matched(
        solvable(net), pairs, starts, lambda pair: (net.fares[None], 1), Deadline()
    )
    return found[0].item()


@pytest.mark.parametrize("name", TWO)
def test_a_pair_alone_has_the_optimum_and_every_shortcut_only_raises_it(name, monkeypatch):
    net = TWO[name]()
    optimum = rm.bounds.optimum(net).value
    monkeypatch.setattr(matched_values, "EXACT_SECONDS", np.inf)
    assert value_of_the_pair(net) == pytest.approx(optimum, rel=1e-9)
    monkeypatch.setattr(matched_values, "EXACT_SECONDS", 0)
    monkeypatch.setattr(matched_values, "ALL_SECONDS", 1e-9)  # the longest steps
    for nodes, negligible in (16, 1e-4), (10**6, 1e-4), (2, 0.5):
        monkeypatch.setattr(matched_values, "FEWEST_NODES", nodes)
        monkeypatch.setattr(matched_values, "NEGLIGIBLE", negligible)
        value = value_of_the_pair(net)
        assert value >= optimum * (1 - 1e-12)
        assert value <= 1.05 * optimum or negligible > 0.1 or name == "complements"


@pytest.mark.parametrize("name", TINY)
def test_the_bound_lies_between_the_optimum_and_the_cdlp_at_any_time_limit(name):
    net = TINY[name]()
    optimum, cdlp = rm.bounds.optimum(net).value, rm.bounds.cdlp(net).value
    alone = rm.bounds.lagrangian(net)
    bound = rm.bounds.matched_pairs(net, start=alone)
    assert bound.status == "valid" and optimum * (1 - 1e-9) <= bound.value <= alone.value
    for seconds in 0, 0.002, 0.02:
        assert optimum * (1 - 1e-9) <= rm.bounds.matched_pairs(net, seconds).value <= cdlp + 1e-6
    stopped = rm.bounds.matched_pairs(net, 0, start=alone)
    assert stopped.value == alone.value and not stopped.pairs


@pytest.mark.parametrize("name", odd_networks())
def test_the_edges_of_what_is_valid(name):
    net = odd_networks()[name]
    optimum = exact_value(net)
    assert rm.bounds.matched_pairs(net).value >= optimum * (1 - 1e-9)
    assert 0.9 * optimum <= exact_value(net, rm.policies.matched_pairs(net)) <= optimum + 1e-6


def test_rivals_are_found_whatever_their_order(tmp_path):
    net = rm.instances.airline(3, 2)
    rm.write_network(net, tmp_path / "net")
    path = tmp_path / "net/resources.csv"
    pd.read_csv(path).sample(frac=1, random_state=0).to_csv(path, index=False)
    shuffled = solvable(rm.read_network(tmp_path / "net"))
    assert shuffled.resources != net.resources
    pairs = matched_values.matching(shuffled, np.full(12, 100.0)).pairs
    assert len(pairs) == 6
    assert all(shuffled.resources[i][:2] == shuffled.resources[k][:2] for i, k in pairs)


def test_a_resource_without_a_scarce_partner_or_with_too_many_units_stays_alone(monkeypatch):
    assert rm.policies.matched_pairs(TWO["rivals"]()).pairs == (("a", "b"),)
    net = TWO["seats to spare"]()
    policy = rm.policies.matched_pairs(net, "cdlp")
    assert policy.pairs == ()
    run = rm.simulate(net, {"alone": policy, "plain": rm.policies.decomposition(net)}, 20)
    assert run.revenues["alone"].equals(run.revenues["plain"])
    monkeypatch.setattr(matched_values, "MOST_CELLS", 100)
    assert rm.bounds.matched_pairs(TWO["rivals"]()).pairs == ()


@pytest.mark.parametrize("name", ["rivals", "rivals and a through trip", "nights"])
def test_on_two_resources_the_policy_is_all_but_optimal(name):
    net = TWO[name]()
    policy = rm.policies.matched_pairs(net)
    assert rm.expected_revenue(net, policy) > 0.9997 * rm.bounds.optimum(net).value
    run = rm.simulate(net, {"compiled": policy, "python": InPython(policy)}, 3)
    assert run.revenues["compiled"].equals(run.revenues["python"])


def test_the_start_must_be_a_lagrangian_bound_of_the_same_network():
    net = rm.instances.small_inn()
    for start in rm.bounds.cdlp(net), rm.bounds.lagrangian(rm.instances.small_inn(1)):
        with pytest.raises(rm.InputError, match=r"rm\.bounds\.lagrangian\(net\)"):
            rm.bounds.matched_pairs(net, start=start)
