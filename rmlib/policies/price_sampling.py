"""The decomposition against the prices that occur when a policy is simulated."""

from dataclasses import dataclass

import numpy as np

from rmlib.compiled.seat_table import clocks_of
from rmlib.errors import require_count
from rmlib.model.solvable import Solvable
from rmlib.policies.seat_values import SeatValued, for_recursions
from rmlib.policies.single_resource import decomposition
from rmlib.recursions.resource_kernels import PriceScenarios
from rmlib.recursions.resource_values import fill_table, scenarios_of
from rmlib.recursions.stretches import smoothed, stretch_starts
from rmlib.recursions.work import envelope_seconds, stream_seconds
from rmlib.simulation.decision_kernels import unit_prices
from rmlib.simulation.policy import Policy, Ties
from rmlib.simulation.trials import states_met
from rmlib.solving.entry import policy_method

ROUNDS = 5
ROUND_SECONDS = 2.5  # for a round's envelopes, and as much for its streams
STRETCHES, SCENARIOS, STREAMS = (32, 128), (2, 4), (16, 128)  # the fewest and the most


@policy_method("sampled-prices")
def sampled_prices(
    net: Solvable, rounds: int = ROUNDS, *, ties: Ties = "open", seed: int = 0
) -> SeatValued:
    """The decomposition, with each resource's program meeting the others' prices as they vary.

    Each round simulates the policy so far, notes what every resource charges over time, solves the
    programs against those prices, and blends the new seat values into the old.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.sampled_prices(net, rounds=2)
    >>> round(rm.expected_revenue(net, policy) / rm.bounds.optimum(net).value, 2)
    0.98
    """
    require_count("rounds", rounds)
    policy = SeatValued(net, "sampled-prices")
    policy.opening = decomposition(net, ties=ties, seed=seed).opening
    sampling, table = sampling_for(for_recursions(net)), policy.opening.seats
    if len(table.scale):
        table = table._replace(clocks=clocks_of(sampling.net))
    for draw in range(rounds):
        new = table._replace(values=np.zeros(table.values.shape))
        fill_table(sampling.net, new, sampling.sample(policy, seed, draw))
        blend(table.values, new.values, draw)
    return policy


@dataclass(frozen=True, eq=False)
class Sampling:
    """How prices are sampled: each stretch of periods takes its scenarios from the next streams."""

    net: Solvable  # on which the programs run: with fewer blocks, if there are too many
    starts: np.ndarray
    scenarios: int
    streams: int

    def sample(self, policy: Policy, seed: int, draw: int) -> PriceScenarios:
        middles = (self.starts + np.append(self.starts[1:], self.net.periods) - 1) // 2
        states = states_met(policy, middles, self.streams, seed, draw)
        turns = np.arange(len(middles) * self.scenarios)
        periods = middles[turns // self.scenarios]
        states = states[turns // self.scenarios, turns % self.streams]
        resources = np.arange(len(self.net.resources))
        prices = unit_prices(policy.opening, periods, np.arange(len(turns)), states, resources)
        shape = len(middles), self.scenarios, len(resources)
        return scenarios_of(self.net, self.starts, np.maximum(prices, 0.0).reshape(shape))


def sampling_for(net: Solvable, smooth: bool = True) -> Sampling:
    """As many stretches, scenarios and streams as fit into `ROUND_SECONDS`."""
    envelopes = ROUND_SECONDS / max(envelope_seconds(net), 1e-9)
    starts = stretch_starts(net, int(np.clip(envelopes / SCENARIOS[1], *STRETCHES)))
    scenarios = int(np.clip(envelopes / len(starts), *SCENARIOS))
    scenarios = max(scenarios, min(STREAMS[1], int(envelopes)) // len(starts))  # a short horizon
    streams = int(np.clip(ROUND_SECONDS / stream_seconds(net), *STREAMS))
    crowded = smooth and len(net.block_rates) * scenarios > envelopes
    return Sampling(smoothed(net, starts) if crowded else net, starts, scenarios, streams)


def blend(values: np.ndarray, new: np.ndarray, draw: int) -> None:
    """Move `values` towards `new`, overwriting both. Shrinking moves average out the noise."""
    new -= values
    new *= 2 / (draw + 3)
    values += new
