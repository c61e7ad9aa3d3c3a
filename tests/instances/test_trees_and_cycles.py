import pytest

import rmlib as rm
from rmlib.instances import buy_up_chain, counter_example, cycle_rings, sports_star


def test_the_counter_example_has_the_papers_gap():
    net = counter_example()
    assert [set(choice.products) for choice in net.choices] == [set("125"), set("123"), set("345")]
    assert rm.bounds.cdlp(net).value == pytest.approx(2 / 3)
    assert rm.bounds.sdcp(net, product_cuts="all").value == pytest.approx(1)


@pytest.mark.parametrize("build", [sports_star, buy_up_chain])
@pytest.mark.parametrize("size", [1, 3, 6])
def test_product_cuts_reach_the_cdlp_on_the_trees(build, size):
    net = build(size, seed=size)
    assert (len(net.segments), len(net.markets)) == (size, 1)
    assert rm.bounds.sdcp(net, product_cuts="all").value == pytest.approx(rm.bounds.cdlp(net).value)


@pytest.mark.parametrize("seed", range(3))
def test_rings_leave_a_gap_and_share_legs_that_bind(seed):
    net = cycle_rings(12, seed=seed)
    cdlp = rm.bounds.cdlp(net)
    assert len(net.markets) == len(net.resources) == 12
    assert (net.incidence.sum(axis=1) == 6).all()
    assert cdlp.bid_prices.max() > 0
    assert rm.bounds.sdcp(net, product_cuts="all").value > 1.001 * cdlp.value
