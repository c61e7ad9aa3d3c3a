"""What the seeded families of tree_structure have in common."""

import numpy as np
import pytest

import rmlib as rm
from rmlib.instances import buy_up_chain, cycle_rings, sports_star, two_hubs

pytestmark = pytest.mark.parametrize("build", [two_hubs, sports_star, buy_up_chain, cycle_rings])


def test_only_the_seed_changes_the_draw(build):
    net, other = build(2, seed=3), build(2, alpha=2, v0=7, seed=3)
    assert net == build(2, seed=3) != build(2, seed=4)
    assert np.array_equal(net.fares, other.fares)
    assert np.array_equal(net.block_rates, other.block_rates)
    assert np.array_equal(2 * net.capacity, other.capacity)
    assert other.choices == tuple(rm.MNL(choice.weights, 7) for choice in net.choices)


@pytest.mark.parametrize("size", [0, 2.5, "2"])
def test_a_bad_size_is_refused(build, size):
    with pytest.raises(rm.InputError, match="whole number, 1 or more"):
        build(size)


@pytest.mark.parametrize(
    ("name", "value"), [("alpha", -1), ("alpha", 1e30), ("v0", -1), ("seed", -1)]
)
def test_a_bad_option_is_refused_by_name(build, name, value):
    with pytest.raises(rm.InputError, match=f"^{name} is"):
        build(**{name: value})
