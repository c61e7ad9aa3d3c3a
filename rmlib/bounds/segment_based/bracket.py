"""What is known of a segment-based relaxation when the time limit ends it."""

from typing import NamedTuple

import numpy as np

from rmlib.bounds.choice_based.column_generation import by_market
from rmlib.bounds.magnitudes import ceiling
from rmlib.model.network import Network
from rmlib.solving.deadline import Deadline

OWN_SHARE = 0.9  # of the time limit; the rest is kept for the bracket


class Bracket(NamedTuple):
    """The relaxation's optimum lies between `lower` and `upper`, which `prices` go with."""

    lower: float
    upper: float
    prices: np.ndarray


def bracket(
    net: Network, time_limit: float | None, values: list[float], prices: np.ndarray
) -> Bracket:
    """From the LPs solved so far, if any, and from the CDLP, whose plans are feasible here."""
    lower, trials = 0.0, [np.zeros(len(net.resources))]
    if time_limit:
        cdlp = by_market(net, Deadline((1 - OWN_SHARE) * time_limit))
        lower, trials = cdlp.lower, [*trials, cdlp.prices]
    if values:
        return Bracket(lower, values[-1], prices)
    return min((Bracket(lower, ceiling(net, pi), pi) for pi in trials), key=lambda b: b.upper)
