"""Bounds from dynamic programs over the units left."""
