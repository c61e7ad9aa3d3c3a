"""What a built-in policy hands to the kernels: its rule for one stage, as arrays."""

from typing import NamedTuple

import numpy as np

from rmlib.compiled.seat_table import SeatTable

BEST_OFFER, COVER_PRICES, FIXED_OFFERS = 0, 1, 2


class JointValues(NamedTuple):
    """Values over the joint states of groups of resources.

    A link joins a sale to a group. The sales are the products, and then a unit of each resource.
    """

    values: np.ndarray = np.zeros(0)  # by group, stored period and cell
    row: np.ndarray = np.zeros(0)  # by period: where it lies among the stored ones, fractional
    axes: np.ndarray = np.zeros((0, 3), np.int64)  # resource, top and stride
    link_start: np.ndarray = np.zeros(0, np.int64)
    links: np.ndarray = np.zeros((0, 5), np.int64)  # first and last axis, offset, cells and drop
    weight: float = 1.0  # of the values


class Control(NamedTuple):
    """A product's net fare is its fare, plus `tie`, less the prices of its resources.

    A price is the sum of `prices`, `by_period` and `seats`, where those are not empty.
    The product also pays the fall in the `joint` values that its sale causes.
    BEST_OFFER searches for the best set at the net fares, COVER_PRICES opens every product whose
    net fare is positive, or above its hurdle if there are any, and FIXED_OFFERS ignores them.
    """

    prices: np.ndarray  # by stream and resource; a single row serves every stream
    rule: int = BEST_OFFER
    tie: float = 0.0
    by_period: np.ndarray = np.zeros((0, 0))
    seats: SeatTable = SeatTable()
    offers: np.ndarray = np.zeros((0, 0), bool)  # by row and product
    offer_row: np.ndarray = np.zeros(0, np.int64)  # by period
    joint: JointValues = JointValues()
    hurdles: np.ndarray = np.zeros((0, 0))  # like `offers`
