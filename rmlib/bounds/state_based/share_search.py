"""The search for a split of the fares under which the resources' values sum to little.

A resource that sells more of a product than the others do gets less of its fare, until they agree.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np

from rmlib.compiled.seat_table import SeatTable
from rmlib.model.network import Network
from rmlib.recursions.share_values import COARSE_STEP, SharePrograms
from rmlib.recursions.stretches import stretch_starts
from rmlib.recursions.work import envelope_seconds, unit_seconds
from rmlib.solving.deadline import Deadline

FEWEST_STRETCHES, STRETCH_SECONDS = 10, 0.04  # more, while a round's envelopes stay this quick
USUAL_ROUNDS = 20, 120
USUAL_SECONDS, MOST_SECONDS = 2.5, 60.0  # of work: as a rule, and for the fewest usual rounds
LARGEST_RESOURCE = 0.05  # seconds of steps; a round keeps 8 bytes for each
FIRST_STEP = 0.12  # in equal shares of a fare
MOMENTUM, MEMORY = 0.6, 0.95


class Found(NamedTuple):
    value: float  # infinite, if time ran out before any
    seats: SeatTable | None
    rounds: int
    finished: bool


def search_shares(net: Network, prices: np.ndarray, deadline: Deadline) -> Found:
    if deadline.passed:
        return Found(np.inf, None, 0, finished=False)
    stretches = int(STRETCH_SECONDS / max(envelope_seconds(net), 1e-9))
    programs = SharePrograms(net, stretch_starts(net, max(stretches, FEWEST_STRETCHES)))
    start, results, search_time = programs.split_at(prices), [], deadline
    if deadline.remaining < np.inf:  # have a bound in hand, and leave time to prove a better one
        began = monotonic()
        results.append(programs.bound(start, deadline))
        search_time = Deadline(max(deadline.remaining - 1.5 * (monotonic() - began), 0.0))
    planned = _planned_rounds(net, len(start))
    shares, rounds = _descend(programs, start, planned, search_time)
    results.append(programs.bound(shares, deadline))
    proven = [result for result in results if np.isfinite(result[0])]
    value, seats = min(proven, key=lambda result: result[0], default=(np.inf, None))
    return Found(value, seats, rounds, finished=rounds == planned and len(proven) == len(results))


def _planned_rounds(net: Network, stretches: int) -> int:
    steps = unit_seconds(net, COARSE_STEP)
    if steps.max() > LARGEST_RESOURCE:
        return 0
    seconds = max(1.5 * stretches * envelope_seconds(net) + 2 * steps.sum(), 1e-9)
    return int(min(np.clip(USUAL_SECONDS / seconds, *USUAL_ROUNDS), MOST_SECONDS / seconds))


def _descend(
    programs: SharePrograms, shares: np.ndarray, rounds: int, deadline: Deadline
) -> tuple[np.ndarray, int]:
    """Subgradient steps with momentum. Return the best split met, and the rounds done.

    Each product's step is scaled by its own recent slopes, so that no unit of money or demand
    matters. Its shares keep their sum, since the slopes are taken less their mean.
    """
    best, lowest, product = shares, np.inf, programs.product
    direction, spread = np.zeros(shares.shape), np.zeros((len(shares), len(programs.sharers)))
    for done in range(rounds):
        value, sales = programs.slopes(shares, deadline)
        if np.isnan(value):
            return best, done
        if value < lowest:
            best, lowest = shares, value
        mean = programs.by_product(sales)
        slopes = sales - mean[:, product]
        direction += (1 - MOMENTUM) * (slopes - direction)
        spread += (1 - MEMORY) * (programs.by_product(slopes**2) + 1e-12 * mean**2 - spread)
        size = np.sqrt(spread / (1 - MEMORY ** (done + 1))) + 1e-150
        length = FIRST_STEP * (1 - done / rounds) ** 2 * programs.net.fares / programs.sharers
        moves = direction * (length / size)[:, product]
        shares = shares - (moves - programs.by_product(moves)[:, product])  # against rounding
    return best, rounds
