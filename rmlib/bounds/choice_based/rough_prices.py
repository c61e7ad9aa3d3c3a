"""Prices near the CDLP's, found without an LP."""

from itertools import groupby

import numpy as np

from rmlib.assortment.search import AssortmentProblems
from rmlib.model.network import Network
from rmlib.solving.deadline import Deadline

STEPS = 25
POOLED_PHASES = 6


def rough_prices(net: Network, deadline: Deadline | None = None) -> list[np.ndarray]:
    """From zero, each price homes in on its capacity. The last are the best."""
    problems = _pooled_problems(net)
    direction, usage = np.zeros(len(net.resources)), net.incidence.T.tocsr()
    prices, steps = [direction], np.full(len(direction), net.fares.mean() / 8)
    while len(prices) <= STEPS and not (deadline and deadline.passed):
        found = problems.search(net.fares - usage @ prices[-1])
        used = net.incidence @ np.bincount(problems.products, found.sales, len(net.fares))
        previous, direction = direction, np.sign(used - net.capacity)
        steps[direction * previous < 0] /= 2
        prices.append(np.maximum(prices[-1] + direction * steps, 0.0))
    return prices


def _pooled_problems(net: Network) -> AssortmentProblems:
    """Each market's phases, pooled into a few if there are more."""
    markets, customers = [], []
    for market, phases in groupby(net.phases, lambda phase: phase.market):
        rows = np.array([phase.customers for phase in phases])
        starts = np.unique(np.arange(POOLED_PHASES) * len(rows) // POOLED_PHASES)
        markets += [market] * len(starts)
        customers += list(np.add.reduceat(rows, starts))
    return AssortmentProblems(net, markets, customers)
