"""What a policy opens in its first period, and at how many units left it closes each product."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of
from rmlib.model import MNL, Network
from rmlib.model.parts import MAX_CAPACITY
from rmlib.model.solvable import Solvable, unsettled
from rmlib.practice.controls.control_kernels import bookings_accepted, closing_levels
from rmlib.simulation.ledger import opening_state
from rmlib.simulation.policy import Policy

TRACE = 1e-9  # of a block's customers: too few to sway a decision that matters to the others
SPARE = 100  # bookings: above what chance adds to the limit of a small resource


def todays_tables(policy: Policy) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each product, and one for each resource that a product uses."""
    net = policy.net
    first_block = {"block_edges": np.array([0, net.periods]), "block_rates": net.block_rates[:1]}
    traced = with_trace_demand(net._replace(**first_block))
    supply = supply_of(traced)._replace(shows=supply_of(policy.counted).shows)
    seats, on_sale = opening_state(policy.counted), net.on_sale(1)
    supply.fares[~on_sale] = -np.inf
    rates = np.array(traced.block_rates[0])
    now = demand_of(traced), scratch_for(traced), supply, policy.opening, rates, seats
    starts, remaining = supply.use_start[:-1].astype(int), seats[supply.uses]
    gone = remaining <= 0
    if net.overbooks:
        # A rule may never close a product. These are more than can be sold, or than can fit.
        fitting = 2 * np.maximum.reduceat(net.capacity[supply.uses], starts) / supply.shows
        most = np.minimum(fitting, MAX_CAPACITY).astype(np.int64) + net.periods + SPARE
        by_use, available = bookings_accepted(*now, most)
        # A long stay can be worth a denial on one night, which then never closes it alone.
        never = by_use == most.repeat(np.diff(supply.use_start))
        closes_at: Any = pd.arrays.IntegerArray(remaining - by_use, never)
        if len(policy.opening.over.allowed):
            gone &= ~policy.opening.over.allowed[supply.uses]
    else:
        most = seats if len(policy.opening.levels) else np.minimum(seats, net.periods + 1)
        closes_at = closing_levels(*now, most)
        available = np.minimum.reduceat(remaining - closes_at, starts)
    sold_out = np.logical_or.reduceat(gone, starts)
    products = pd.DataFrame(
        {
            "product": net.products,
            "resources": route_names(net),
            "fare": net.fares,
            "status": np.select(
                [available > 0, ~on_sale, sold_out],
                ["open", "outside its window", "sold out"],
                "closed",
            ),
            "available": available,
        }
    )
    levels = pd.DataFrame(
        {
            "product": np.repeat(np.array(net.products, object), np.diff(supply.use_start)),
            "resource": np.array(net.resources, object)[supply.uses],
            "remaining": remaining,
            "closes_at": closes_at,
        }
    )
    return products, levels


def resource_table(net: Solvable, available: np.ndarray) -> pd.DataFrame:
    """What the bookings on hand mean for each resource. `available` is by product."""
    net, uses = unsettled(net), net.incidence.tocsr()
    rates, accept, chances = net.show_rates(), *np.zeros((2, len(net.resources)))
    # A long stay can be worth a denial on one of its nights, so it says little about that night.
    rows, products = net.incidence.nonzero()
    lengths = np.where(net.on_sale(1), np.diff(net.incidence.indptr), np.inf)[products]
    shortest = np.full(len(net.resources), np.inf)
    np.minimum.at(shortest, rows, lengths)
    np.maximum.at(accept, rows, available[products] * (lengths == shortest[rows]))
    for resource in np.flatnonzero(net.held > net.capacity):
        own = uses.indices[uses.indptr[resource] : uses.indptr[resource + 1]]
        chances[resource] = _chance_above(net.capacity[resource], net.booked[own], rates[own])
    return pd.DataFrame(
        {
            "resource": net.resources,
            "capacity": net.capacity,
            "bookings": net.held,
            "expected_shows": (uses @ (net.booked * rates)).round(9),
            "accept": accept.astype(np.int64),
            "denial_chance": chances,
        }
    )


def _chance_above(capacity: int, booked: np.ndarray, rates: np.ndarray) -> float:
    """That more than `capacity` show: a sum of binomials, one for each show rate."""
    rates, kinds = np.unique(rates, return_inverse=True)
    chances = np.ones(1)
    for rate, count in zip(rates, np.bincount(kinds, booked).astype(int), strict=True):
        at_least = np.append(1.0, bdtrc(np.arange(count + 1), count, rate))
        chances = np.convolve(chances, -np.diff(at_least))
    return min(float(chances[capacity + 1 :].sum()), 1.0)


def route_names(net: Network) -> np.ndarray:
    """By product: its resources, as the network's files join them."""
    return np.array(["+".join(net.resources[i] for i in used) for used in net.uses], object)


def with_trace_demand(net: Solvable) -> Solvable:
    """Add a trace of demand for every product, so that none is closed because nobody asks for it.

    Every segment then arrives in every block, and a product that none wants gets its own segment.
    """
    wanted = {name for choice in net.choices for name in choice.wanted()}
    unwanted = tuple(name for name in net.products if name not in wanted)
    rates = np.pad(net.block_rates, ((0, 0), (0, len(unwanted))))
    busiest = rates.max(axis=1, keepdims=True)
    return net._replace(
        segments=net.segments + unwanted,
        origins=net.origins + tuple((name, (name,)) for name in unwanted),
        choices=net.choices + tuple(MNL({name: 1}, 0) for name in unwanted),
        block_rates=np.where(rates > 0, rates, TRACE * np.where(busiest > 0, busiest, 1)),
    )
