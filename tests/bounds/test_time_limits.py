"""A time limit ends the first LP too, and leaves a bound."""

from functools import partial
from time import process_time

import numpy as np
import pytest
from extreme_networks import BOUNDS, extreme_network
from helpers import random_network

import rmlib as rm

B = rm.bounds
UNLIMITED = ("sblp", "sblp+", "decomposition", "pairwise", "optimum")
WITHOUT_GAP = ("lagrangian", "lagrangian enumeration")


@pytest.mark.parametrize("name", [name for name in BOUNDS if name not in UNLIMITED + WITHOUT_GAP])
def test_no_time_at_all_still_brackets_the_value(name):
    net = extreme_network(1, 1, periods=30)
    stopped, finished = BOUNDS[name](net, time_limit=0), BOUNDS[name](net)
    assert stopped.status == "time_limit"
    assert stopped.value * (1 - stopped.gap) <= finished.value <= stopped.value < np.inf


def wide_market():
    rng = np.random.default_rng(0)
    considered = [rng.choice(24, 14, replace=False) for _ in range(8)]
    return random_network(
        1, products=24, considered=considered, varying=False, periods=200, seats=30
    )


@pytest.mark.parametrize(
    ("network", "bound"),
    [
        (wide_market, partial(B.sdcp, product_cuts="all", separate=False)),
        (partial(rm.instances.affine_hub, 8, 1.6, 20_000), partial(B.weak_affine, lump=False)),
    ],
)
def test_a_first_lp_that_is_too_large_gives_way_to_the_prices_of_the_cdlp(network, bound):
    net = network()
    cdlp, began = B.cdlp(net), process_time()
    stopped = bound(net, time_limit=1)
    assert process_time() - began < 2
    assert stopped.status == "time_limit"
    assert stopped.value >= cdlp.value * (1 - 1e-9)
