"""Bounds whose prices change from period to period: AF, wAR1 and wAR2."""
