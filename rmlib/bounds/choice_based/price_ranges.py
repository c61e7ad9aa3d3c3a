"""How far the CDLP leaves its bid prices open.

The CDLP is concave in the capacities, and at a corner it has a range of slopes: a little more of a
resource earns the lowest optimal price, and a little less loses the highest.
"""

import numpy as np
import pandas as pd

from rmlib.bounds.choice_based.column_generation import Generation
from rmlib.model.network import Network

SLIVER = 1e-5  # of a unit: far above the solver's tolerance, and far below any customer
EQUAL = 1e-6  # in top fares


class PriceRanges:
    def __init__(self, net: Network) -> None:
        self._net, self._generation = net, Generation(net)
        self._equal = EQUAL * net.fares.max()

    def are_unique(self) -> bool:
        """Whether the two ends agree along a direction that favours no face of the range."""
        direction = np.random.default_rng(0).uniform(0.5, 1.5, len(self._net.resources))
        spread = np.abs(self._prices(direction) - self._prices(-direction))
        return bool(self._net.capacity.all() and (spread <= self._equal).all())

    def table(self) -> pd.DataFrame:
        net = self._net
        low = high = self._prices(np.zeros(len(net.resources)))
        if not self.are_unique():
            axes = np.arange(len(net.resources))
            low, high = (
                np.array([self._prices(s * (axes == i))[i] for i in axes]) for s in (1, -1)
            )
            high = np.where(net.capacity > 0, np.where(high > low + self._equal, high, low), np.inf)
        return pd.DataFrame({"low": low, "high": high}, pd.Index(net.resources, name="resource"))

    def _prices(self, direction: np.ndarray) -> np.ndarray:
        return self._generation.prices_at(np.maximum(self._net.capacity + SLIVER * direction, 0))
