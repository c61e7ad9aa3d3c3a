"""The simulations that a policy runs while it is built, on streams that no user's run meets."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from rmlib.model.solvable import Solvable
from rmlib.simulation.luck import valuation_of
from rmlib.simulation.policy import Policy
from rmlib.simulation.stepping import Sales, customers_of, lookup_of
from rmlib.simulation.streams import simulate, stream_batches
from rmlib.solving.workers import threads


def states_met(
    policy: Policy, periods: np.ndarray, streams: int, seed: int, draw: int = 0
) -> np.ndarray:
    """By period and stream: the kernels' `seats` before each of the rising periods (from 0).

    The policy plays its opening rule throughout.
    """
    net, seed = policy.net, _private_seed(seed, 2 * draw + 1)
    valuation = valuation_of(net)
    lookup_of(net)  # once, before the threads want it

    def run(numbers: range) -> np.ndarray:
        customers = customers_of(net, valuation, numbers, seed)
        sales = Sales(net, valuation, numbers, seed, counted=policy.counted)
        seats = np.empty((len(periods), *sales.batch.seats.shape), np.int64)
        for row, (first, last) in enumerate(pairwise([0, *periods.tolist()])):
            sales.play(policy.opening, customers, first, last)
            seats[row] = sales.batch.seats
        return seats

    with threads() as pool:
        return np.hstack(list(pool.map(run, stream_batches(net, streams, streams))))


def tried(
    net: Solvable, policies: Mapping[str, Policy], streams: int, seed: int, draw: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """By stream and policy, the revenue less the luck of the draw; and each policy's `misfit`."""
    run = simulate(net, policies, streams, _private_seed(seed, 2 * draw + 2))
    assert run.estimates is not None and run.misfits is not None
    return run.estimates, run.misfits


def _private_seed(seed: int, purpose: int) -> int:
    """A seed that no user's simulation has, so that a policy is never judged where it learnt."""
    return (int(seed) + 1 << 32) + purpose << 64
