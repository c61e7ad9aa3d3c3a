"""Simulations that a policy runs while it is built: the one place where an import points up."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rmlib.model.network import Network
from rmlib.policies.base import Policy


def states_met(
    policy: Policy, periods: np.ndarray, streams: int, seed: int, draw: int = 0
) -> np.ndarray:
    """By period (from 0), stream and resource: the units left under the policy's first rule."""
    from rmlib.simulation.paths import units_left

    return units_left(policy.net, policy.opening, periods, streams, _apart(seed, 2 * draw + 1))


def compared(
    net: Network, policies: Mapping[str, Policy], streams: int, seed: int, draw: int = 0
) -> pd.DataFrame:
    """By stream and policy: the revenue with the luck of the draw taken out."""
    from rmlib.simulation.streams import simulate

    estimates = simulate(net, policies, streams, _apart(seed, 2 * draw + 2)).estimates
    assert estimates is not None
    return estimates


def _apart(seed: int, purpose: int) -> int:
    """A seed that no user's simulation has, so that a policy is never judged where it learnt."""
    return (int(seed) + 1 << 32) + purpose << 64
