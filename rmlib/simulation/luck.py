"""Taking the luck of the draw out of simulated revenues, by control variates.

Three sums over a stream have mean 0 under any policy: how far the fares paid beat their expectation
given each offer, the same for the net fares, and how far the customers who came were worth more
than expected. Subtracting any multiple of them leaves the mean alone, and the right one removes
most of the noise. Where bookings can be lost there are three more: that of the refunds, and the
two of `ledger.Ledger`.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.scratch import scratch_for
from rmlib.assortment.search_kernels import customer_worth
from rmlib.bounds.column_generation import rough_prices
from rmlib.compiled.packed import demand_of, supply_of, timeline_of
from rmlib.model.solvable import Solvable, net_fares, once_per_network
from rmlib.simulation.booking_kernels import ArrivalTable, arrival_table
from rmlib.simulation.ledger import spans

USUAL_WEIGHTS = np.array([0.0, 1, 1, 1, 1, 1])  # right for a policy that knows its units' worth
CAUTION = 2.0  # the fit leans towards those weights, with the force of this many streams
FEWEST_FITTED = 10


class Valuation(NamedTuple):
    """What a network's customers are worth at prices near the CDLP's. Any would be unbiased."""

    prices: np.ndarray
    arrivals: ArrivalTable  # a customer's worth is the net fare expected under the best offer
    expected: float  # the total worth of a stream's customers, on average

    def net_fares(self, net: Solvable, passed: int = 0) -> np.ndarray:
        """For the luck of a policy that has no prices of its own."""
        return _net_fares(net, self.prices, passed)


def _net_fares(net: Solvable, prices: np.ndarray, passed: int) -> np.ndarray:
    supply = supply_of(net, passed)
    return supply.fares - (supply.shows if net.overbooks else 1) * (net.incidence.T @ prices)


@once_per_network
def valuation_of(net: Solvable) -> Valuation:
    prices, rates = rough_prices(net)[-1], timeline_of(net).rates
    worth, network = np.empty(rates.shape), (demand_of(net), scratch_for(net))
    for span in spans(net, 0, net.periods):
        blocks = slice(*net.block_edges.searchsorted(span))
        fares = _net_fares(net, prices, span[0]) if net.overbooks else net_fares(net, prices)
        worth[blocks] = customer_worth(*network, rates[blocks], fares)
    ends = np.cumsum(rates, axis=1)
    chances = np.diff(np.minimum(ends, 1.0), axis=1, prepend=0.0)  # rates may sum to a hair over 1
    expected = np.diff(net.block_edges) @ (chances * worth).sum(axis=1)
    return Valuation(prices, arrival_table(ends, worth), expected)


def usual_estimates(revenues: np.ndarray, luck: np.ndarray) -> np.ndarray:
    return revenues - luck @ USUAL_WEIGHTS[: luck.shape[-1]]


def without_luck(revenues: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Each stream's revenue less its weighted `luck`, which is by stream and kind.

    A stream's weights are fitted to the other streams alone, which keeps the mean unbiased.
    """
    evened, count = usual_estimates(revenues, luck), len(revenues)
    if count < FEWEST_FITTED:
        return evened
    x, y = luck - luck.mean(axis=0), evened - evened.mean()
    alone = count / (count - 1) * x  # what a stream adds to the centred sums
    squares = x.T @ x - alone[:, :, None] * x[:, None, :]
    products = x.T @ y - alone * y[:, None]
    spreads = np.diagonal(squares, axis1=1, axis2=2)
    # Luck that varies only by rounding must get no weight.
    noise = count * (1e-6 * max(np.abs(revenues).max(), np.abs(luck).max())) ** 2 or 1.0
    ridge = (CAUTION / count * spreads + noise)[:, :, None] * np.eye(luck.shape[1])
    weights = np.linalg.solve(squares + ridge, products[:, :, None])[:, :, 0]
    return evened - (weights * luck).sum(axis=1)
