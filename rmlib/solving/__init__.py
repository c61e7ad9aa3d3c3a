"""The door to HiGHS, stored bases, deadlines, workers and sparse helpers."""

from rmlib.aliases import moved_from

__getattr__ = moved_from(__name__)
