"""A slow simulator of the decomposition, whose choice of an offer set can be varied."""

import numpy as np
import pandas as pd

import rmlib as rm


def greedy_choice(values):
    """By stream, the set reached by additions. Column k of `values` is the set with bits k."""
    rows, chosen = np.arange(len(values)), np.zeros(len(values), int)
    bits = 2 ** np.arange(values.shape[1].bit_length() - 1)
    for _ in bits:
        larger = chosen[:, None] | bits
        best = larger[rows, values[rows[:, None], larger].argmax(axis=1)]
        chosen = np.where(values[rows, best] > values[rows, chosen], best, chosen)
    return chosen


def plain_run(net, policy, streams, seed, greedy=False, margin=0.0):
    """Each stream's revenue, and its mean load factor over the resources.

    It reads the policy's seat values and tries every set, or with `greedy` adds the best product
    while that helps. A fare must beat its seats' value by `margin`.
    """
    A, rng = net.incidence.toarray().astype(int), np.random.default_rng(seed)
    tables = [policy.seat_values(name).to_numpy() for name in net.resources]
    sales = [rm.offer_table(net, market).to_numpy() for market in range(len(net.markets))]
    left, revenue = np.tile(net.capacity, (streams, 1)), np.zeros(streams)
    for period in range(net.periods):
        seats = np.array([table[period, x - 1] for table, x in zip(tables, left.T, strict=True)])
        net_fares = net.fares - margin - np.where(left > 0, seats.T, 1e12) @ A
        chances = np.zeros(net_fares.shape)
        for market, sold_by_set in zip(net.markets, sales, strict=True):
            values = net_fares[:, market.products] @ sold_by_set.T
            chosen = greedy_choice(values) if greedy else values.argmax(axis=1)
            chances[:, market.products] = sold_by_set[chosen]
        bought = (chances.cumsum(axis=1) < rng.random((streams, 1))).sum(axis=1)
        sold = bought < len(net.products)
        revenue[sold] += net.fares[bought[sold]]
        left[sold] -= A.T[bought[sold]]
    return pd.DataFrame({"revenue": revenue, "load": 100 * (1 - left / net.capacity).mean(axis=1)})
