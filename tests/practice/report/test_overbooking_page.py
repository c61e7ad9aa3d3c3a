import numpy as np
import pytest
from lost_bookings import case, evaluate

import rmlib as rm
from rmlib.practice.report.advice import advice


def inn():
    rooms, terms = {"Rooms": rm.Resource(4, denied_cost=300)}, {"Flexible": [(0, 0.5, 1)]}
    flex = {"Flex": rm.Product(100, ["Rooms"], terms="Flexible")}
    guests = {"Guests": rm.Segment(rm.MNL({"Flex": 1}, 0), 0.6)}
    return rm.Network(rooms, flex, guests, 15, cancellations=terms)


def test_the_gain_is_that_over_the_same_policy_stopped_at_the_capacity():
    net = inn()
    page = rm.study.report(net, policies=["decomposition"], streams=1000)
    policy, gain = page.analysis.policies["decomposition"], page.analysis.overbooking

    def offers(period, booked):
        return np.array(
            [[bool(policy.offer(period, booked={"Flex": n}))] for (n,) in booked.tolist()]
        )

    free = evaluate(net, offers)
    stopped = evaluate(net, lambda period, booked: offers(period, booked) & (booked < 4))
    assert gain.amount == pytest.approx(free.revenue - stopped.revenue, abs=2 * gain.half_width)
    assert gain.percent == pytest.approx(100 * gain.amount / stopped.revenue, rel=0.03)
    assert gain.denied == pytest.approx(free.denied.sum(), abs=0.1) and gain.baseline_denied == 0
    assert policy.opening.over.allowed.all()
    for words in "Overbooking gains", "stopped at the capacity", "Denied", "--booked", "Show rate":
        assert words in page.html
    assert "--left" not in page.html and "Units sold" not in page.html


def test_by_default_only_the_methods_that_allow_for_losses_run():
    page = rm.study.report(case("lost_one_leg").starting(71, booked={"P0": 9}), streams=50)
    found = page.analysis
    assert list(found.bounds) == ["cdlp", "lagrangian", "matched-pairs"] and not found.left_out
    assert {"offer-all", "emsr-b", "davn", "decomposition"} <= set(found.standings.index)
    assert page.html.count("every sale as final") == 1 and "nothing sold" not in page.html
    with pytest.raises(rm.InputError, match="every sale as final"):
        rm.study.report(found.net, policies=["schedule"])


def test_a_revenue_below_zero_keeps_the_sense_of_its_gaps():
    net = case("lost_two_legs").starting(1, booked={"P0": 30})
    page = rm.study.report(net, policies=["offer-all", "decomposition"], streams=300)
    found, words = page.analysis, " ".join(advice(page.analysis).sentences)
    assert found.ceiling < 0 and found.leader == "decomposition" and not found.tied
    assert found.standings["estimate_gap"].iloc[1] > 0 and found.certified_gap[0] > 0
    assert "% short" not in words and "cannot earn" not in page.html
    assert "How far should it overbook" in page.html


def test_a_leader_that_never_overbooks_gains_nothing():
    page = rm.study.report(inn(), policies=["offer-all"], streams=20)
    assert page.analysis.overbooking[:2] == (0, 0) and "never overbooks" in page.html


def test_the_plots_name_what_they_count():
    net = case("lost_one_leg")
    policy = rm.policies.decomposition(net)
    values = rm.study.plot_seat_values(policy, "R0").axes[0]
    assert "expected shows" in values.get_ylabel() and values.get_ylim()[0] < 0
    curves = rm.study.plot_bookings(rm.simulate(net, {"DCOMP": policy}, 20)).axes[0]
    assert "bookings on hand" in curves.get_ylabel()
