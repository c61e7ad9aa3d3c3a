"""Bookings that may be lost, against a brute force over the bookings of every product."""

from functools import cache

import lost_bookings as brute
import numpy as np
import pytest
from helpers import random_network

import rmlib as rm
from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of
from rmlib.methods import BOUNDS, POLICIES
from rmlib.recursions import matched_values, resource_values
from rmlib.simulation.exact_kernels import best_offers
from rmlib.simulation.ledger import states_of

SEEDS = range(12)
TINY = [(seed, resources) for resources in (1, 2) for seed in SEEDS]
every_tiny = pytest.mark.parametrize("seed, resources", TINY)
tiny = cache(brute.tiny_network)
optimum = cache(brute.optimum)


@cache
def best(seed, resources):
    return rm.policies.best(tiny(seed, resources))


def exactly(net, policy):
    """The policy's compiled rule for many states at once. A test holds it equal to `offer`."""
    return brute.evaluate(net, lambda period, booked: decisions(policy, period, booked))


def decisions(policy, period, booked):
    net = policy.counted
    network = demand_of(net), scratch_for(net), supply_of(net, period - 1), policy.opening
    markets, rates = np.arange(len(net.markets)), np.array(net.rates(period))
    return best_offers(*network, period - 1, markets, rates, states_of(net, booked, period - 1))


def assert_agrees(run, name, truth):
    found = run.summary.loc[name]
    assert found["estimate"] == pytest.approx(truth.revenue, abs=2 * found["estimate_half_width"])
    assert found["mean"] == pytest.approx(truth.revenue, abs=2 * found["half_width"] + 1e-6)
    assert found["denied"] == pytest.approx(truth.denied.sum(), abs=2 * found["denied_half_width"])


@pytest.mark.parametrize(
    "name, cdlp, most",
    [
        ("no_shows", 1000, 771.79),
        ("late_fee", 2000, 2000),
        ("lost_one_leg", 1510.67, 1361.17),
        ("lost_two_legs", 2985.10, 2734.50),
    ],
)
def test_the_cases_have_their_bounds(name, cdlp, most):
    net = brute.case(name)
    assert optimum(net) == pytest.approx(most, abs=0.005)
    routes = (
        rm.bounds.cdlp(net),
        rm.bounds.cdlp(net, "enumeration"),
        rm.formulations.cdlp(net).solve(),
    )
    assert [bound.value for bound in routes] == pytest.approx([cdlp] * 3, abs=0.005)
    assert most - 0.005 <= rm.bounds.matched_pairs(net).value <= cdlp + 0.005


def test_ten_rooms_take_eighteen_bookings_when_half_do_not_show():
    net = brute.case("no_shows")
    policy = rm.policies.best(net)
    for period in (1, net.periods // 2, net.periods):
        assert [policy.offer(period, booked={"Flex": n}) for n in (17, 18)] == [("Flex",), ()]
    assert exactly(net, policy).revenue == pytest.approx(771.79, abs=0.005)
    assert rm.bounds.lagrangian(net).value == pytest.approx(771.79, abs=0.005)


def test_a_late_fee_is_kept_and_an_early_cancellation_refunded():
    net = brute.case("late_fee")
    found = rm.simulate(net, {"All": rm.policies.offer_all(net)}, 1000).summary.loc["All"]
    assert found["estimate"] == pytest.approx(2000, abs=0.01)
    assert found["mean"] == pytest.approx(2000, abs=2 * found["half_width"])
    assert 100 - found["empty"] == pytest.approx(18, abs=2 * found["empty_half_width"])
    assert found["load_factor"] == pytest.approx(100 - found["empty"]) and found["denied"] == 0


@pytest.mark.parametrize("name, share", [("lost_one_leg", 0.003), ("lost_two_legs", 0.005)])
def test_best_is_close_to_the_optimum_of_the_cases(name, share):
    net = brute.case(name)
    assert 1 - share <= exactly(net, rm.policies.best(net)).revenue / optimum(net) <= 1 + 1e-9


def test_a_past_night_is_off_sale():
    nights = {f"Night {n}": rm.Resource(10, date=f"2027-03-0{n}") for n in (1, 2)}
    rates = {f"Rack {n}": rm.Product(150, [f"Night {n}"]) for n in (1, 2)}
    guests = {
        f"L{n}": rm.Segment(
            rm.MNL({f"Rack {n}": 1}), customers={("2027-02-20", f"2027-03-0{n}"): 15}
        )
        for n in (1, 2)
    }
    net = rm.Network(nights, rates, guests)
    for policy in ("offer-all", "decomposition"):
        assert rm.controls(net, "2027-03-01", policy=policy).open == ("Rack 1", "Rack 2")
        assert rm.controls(net, "2027-03-02", policy=policy).open == ("Rack 2",)


@every_tiny
def test_every_bound_lies_between_the_optimum_and_the_cdlp(seed, resources):
    net = tiny(seed, resources)
    cdlp, noise = brute.fluid_bound(net), 1e-6 * net.fares.max()
    assert rm.bounds.cdlp(net).value == pytest.approx(cdlp, abs=100 * noise)
    assert rm.formulations.cdlp(net).solve().value == pytest.approx(cdlp, abs=100 * noise)
    alone = rm.bounds.lagrangian(net)
    paired = rm.bounds.matched_pairs(net, start=alone)
    assert optimum(net) - noise <= paired.value <= alone.value <= cdlp + 100 * noise
    for method in (rm.bounds.cdlp, rm.bounds.lagrangian, rm.bounds.matched_pairs):
        assert method(net, time_limit=0).value >= optimum(net) - noise


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shortcuts_of_a_large_network_only_raise_the_bound(seed, monkeypatch):
    net = tiny(seed, 2)
    start = rm.bounds.lagrangian(net)
    exact = rm.bounds.matched_pairs(net, start=start).value
    monkeypatch.setattr(matched_values, "EXACT_SECONDS", 0)
    monkeypatch.setattr(matched_values, "FEWEST_NODES", 2)
    assert rm.bounds.matched_pairs(net, start=start).value >= exact - 1e-6
    monkeypatch.setattr(resource_values, "FULL_TABLE_CELLS", 0)
    assert rm.bounds.matched_pairs(net).value >= optimum(net) - 1e-6


@pytest.mark.parametrize("resources, most", [(1, 0.3), (2, 0.5)])
def test_best_loses_little_on_average(resources, most):
    losses = []
    for seed in SEEDS:
        net = tiny(seed, resources)
        loss = optimum(net) - exactly(net, best(seed, resources)).revenue
        losses.append(100 * loss / abs(optimum(net)))
    assert min(losses) > -1e-7 and np.mean(losses) <= most


@every_tiny
def test_the_simulator_agrees_with_exact_evaluation(seed, resources):
    net = tiny(seed, resources)
    policies = {name: POLICIES[name](net) for name in ("offer-all", "emsr-b", "davn")}
    policies["best"] = best(seed, resources)
    run = rm.simulate(net, policies, 3000, seed)
    for name, policy in policies.items():
        truth = exactly(net, policy)
        assert truth.revenue <= optimum(net) + 1e-6
        assert_agrees(run, name, truth)
        used = run.resource_loads[name] * net.capacity / 100
        assert used.to_numpy() == pytest.approx(truth.used, abs=0.2)


def test_the_estimate_takes_out_the_luck_of_the_losses():
    net = brute.case("no_shows")  # demand is ample, so nothing else is left to luck
    found = rm.simulate(net, {"": rm.policies.decomposition(net)}, 1000).summary.iloc[0]
    assert found["estimate_half_width"] < found["half_width"] / 2


def test_own_clocks_lose_next_to_nothing():
    net = brute.case("lost_one_leg")
    full, own = (rm.policies.decomposition(net, clock=clock) for clock in ("network", "own"))
    assert exactly(net, own).revenue == pytest.approx(exactly(net, full).revenue, rel=1e-3)


def test_offer_all_sells_up_to_the_capacity_and_resells_what_is_freed():
    net = brute.case("lost_one_leg")
    truth = brute.evaluate(net, lambda _, booked: np.tile(booked.sum(1, keepdims=True) < 13, 3))
    assert exactly(net, rm.policies.offer_all(net)).revenue == pytest.approx(truth.revenue)
    assert truth.denied.sum() == 0


@pytest.mark.parametrize("method", ["emsr_b", "davn"])
def test_nested_limits_get_the_static_overbooking_limit(method):
    policy = getattr(rm.policies, method)(brute.case("no_shows"))
    assert [policy.offer(1, booked={"Flex": n}) for n in (17, 18)] == [("Flex",), ()]


class Asked:
    """Imitates a built-in policy by `offer`, from the bookings that it is shown."""

    def __init__(self, policy):
        self.policy, self.net = policy, policy.net

    def offer(self, period, remaining, booked):
        held = self.net.incidence @ list(booked.values())
        assert list(remaining.values()) == (self.net.capacity - held).tolist()
        return self.policy.offer(period, booked=booked)


class InBatches:
    def __init__(self, policy):
        self.policy = policy

    def offers(self, period, remaining, booked):
        return decisions(self.policy, period, booked)


@pytest.mark.parametrize("seed", [3, 5, 8])
def test_every_way_to_play_a_policy_loses_the_same_bookings(seed):
    net, policy = tiny(seed, 2), best(seed, 2)
    policies = {"compiled": policy, "offer": Asked(policy), "offers": InBatches(policy)}
    run = rm.simulate(net, policies, 30, seed=4)
    for frame in (run.revenues, run.denied, run.empty, run.bookings):
        assert frame.to_numpy() == pytest.approx(np.tile(frame[["compiled"]], 3))
    alone = rm.simulate(net, {"compiled": policy}, 7, seed=4, workers=1)
    assert alone.revenues["compiled"].tolist() == run.revenues["compiled"][:7].tolist()

    env, rewards = rm.environment(net, streams=30), 0
    seen, _ = env.reset(seed=4)
    for period in range(1, net.periods + 1):
        seen, reward, *_ = env.step(decisions(policy, period, seen[:, 1 + len(net.resources) :]))
        rewards += reward
        assert seen in env.observation_space
    assert rewards == pytest.approx(run.revenues["compiled"].to_numpy())


def test_a_price_is_paid_for_each_expected_show():
    class Priced:
        def __init__(self, price):
            self.price = price

        def prices(self, period, remaining):
            return np.where(remaining > -8, self.price, np.inf)

    run = rm.simulate(brute.case("no_shows"), {"99": Priced(99), "101": Priced(101)}, 400)
    found = run.summary.loc["99"]
    assert found["estimate"] == pytest.approx(771.79, abs=2 * found["estimate_half_width"])
    assert not run.revenues["101"].any()


@pytest.mark.parametrize(
    "method", [*BOUNDS.values(), *POLICIES.values()], ids=lambda m: f"{m.package} {m.name}"
)
def test_a_method_allows_for_the_losses_or_refuses_by_name(method):
    net = brute.case("lost_one_leg")
    if not method.can.overbooking:
        with pytest.raises(rm.InputError, match=f"^{method.can.title} takes every sale as final"):
            method(net)
    elif method.package == "bounds":
        assert 1361.17 <= method(net).value <= 1510.68
    else:
        assert 1100 < exactly(net, method(net)).revenue <= 1361.18


@pytest.mark.parametrize(
    "call",
    [
        *(
            getattr(rm.formulations, name)
            for name in ("sdcp", "joint_sdcp", "sblp", "affine", "weak_affine")
        ),
        rm.formulations.piecewise_linear,
        rm.formulations.randomized_lp,
        rm.best_assortment,
        rm.policies.RlpPrices,
        lambda net: rm.bounds.randomized(net, rm.bounds.cdlp),
        lambda net: rm.bounds.cdlp(net, "published"),
        lambda net: rm.bounds.lagrangian(net, method="enumeration"),
        lambda net: rm.policies.decomposition(net, resolves=2),
        lambda net: rm.policies.decomposition(net, beta=0.5),
        lambda net: rm.policies.decomposition(net, prices="rlp"),
        lambda net: rm.policies.davn(net, reprice=True),
        lambda net: rm.policies.played_on(rm.policies.offer_all(net), net),
        lambda net: rm.expected_revenue(net, rm.policies.offer_all(net)),
        lambda net: rm.simulate(net, {"": rm.policies.offer_all(rm.instances.small_inn())}),
    ],
)
def test_nothing_else_ignores_the_losses_in_silence(call):
    with pytest.raises(rm.InputError, match="takes every sale as final"):
        call(brute.case("lost_one_leg"))


def test_the_units_left_alone_cannot_describe_the_bookings():
    net = brute.case("lost_one_leg")
    for call in (net.starting, rm.policies.offer_all(net).offer):
        with pytest.raises(rm.InputError, match="booked"):
            call(5, {"R0": 3})


@pytest.mark.parametrize("seed", range(4))
def test_final_bookings_only_take_capacity_and_count_in_the_load(seed):
    net = random_network(seed, seats=4)
    net = net.with_capacity(dict(zip(net.resources, (net.capacity + 2).tolist(), strict=True)))
    booked = net.starting(1, booked={"p0": 2})
    left = net.with_capacity({net.resources[i]: int(net.capacity[i]) - 2 for i in net.uses[0]})
    assert rm.bounds.optimum(booked).value == rm.bounds.optimum(left).value
    one, other = (rm.simulate(n, {"": rm.policies.decomposition(n)}, 50) for n in (booked, left))
    assert one.revenues.equals(other.revenues) and one.denied is None
    sold = other.load_factors * left.capacity.sum() + 200 * len(net.uses[0])
    assert one.load_factors.to_numpy() == pytest.approx(sold.to_numpy() / net.capacity.sum())


def test_the_hotel_has_its_cdlp_and_a_policy_close_to_it():
    net = rm.instances.real_size("hotel_14_cancellations")
    assert rm.bounds.cdlp(net).value == pytest.approx(159_883.40, abs=0.005)
    found = rm.simulate(net, {"": rm.policies.best(net)}, 1000).summary.iloc[0]
    assert found["estimate"] - found["estimate_half_width"] >= (1 - 0.032) * 159_883.40
