import copy
import pickle

import numpy as np
import pytest
from helpers import random_network

import rmlib as rm

LOGIT = rm.MNL({"Flex": 1, "Saver": 3}, 4)


def build(rate=0.2, choice=LOGIT, **changes):
    parts = {
        "resources": {"Morning": 3, "Noon": 2},
        "products": {"Flex": (800, ["Noon", "Morning"]), "Saver": rm.Product(400, "Noon")},
        "segments": {"Leisure": rm.Segment(choice, rate)},
        "periods": 4,
    }
    return rm.Network(**parts | changes)


def test_arrays_follow_the_names():
    net = build(choice=rm.MNL({"Saver": 3, "Flex": 1}))
    assert net.capacity.tolist() == [3, 2]
    assert net.fares.tolist() == [800, 400]
    assert net.incidence.toarray().tolist() == [[1, 0], [1, 1]]
    assert net.considered[0].tolist() == [1, 0]


@pytest.mark.parametrize(
    "duplicate", [lambda net: net, copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))]
)
def test_nothing_can_be_changed(duplicate):
    net = duplicate(build())
    with pytest.raises(AttributeError):
        net.capacity = np.array([9, 9])
    with pytest.raises(TypeError):
        net.choices[0].weights["Flex"] = 9
    arrays = [net.capacity, net.fares, net.block_edges, net.rates(1), net.considered[0]]
    arrays += [net.markets[0].products, net.phases[0].customers, net.phases[0].shares]
    arrays += [net.phases[0].blocks, net.incidence.data]
    assert [index for index, array in enumerate(arrays) if array.flags.writeable] == []


def test_later_changes_to_the_inputs_do_not_reach_the_network():
    rates, weights, resources = np.full(4, 0.2), {"Flex": 1, "Saver": 3}, {"Morning": 3, "Noon": 2}
    net = build(rates, rm.MNL(weights, 4), resources=resources)
    rates[0], weights["Flex"], resources["Noon"] = 0.9, 9, 9
    assert net == build()


@pytest.mark.parametrize("seed", range(5))
def test_a_pickled_network_is_equal(seed):
    net = random_network(seed, logit=False)
    back = pickle.loads(pickle.dumps(net))
    assert back == net != random_network(seed + 1, logit=False)
    assert hash(back) == hash(net)


def test_a_pickled_error_keeps_its_faults():
    assert pickle.loads(pickle.dumps(rm.InputError("a", "b"))).faults == ("a", "b")


def test_the_three_forms_of_rate_agree():
    assert build(0.2) == build([0.2] * 4, periods=None) == build({(1, 1): 0.2, (2, 4): 0.2})
    assert build([0, 0.5, 0.5, 0]) == build({(2, 3): 0.5})


def test_equal_periods_share_a_block():
    net = build([0.1, 0.1, 0, 0.3])
    assert net.block_edges.tolist() == [0, 2, 3, 4]
    assert [net.rates(period)[0] for period in range(1, 5)] == [0.1, 0.1, 0, 0.3]


@pytest.mark.parametrize("period", [0, 5, 1.5, "1"])
def test_a_period_outside_the_horizon(period):
    with pytest.raises(rm.InputError, match="period is"):
        build().rates(period)


def test_with_capacity_makes_a_checked_copy():
    net = build()
    assert net.with_capacity({"Noon": 0}).capacity.tolist() == [3, 0]
    assert net.capacity.tolist() == [3, 2]
    with pytest.raises(rm.InputError, match="Did you mean 'Noon'"):
        net.with_capacity({"noon": 1})
    with pytest.raises(rm.InputError, match="capacity -1"):
        net.with_capacity({"Noon": -1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resources": {"Morning": 2.5, "Noon": 1}}, "'Morning' has capacity 2.5"),
        ({"resources": {"Morning": 1, "Noon": 1, "A+B": 1}}, "'A+B' has '+'"),
        ({"resources": {"Morning": 1, "Noon": 1, 7: 1}}, "resource name 7"),
        ({"resources": {"Morning": 1, "Nooon": 1}}, "Did you mean 'Nooon'?"),
        ({"resources": ["Morning"]}, "`resources` must be a dict"),
        ({"products": {"Flex": (-1, ["Noon"])}}, "Product 'Flex': Its fare is -1"),
        ({"products": {"Flex": (1, [])}}, "uses no resource"),
        ({"products": {"Flex": (1, ["Noon", "Noon"])}}, "'Noon' twice"),
        ({"products": {"Flex": (1, [["Noon"]])}}, "unknown resource ['Noon']"),
        ({"products": {"Flex": 800}}, "Give rm.Product"),
        ({"segments": {}}, "has no segment"),
        ({"segments": {"Leisure": LOGIT}}, "Give rm.Segment"),
        ({"choice": rm.MNL({"flex": 1})}, "Did you mean 'Flex'?"),
        ({"choice": {"Flex": 1}}, "Give rm.MNL"),
        ({"choice": lambda offer: {}}, "names no products"),
        ({"rate": float("nan")}, "rate from period 1 is nan"),
        ({"rate": 1.5}, "periods 1 to 4 the rates sum to 1.5"),
        ({"rate": [0.1] * 3}, "3 rates for 4 periods"),
        ({"rate": [0.1, [0.1, 0.1], 0.1, 0.1]}, "rate from period 2 is [0.1, 0.1]"),
        ({"rate": {(1, 2): 0.1, (2, 4): 0.1}}, "two rates for period 2"),
        ({"rate": {(0, 2): 0.1}}, "the key (0, 2)"),
        ({"rate": {(1, 5): 0.1}}, "arrives after period 4"),
        ({"periods": None}, "Give `periods`"),
        ({"periods": 0}, "periods is 0"),
        ({"periods": 10**9}, "Use at most"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(rm.InputError) as caught:
        build(**changes)
    assert message in str(caught.value)


def test_all_faults_come_at_once():
    with pytest.raises(rm.InputError, match="Found 3 faults"):
        build(-1, rm.MNL({"Other": 1}), resources={"Morning": -1, "Noon": 1})
