import pytest
from helpers import random_network

import rmlib as rm
from rmlib import study
from rmlib.display.style import VERMILION


def test_every_node_is_named_and_only_the_cycle_is_red():
    net = random_network(0, considered=[[0, 1], [1, 2], [2, 0, 3], [3], [5]])
    ax = study.plot_intersection_graph(net).axes[0]
    names = {text.get_text() for text in ax.texts}
    assert names == {*net.segments, "{p0}", "{p1}", "{p2}", "{p3}"}
    assert sum(line.get_color() == VERMILION for line in ax.lines) == 6


def test_a_large_network_says_what_it_leaves_out():
    ax = study.plot_intersection_graph(rm.instances.hub_and_spoke()).axes[0]
    assert "of 20 markets" in ax.get_title()


def test_anything_else_is_refused():
    with pytest.raises(rm.InputError, match="Give a network"):
        study.plot_intersection_graph("parallel_flights")
