"""The papers' networks."""

from rmlib.instances.printed import cycle_flights, hub_and_spoke, parallel_flights, small_network

__all__ = ["cycle_flights", "hub_and_spoke", "parallel_flights", "small_network"]
