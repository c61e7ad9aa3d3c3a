"""Policies that value a unit by the period and the units left."""
