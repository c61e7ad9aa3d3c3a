"""The door to HiGHS, assortment search and value-function recursions."""

from rmlib.solving.assortment import Assortment, best_assortment

__all__ = ["Assortment", "best_assortment"]
