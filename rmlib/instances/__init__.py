"""The papers' networks, generators of their families, networks of real size, and Topaloglu's."""

from rmlib.instances.airlines_and_hotels import (
    REAL_SIZES,
    airline,
    hotel,
    real_size,
    with_booking_curves,
    with_cancellations,
)
from rmlib.instances.printed import (
    cycle_flights,
    hub_and_spoke,
    parallel_flights,
    printed_cases,
    small_network,
)
from rmlib.instances.randomized_lp_families import random_hub, random_parallel
from rmlib.instances.small_families import one_fare_flights, overlapping_trips, small_inn
from rmlib.instances.topaloglu_files import topaloglu, topaloglu_at_hand, topaloglu_published
from rmlib.instances.trees_and_cycles import buy_up_chain, counter_example, cycle_rings, sports_star
from rmlib.instances.two_hubs_family import two_hubs
from rmlib.instances.weak_affine_families import affine_hub, affine_parallel

__all__ = [
    "REAL_SIZES",
    "affine_hub",
    "affine_parallel",
    "airline",
    "buy_up_chain",
    "counter_example",
    "cycle_flights",
    "cycle_rings",
    "hotel",
    "hub_and_spoke",
    "one_fare_flights",
    "overlapping_trips",
    "parallel_flights",
    "printed_cases",
    "random_hub",
    "random_parallel",
    "real_size",
    "small_inn",
    "small_network",
    "sports_star",
    "topaloglu",
    "topaloglu_at_hand",
    "topaloglu_published",
    "two_hubs",
    "with_booking_curves",
    "with_cancellations",
]
