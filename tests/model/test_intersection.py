from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from helpers import random_network

import rmlib as rm
from rmlib.model.intersection import CYCLE_LIMIT, position_graph, segment_cycles


def steps(cycle):
    return list(pairwise([*cycle, cycle[0]]))


def brute_force_cycles(sets):
    """Every order of segments that distinct intersection nodes can join into a ring."""
    kept = [k for k, own in enumerate(sets) if own not in sets[:k]]
    nodes = {k: {sets[k] & sets[m] for m in kept if m != k} - {frozenset()} for k in kept}

    def joinable(pairs, used):
        if not pairs:
            return True
        free = (nodes[pairs[0][0]] & nodes[pairs[0][1]]) - used
        return any(joinable(pairs[1:], used | {node}) for node in free)

    return [
        order
        for length in range(3, len(kept) + 1)
        for order in permutations(kept, length)
        if order[0] == min(order) and order[1] < order[-1] and joinable(steps(order), set())
    ]


@pytest.mark.parametrize("seed", range(30))
def test_cycles_are_those_of_brute_force_in_order(seed):
    rng = np.random.default_rng(seed)
    sets = [frozenset(rng.choice(6, rng.integers(2, 4), replace=False).tolist()) for _ in range(5)]
    assert segment_cycles(sets) == brute_force_cycles(sets)


def test_the_first_of_identical_segments_stands_for_them():
    assert segment_cycles(["ab", "ba", "bc", "ca"]) == [(0, 2, 3)]


def test_a_dense_graph_gives_a_bounded_list_that_spans_its_cycles():
    pairs = list(combinations(range(14), 2))
    sets = [{pair for pair in pairs if k in pair} for k in range(14)]
    cycles = segment_cycles(sets)
    independent = len(pairs) - 14 + 1
    assert len(set(cycles)) == len(cycles) <= CYCLE_LIMIT + independent
    flows = [[((a, b) in steps(c)) - ((b, a) in steps(c)) for a, b in pairs] for c in cycles]
    assert np.linalg.matrix_rank(flows) == independent


def test_a_long_ring_is_found():
    assert segment_cycles([{k, (k + 1) % 50} for k in range(50)]) == [tuple(range(50))]


def test_one_intersection_of_many_segments_is_no_cycle():
    assert nx.is_tree(position_graph([{"advance", k} for k in range(5)]))


def test_merging_turns_parallel_flights_into_a_tree():
    net = rm.instances.parallel_flights()
    merged, apart = rm.intersection_graph(net), rm.intersection_graph(net, merge=False)
    assert merged.is_forest and merged.cycles == []
    assert repr(merged) == "IntersectionGraph(3 segment nodes, 2 intersections, a forest)"
    assert not apart.is_forest and set(apart.cycles) == {net.segments[2:]}
    assert "2 independent cycles" in repr(apart)


def test_cycles_carry_the_segments_names():
    net = random_network(0, considered=[[0, 1], [1, 2], [2, 0], [5]])
    assert rm.intersection_graph(net).cycles == [("s0", "s1", "s2")]


def test_only_a_network_has_an_intersection_graph():
    with pytest.raises(rm.InputError, match="Expected a network"):
        rm.intersection_graph([{1, 2}])
