"""What a built-in policy hands to the kernels: its rule for one stage, as arrays."""

from typing import NamedTuple

import numpy as np

BEST_OFFER, COVER_PRICES, FIXED_OFFERS = 0, 1, 2


class Control(NamedTuple):
    """A product's net fare is its fare, plus `tie`, less the prices of its resources.

    A price is the sum of `prices`, `by_period` and `seat_values`, where those are not empty.
    BEST_OFFER searches for the best set at the net fares, COVER_PRICES opens every product whose
    net fare is positive, and FIXED_OFFERS ignores them.
    """

    prices: np.ndarray  # by stream and resource; a single row serves every stream
    rule: int = BEST_OFFER
    tie: float = 0.0
    first: int = 0  # the period, from 0, of the first row of `seat_values`
    by_period: np.ndarray = np.zeros((0, 0))
    seat_values: np.ndarray = np.zeros((0, 0))
    seat_start: np.ndarray = np.zeros(0, np.int64)
    offers: np.ndarray = np.zeros((0, 0), bool)  # by row and product
    offer_row: np.ndarray = np.zeros(0, np.int64)  # by period
