"""Booking simulation and exact evaluation of a policy."""

from rmlib.simulation.exact import expected_revenue
from rmlib.simulation.results import Simulation
from rmlib.simulation.streams import simulate

__all__ = ["Simulation", "expected_revenue", "simulate"]
