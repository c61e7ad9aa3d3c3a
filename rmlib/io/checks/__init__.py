"""Checks across cells and tables."""
