"""Decisions that the simulator looks up, against those that `offer` searches for."""

import numpy as np
import pytest
from helpers import InPython, fare_ladder, odd_networks, random_network

import rmlib as rm
from rmlib.model.solvable import solvable
from rmlib.recursions import state_values, work
from rmlib.simulation.stepping import lookup_of


def one_route(seed):
    net = random_network(seed, segments=3, periods=20, seats=8)
    return net._replace(uses=((0, 1),) * len(net.products)).with_capacity({"leg 1": 5})


NETWORKS = {
    "hotel": rm.instances.hotel(4, 6),
    "curves": rm.instances.with_booking_curves(rm.instances.hotel(3, 6), 8),
    "forty fares": fare_ladder(40),
    "a search cut short": fare_ladder(120, seats=4, periods=8),
    **{f"one route {seed}": one_route(seed) for seed in range(4)},
    **{
        name: net._replace(uses=((0,), (0,), (1,)))
        for name, net in odd_networks().items()
        if name != "nothing considered"
    },
}


@pytest.mark.parametrize("ties", ["open", "closed"])
@pytest.mark.parametrize("name", NETWORKS)
def test_python_sells_the_same_in_every_stream(name, ties):
    net = NETWORKS[name]
    assert (lookup_of(solvable(net)).start >= 0).any()
    policies = {
        "DCOMP": rm.policies.decomposition(net, ties=ties),
        "own clock": rm.policies.decomposition(net, ties=ties, clock="own"),
        "pairwise": rm.policies.pairwise(net, ties=ties),
        "prices": rm.policies.bid_price(net, ties=ties),
        "a fare": rm.policies.bid_price(net, {net.resources[0]: net.fares[1]}, ties=ties),
    }
    compiled = rm.simulate(net, policies, 10)
    python = rm.simulate(net, {label: InPython(p) for label, p in policies.items()}, 10)
    assert compiled.revenues.equals(python.revenues)
    assert compiled.bookings.equals(python.bookings)


@pytest.mark.parametrize(("ties", "revenue"), [("open", 20), ("closed", 0)])
def test_a_fare_equal_to_its_price_follows_the_rule_on_ties(ties, revenue):
    net = rm.Network({"r": 4}, {"p": (5, "r")}, {"s": rm.Segment(rm.MNL({"p": 1}, 0), 1)}, 9)
    run = rm.simulate(net, {"tied": rm.policies.bid_price(net, {"r": 5}, ties=ties)}, 2)
    assert np.all(run.revenues == revenue)


def test_the_estimate_of_work_follows_the_lookup_and_the_search():
    def seconds(estimate, *shape):
        return estimate(solvable(fare_ladder(*shape, periods=3000)))

    assert seconds(work.stream_seconds, 40) < 2 * seconds(work.stream_seconds, 4)
    assert seconds(work.stream_seconds, 40, 2, 2) > 10 * seconds(work.stream_seconds, 40)
    # At 160 fares the search is cut short, which costs far more than the size alone would say.
    assert seconds(work.search_steps, 160) > 20 * seconds(work.search_steps, 40)


@pytest.mark.parametrize("other_seats", [0, 30])
def test_the_optimum_by_envelope_equals_that_by_a_search_in_each_cell(other_seats, monkeypatch):
    net = fare_ladder(24, legs=2).with_capacity({"leg 1": other_seats})
    assert state_values.by_envelope(solvable(net), np.array([0]))
    quick = state_values.optimal_values(solvable(net), True, "")
    monkeypatch.setattr(state_values, "by_envelope", lambda *_: False)
    plain = state_values.optimal_values(solvable(net), True, "")
    assert quick.table == pytest.approx(plain.table, rel=1e-11)
    assert quick.start == pytest.approx(plain.start, rel=1e-11)
    assert quick.unproven == plain.unproven == 0
