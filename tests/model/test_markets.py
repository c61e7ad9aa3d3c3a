import networkx as nx
import numpy as np
import pytest
from helpers import random_network

import rmlib as rm


def network(*segments):
    groups = {
        f"s{index}": rm.Segment(rm.MNL(dict.fromkeys(products, 1)), rate)
        for index, (products, rate) in enumerate(segments)
    }
    return rm.Network({"leg": 1}, dict.fromkeys("abcde", (1, "leg")), groups, 4)


def test_markets_join_through_shared_products_and_skip_what_is_unlinked():
    net = network(("ab", 0.1), ("e", 0.1), ("", 0.1), ("cb", 0.1))
    found = [(market.segments.tolist(), market.products.tolist()) for market in net.markets]
    assert found == [([0, 3], [0, 1, 2]), ([1], [4])]


def test_a_network_may_have_no_market():
    net = network(("", 0.1))
    assert net.markets == net.phases == ()


@pytest.mark.parametrize("seed", range(10))
def test_markets_are_the_connected_components(seed):
    net = random_network(seed, products=14, segments=5)
    graph = nx.Graph(
        (segment, product)
        for segment, choice in zip(net.segments, net.choices, strict=True)
        for product in choice.products
    )
    found = [
        sorted(
            [net.segments[s] for s in market.segments] + [net.products[j] for j in market.products]
        )
        for market in net.markets
    ]
    assert sorted(found) == sorted(map(sorted, nx.connected_components(graph)))


def test_a_phase_gathers_the_periods_of_one_mix():
    first, second = network(("a", [0.1, 0.3, 0, 0.3]), ("a", [0.2, 0.1, 0, 0.6])).phases
    assert (first.blocks.tolist(), second.blocks.tolist()) == ([0, 3], [1])
    assert first.customers == pytest.approx([0.4, 0.8])
    assert first.shares == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("seed", range(10))
def test_phases_give_back_each_blocks_customers(seed):
    net = random_network(seed, products=10)
    customers = np.zeros(net.block_rates.shape)
    for phase in net.phases:
        cells = np.ix_(phase.blocks, net.markets[phase.market].segments)
        customers[cells] += np.outer(phase.shares, phase.customers)
    assert customers == pytest.approx(net.block_rates * np.diff(net.block_edges)[:, None])
