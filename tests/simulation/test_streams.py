import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import InPython, exact_value, random_network

import rmlib as rm


def static_policies(net):
    return {
        "DCOMP": rm.policies.decomposition(net),
        "printed": rm.policies.decomposition(net, 0.5, published_boundary=True),
        "prices": rm.policies.bid_price(net),
        "CDLP": rm.policies.schedule(net),
        "RCDLP": rm.policies.schedule(net, shuffle=True),
        "INDEP": rm.policies.independent(net),
        "all": rm.policies.offer_all(net),
    }


def resolving_policies(net):
    return {
        "ROPT": rm.policies.bid_price(net, resolves=100),
        "DPD": rm.policies.decomposition(net, resolves=3),
        "RLP": rm.policies.bid_price(net, "rlp", resolves=2),
    }


@pytest.mark.parametrize("seed", range(8))
def test_means_agree_with_the_exact_recursion_and_stay_below_the_optimum(seed):
    net = random_network(seed, logit=seed % 2, products=5)
    policies = static_policies(net)
    run = rm.simulate(net, policies | resolving_policies(net), 3000, seed)
    noise = 4 * run.revenues.sem() + 1e-9
    for name, policy in policies.items():
        assert abs(run.summary["mean"][name] - exact_value(net, policy)) <= noise[name], name
    assert (run.summary["mean"] <= exact_value(net) + noise).all()
    assert run.bookings.iloc[-1].to_numpy() == pytest.approx(run.summary.load_factor.to_numpy())


@pytest.mark.parametrize("seed", range(8))
def test_python_gives_the_same_streams_and_so_no_stream_oversells(seed):
    # The Python path refuses any offer of a sold-out product.
    net = random_network(seed, logit=seed % 2, periods=14)
    policies = static_policies(net) | resolving_policies(net)
    compiled = rm.simulate(net, policies, 25, seed)
    python = rm.simulate(net, {name: InPython(p) for name, p in policies.items()}, 25, seed)
    for field in ("revenues", "load_factors", "resource_loads", "bookings"):
        assert getattr(compiled, field).equals(getattr(python, field))


def test_results_depend_on_neither_the_workers_nor_the_number_of_streams():
    net = rm.instances.parallel_flights(0.6)
    policies = static_policies(net) | {"ROPT": rm.policies.bid_price(net, resolves=10)}
    one, two = (rm.simulate(net, policies, 40, 7, workers=workers) for workers in (1, 2))
    assert one.revenues.equals(two.revenues)
    assert one.bookings.equals(two.bookings)
    assert rm.simulate(net, policies, 9, 7).revenues.equals(one.revenues.head(9))
    assert not rm.simulate(net, policies, 40, 8).revenues.equals(one.revenues)


def test_the_paired_interval_covers_the_exact_gap_about_95_times_in_100():
    net = random_network(1, products=5, periods=20).with_capacity({"leg 1": 3, "leg 2": 3})
    policies = {"DCOMP": rm.policies.decomposition(net), "all": rm.policies.offer_all(net)}
    first, second = (exact_value(net, policy) for policy in policies.values())
    rows = pd.DataFrame([rm.simulate(net, policies, 150, s).summary.iloc[1] for s in range(150)])
    covered = (rows.gap - 100 * (1 - second / first)).abs() <= rows.gap_half_width
    assert 0.88 <= covered.mean() < 1


def test_a_policy_built_for_other_demand_meets_this_networks_customers():
    believed, actual = (rm.instances.parallel_flights(0.6, v0) for v0 in (1, 20))
    policy = rm.policies.decomposition(believed)
    with pytest.warns(rm.InputWarning, match="slow"):
        run = rm.simulate(actual, {"direct": policy, "python": InPython(policy)}, 3)
    assert np.array_equal(run.revenues["direct"], run.revenues["python"])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (["p"], r"'Mine', in stream 1, offered 'p' in period 3, when 'r' was sold out"),
        (["P"], r"unknown product 'P' in period 1.*Did you mean 'p'"),
        (None, "returned None in period 1"),
        ("p", "Return a list"),
    ],
)
def test_a_wrong_offer_says_which_and_when(answer, message):
    class Mine:
        def offer(self, period, remaining):
            return answer

    net = rm.Network({"r": 2}, {"p": (9, "r")}, {"s": rm.Segment(rm.MNL({"p": 1}, 0), 1)}, 5)
    with pytest.raises(rm.InputError, match=message):
        rm.simulate(net, {"Mine": Mine()}, 2)


def test_an_object_without_offer_is_refused():
    with pytest.raises(rm.InputError, match="offer"):
        rm.simulate(random_network(0), {"Mine": print})


@pytest.mark.parametrize("index", range(6))
def test_the_re_solved_decomposition_beats_the_published_dlp_policy(public, index):
    row = pd.read_csv(public / "independent_demand" / "published.csv").iloc[index]
    net = rm.read_network(public / "independent_demand" / f"{row.instance}.txt")
    run = rm.simulate(net, {"DPD": rm.policies.decomposition(net, resolves=5)}, 100)
    assert run.summary["mean"].item() - run.summary.half_width.item() > row.dlp_policy_revenue


def test_a_built_in_policy_on_another_network_warns_that_it_is_slow():
    net = rm.instances.parallel_flights(0.1)
    other, policy = net.with_capacity({"Noon": 1}), rm.policies.offer_all(net)
    with pytest.warns(rm.InputWarning, match="'all' is for another network.*slow"):
        rm.simulate(other, {"all": policy}, 1)
    with warnings.catch_warnings(action="error"):
        rm.simulate(net, {"all": policy, "mine": InPython(policy)}, 1)


def test_any_number_of_threads_gives_the_same_numbers():
    def run(workers):
        net = rm.instances.hotel(6, 20)  # anew, so that the threads find nothing cached
        policies = static_policies(net) | {"own": rm.policies.decomposition(net, clock="own")}
        return rm.simulate(net, policies, 50, workers=workers)

    one = run(1)
    for several in map(run, (None, 2, 7)):
        for field in ("revenues", "estimates", "load_factors", "resource_loads", "bookings"):
            assert getattr(several, field).equals(getattr(one, field))
