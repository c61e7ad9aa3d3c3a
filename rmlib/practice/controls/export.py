"""The two tables that a reservation system loads: seat values and adjusted fares.

Adjusted fares are the marginal revenue transformation of Fiig and others (2010).
Opening a fare draws some customers away from dearer ones. Its adjusted fare is what the opening
adds to the revenue for each unit that it adds to the sales, which is also the cost of a sale at
which the fare leaves the best offer. In a market of one route whose best offers are nested, "open
while the adjusted fare covers the cost" is therefore exact. Where routes compete, a fare's closing
cost also depends on the costs of the others, and is averaged over the states that the policy meets.

Where bookings can be lost, both tables are for an expected show, so the same rule holds. A third
has the show rates, from which the expected shows are counted.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of
from rmlib.model import Network
from rmlib.model.solvable import Solvable
from rmlib.policies import decomposition, lagrangian, offer_all, sampled_prices
from rmlib.policies.seat_values import SeatValued, as_counted, lowest_free, margins
from rmlib.policies.tables import TablePolicy, decimals
from rmlib.practice.controls.control_kernels import (
    closing_costs,
    refit_unnested,
    sale_costs,
    show_values,
)
from rmlib.practice.controls.spans import in_days, middles, span_columns, span_starts
from rmlib.practice.controls.today import route_names, with_trace_demand
from rmlib.recursions.envelope_kernels import envelope_arrays
from rmlib.recursions.stretches import averaged
from rmlib.recursions.work import difficulty, stream_seconds
from rmlib.simulation.decision_kernels import BEST_OFFER, FIXED_OFFERS, unit_prices
from rmlib.simulation.ledger import opening_state
from rmlib.simulation.policy import Policy
from rmlib.simulation.trials import states_met, tried
from rmlib.solving.workers import threads

SEAT_CELLS, FARE_ROWS = 4_000_000, 250_000  # about the most in each table
MOST_LEVELS = 500  # columns of units left
STATES = 2, 64  # the fewest and most states sampled in a span
PRODUCT_STATES = 1_000_000  # the budget for states times products, over all spans
NEAR = 0.1  # in fares: a state counts most where the decision is this close
CLOSE_ENOUGH = 0.005  # of the policy's revenue
TRIAL_SECONDS, TRIAL_STREAMS = 0.5, (32, 4000)
DRAW = 2  # the streams of `best` are draws 0 and 1


class Export(NamedTuple):
    source: str  # the policy's name
    seat_values: pd.DataFrame
    adjusted_fares: pd.DataFrame

    def played_on(self, net: Network) -> TablePolicy:
        """As `from_tables` plays them, but the network may have fewer products or more days."""
        return TablePolicy(net, self.seat_values, self.adjusted_fares, None, strict=False)


def export(policy: Policy, whole: Network, seed: int) -> Export:
    """The tables of a policy for the rest of the horizon, dated as in the `whole` network."""
    tables = _seat_value_table(policy, whole), _adjusted_fare_table(policy, whole, seed)
    return Export(policy.name, *tables)


def _seat_value_table(policy: Policy, whole: Network) -> pd.DataFrame:
    net = policy.net
    lowest, scale = lowest_free(net), 10.0 ** decimals(net.fares)
    # Losses blur the free units by as much as the columns reach below 1.
    tops, below = np.minimum(net.capacity, net.periods + 2 * (1 - lowest)), 1 - int(lowest.min())
    starts = span_starts(net, in_days(whole), SEAT_CELLS / max((tops + below).sum(), 1))
    levels, periods = _levels(int(tops.max()) + below) - below, middles(net, starts)
    names, spans, cells = [], [], []
    for resource, top in enumerate(tops):
        own = np.maximum(levels[levels <= top], lowest[resource])
        values = _seat_values(policy, resource, periods, own)
        # Down, so that the last unit still sells at the fare that it is being kept for.
        values = np.floor(np.maximum(values, 0) * scale + 1e-6) / scale
        new = np.flatnonzero(np.append(True, (values[1:] != values[:-1]).any(axis=1)))
        names += [net.resources[resource]] * len(new)
        spans.append(starts[new])
        missing = len(levels) - values.shape[1]
        cells.append(np.pad(values[new], ((0, 0), (0, missing)), constant_values=np.nan))
    keys = pd.DataFrame({"resource": names} | span_columns(whole, net, np.concatenate(spans)))
    return pd.concat([keys, pd.DataFrame(np.vstack(cells), columns=levels.tolist())], axis=1)


def _adjusted_fare_table(policy: Policy, whole: Network, seed: int) -> pd.DataFrame:
    net = policy.net
    starts = span_starts(net, in_days(whole), FARE_ROWS / len(net.products))
    fares = adjusted_fares(policy, starts, seed).round(decimals(net.fares)) + 0.0
    steps = np.diff(np.nan_to_num(fares, nan=1e300), axis=0, prepend=-np.inf)
    products, spans = np.nonzero(steps.T)
    return pd.DataFrame(
        {
            "product": np.array(net.products, object)[products],
            "resources": route_names(net)[products],
            **span_columns(whole, net, starts[spans]),
            "fare": net.fares[products],
            "adjusted_fare": fares[spans, products],
        }
    )


def show_rate_table(net: Solvable, whole: Network) -> pd.DataFrame:
    """By product and span: the chance that a booking which is then on hand is used."""
    bands = net.bands
    starts = np.where(np.diff(bands.product, prepend=-1) > 0, 0, np.roll(bands.close, 1))
    kept = (starts < net.periods) & (starts < bands.close)
    return pd.DataFrame(
        {
            "product": np.array(net.products, object)[bands.product[kept]],
            **span_columns(whole, net, starts[kept]),
            "show_rate": bands.shows[kept].round(12),
        }
    )


def _seat_values(
    policy: Policy, resource: int, periods: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    net = policy.net
    if net.overbooks:
        starts, states = np.zeros(1, np.int64), opening_state(policy.counted)[None]
        if isinstance(policy, SeatValued) and policy.opening.prices_jointly:
            starts, states = policy.usual_states
        rows = starts.searchsorted(periods, "right") - 1
        free, margin = levels.astype(float), 1.0
        if isinstance(policy, SeatValued):
            free, margin = as_counted(net, resource, levels), margins(net)[resource]
        return margin * show_values(policy.opening, periods, rows, states, resource, free)
    if isinstance(policy, SeatValued):
        values = policy.seat_values(net.resources[resource], periods + 1).to_numpy()
    else:
        state = np.zeros(len(periods), np.int64), np.array([net.capacity])
        values = unit_prices(policy.opening, periods, *state, np.array([resource]))
    return values[:, np.minimum(levels, values.shape[1]) - 1]


def _levels(top: int) -> np.ndarray:
    """Every number of units or, if too many, numbers evenly spaced in their square root."""
    if top <= MOST_LEVELS:
        return np.arange(1, top + 1)
    roots = np.linspace(1, math.sqrt(top), MOST_LEVELS)
    return np.unique((roots**2).round()).astype(np.int64)


def adjusted_fares(policy: Policy, starts: np.ndarray, seed: int) -> np.ndarray:
    """By span and product; NaN where the product is closed whatever its units are worth."""
    net, control, periods = policy.net, policy.opening, middles(policy.net, starts)
    allowed = np.array([net.on_sale(start + 1) for start in starts])
    if control.rule == FIXED_OFFERS:
        allowed &= control.offers[control.offer_row[periods]]
    bands = np.array([net.bands.at(period) for period in periods])
    fares = np.where(allowed, net.bands.fares[bands], -np.inf)
    shows = policy.counted.bands.shows[bands]
    if control.rule == BEST_OFFER:
        fares = np.where(allowed, _mean_closing_costs(policy, starts, fares, shows, seed), -np.inf)
    else:
        fares /= shows
    if net.overbooks and isinstance(policy, SeatValued):  # from what it counts to expected shows
        fares *= net.incidence.T @ margins(net) / np.diff(net.incidence.indptr)
    return np.where(np.isfinite(fares), fares, np.nan)


def _mean_closing_costs(
    policy: Policy, starts: np.ndarray, fares: np.ndarray, shows: np.ndarray, seed: int
) -> np.ndarray:
    net, periods = policy.net, middles(policy.net, starts)
    traced = with_trace_demand(averaged(net, starts))
    demand = demand_of(traced)
    scratch_for(traced)  # compiles once, before the threads want it
    numbers: dict[frozenset[int], int] = {}
    routes = np.array([numbers.setdefault(frozenset(used), len(numbers)) for used in net.uses])
    markets, lowest = np.arange(len(traced.markets)), -float(net.fares.max())
    count = int(np.clip(PRODUCT_STATES / (fares.size * difficulty(net)), *STATES))
    means, met = np.empty(fares.shape), states_met(policy, periods, count, seed)

    def fill(span: int, states: np.ndarray) -> None:
        network = demand, scratch_for(traced), envelope_arrays(net.fares)
        rates, period = np.array(traced.block_rates[span]), int(periods[span])
        supply = supply_of(policy.counted, period)
        offered = markets, routes, rates, fares[span], shows[span]
        costs = np.array([sale_costs(supply, policy.opening, period, seats) for seats in states])
        closing = np.array([closing_costs(*network, *offered, each, lowest) for each in costs])
        distance = np.minimum(np.abs(closing - costs) / (NEAR * net.fares + 1e-300), 1e6)
        means[span] = np.average(closing, axis=0, weights=1 / (1 + distance**2))
        if net.overbooks:  # unequal show rates often undo the nesting
            refit_unnested(*network, *offered[1:], costs, closing, means[span])
            means[span, means[span] == lowest] = -np.inf
        means[span, (closing == lowest).all(axis=0)] = -np.inf

    with threads() as pool:
        list(pool.map(fill, range(len(met)), met))
    return means


def tables_for(policy: Policy, whole: Network, seed: int) -> Export:
    """The policy's own tables, unless a short simulation shows that they lose too much.

    A table prices a resource by its own units left. A policy that prices several resources jointly
    can lose much in that form, above all where they are mostly sold together, and one of closing
    levels has no prices at all. Tables made from another policy then earn more.

    In a network that overbooks, only the seat values stop the sales. So a policy without any has
    no tables of its own.
    """
    net, control = policy.net, policy.opening
    unpriced = control.rule == FIXED_OFFERS or not len(control.over.origin)
    own = [] if net.overbooks and unpriced else [export(policy, whole, seed)]
    if own and not control.prices_jointly and not len(control.levels):
        return own[0]
    streams = int(np.clip(TRIAL_SECONDS / stream_seconds(net), *TRIAL_STREAMS))

    def earned(played: Policy) -> float:
        return float(tried(net, {"": played}, streams, seed, DRAW)[0].mean().iloc[0])

    if own:
        aim = earned(policy)
        if earned(own[0].played_on(net)) >= (1 - math.copysign(CLOSE_ENOUGH, aim)) * aim:
            return own[0]
    others = [decomposition(net)] if net.overbooks else [lagrangian(net), offer_all(net)]
    sources = sampled_prices(net, seed=seed), *others
    candidates = *own, *(export(source, whole, seed) for source in sources)
    return max(candidates, key=lambda tables: earned(tables.played_on(net)))
