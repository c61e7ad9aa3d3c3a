"""The two random families of Kunnumkal and Talluri's weak affine paper, section 7.

The paper fixes the shapes, the high fare's markup, the total arrival rates and the load factor.
It leaves out the rest, so these choices are rmlib's own:

- The low fares are those of `random_parallel` and `random_hub` with the same seed.
- Weights follow the same law as there, for both fares: Poisson with mean 100, and a no-purchase
  weight of half the segment's total, unless `no_purchase` gives another share.
- Every segment arrives with the same chance. Rising rates step up after a third and two thirds of
  the periods, rounded.
- The load factor fixes only the total of the seats. Every leg gets the same share, rounded, and
  at least 1.

Only the size and the seed change the draw.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from rmlib.errors import InputError, require_amount, require_count
from rmlib.instances.randomized_lp_families import (
    poisson_logit,
    random_hub,
    random_parallel,
    require_load_factor,
)
from rmlib.model import MNL, Network, Product, Segment

MARKUPS = {"low": 1.0, "high": 1.5}
TOTAL_RATES = {"stationary": (0.9,), "rising": (0.3, 0.6, 0.9)}

Markets = Mapping[str, Mapping[str, Product]]


def affine_parallel(
    flights: int = 6,
    load_factor: float = 1.2,
    periods: int = 200,
    arrivals: str = "stationary",
    seed: int = 0,
    *,
    no_purchase: float = 0.5,
) -> Network:
    """Flights on one route with two fares each. One segment wants the low fares, one the high.

    `arrivals` is "stationary", 0.9 a period, or "rising", from 0.3 through 0.6 to 0.9.
    A segment's no-purchase weight is `no_purchase` times the total of its other weights.

    >>> net = rm.instances.affine_parallel(flights=3, arrivals="rising")
    >>> len(net.resources), len(net.products), len(net.segments)
    (3, 6, 2)
    """
    base = random_parallel(flights, seed=seed)
    markets = {f"{level.title()} fare": _at_fare(base, 0, level) for level in MARKUPS}
    return _network(base.resources, markets, load_factor, periods, arrivals, seed, no_purchase)


def affine_hub(
    spokes: int = 4,
    load_factor: float = 1.2,
    periods: int = 200,
    arrivals: str = "stationary",
    seed: int = 0,
    *,
    no_purchase: float = 0.5,
) -> Network:
    """The network of `random_hub` with two fares on each itinerary, and a segment for each route.

    `arrivals` is "stationary", 0.9 a period, or "rising", from 0.3 through 0.6 to 0.9.
    A segment's no-purchase weight is `no_purchase` times the total of its other weights.

    >>> net = rm.instances.affine_hub(spokes=2, load_factor=1.6)
    >>> len(net.resources), len(net.products), len(net.segments)
    (4, 16, 3)
    """
    base = random_hub(spokes, seed=seed)
    markets = {
        route: _at_fare(base, k, "low") | _at_fare(base, k, "high")
        for k, route in enumerate(base.segments)
    }
    return _network(base.resources, markets, load_factor, periods, arrivals, seed, no_purchase)


def _at_fare(base: Network, segment: int, level: str) -> dict[str, Product]:
    return {
        f"{base.products[j]} {level}": Product(
            MARKUPS[level] * base.fares[j], [base.resources[i] for i in base.uses[j]]
        )
        for j in base.considered[segment]
    }


def _network(
    legs: tuple[str, ...],
    markets: Markets,
    load_factor: float,
    periods: int,
    arrivals: str,
    seed: int,
    no_purchase: float,
) -> Network:
    require_load_factor(load_factor)
    require_amount("no_purchase", no_purchase)
    spans = _arrival_spans(periods, arrivals, len(markets))
    customers = sum((last - first + 1) * rate for (first, last), rate in spans.items())
    rng = np.random.default_rng(seed).spawn(1)[0]  # apart from the stream that drew the fares
    segments, demand = {}, 0.0
    for market, on_sale in markets.items():
        choice = poisson_logit(on_sale, rng, no_purchase)
        segments[market] = Segment(choice, spans)
        demand += customers * _seats_per_customer(choice, on_sale)
    seats = max(round(demand / load_factor / len(legs)), 1)
    products = {name: item for on_sale in markets.values() for name, item in on_sale.items()}
    return Network(dict.fromkeys(legs, seats), products, segments, periods)


def _arrival_spans(periods: int, arrivals: str, segments: int) -> dict[tuple[int, int], float]:
    """One segment's rate, by first and last period."""
    if not isinstance(arrivals, str) or arrivals not in TOTAL_RATES:
        raise InputError(f"arrivals is {arrivals!r}. Give 'stationary' or 'rising'.")
    totals = TOTAL_RATES[arrivals]
    require_count("periods", periods, least=len(totals))
    edges = [round(k * periods / len(totals)) for k in range(len(totals) + 1)]
    return {
        (start + 1, end): total / segments
        for (start, end), total in zip(pairwise(edges), totals, strict=True)
    }


def _seats_per_customer(choice: MNL, products: Mapping[str, Product]) -> float:
    """Seats sold under the offer set that earns most. For a logit it holds the dearest products."""
    ranked = sorted(products, key=lambda name: -products[name].fare)
    offers = (choice.probabilities(ranked[: k + 1]) for k in range(len(ranked)))
    best = max(offers, key=lambda sales: sum(p * products[j].fare for j, p in sales.items()))
    return sum(p * len(products[j].resources) for j, p in best.items())
