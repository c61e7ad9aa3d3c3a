"""Policies that start from bid prices, and where those prices come from."""

from typing import Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd

from rmlib.bounds.given_prices import GivenPrices, price_array
from rmlib.bounds.results import price_series
from rmlib.errors import InputError, require_count, require_option
from rmlib.model.network import Network
from rmlib.policies.base import Policy, Ties, tie_shift
from rmlib.policies.control import Control
from rmlib.policies.prices.cdlp_prices import CdlpPrices
from rmlib.policies.prices.rlp_prices import RlpPrices

Prices: TypeAlias = Literal["cdlp", "rlp"] | GivenPrices


class PriceSource(Protocol):
    def prices(self, period: int, seats: np.ndarray) -> np.ndarray:
        """Prices for each row of remaining seats, a function of the period and the row alone."""


class PricedPolicy(Policy):
    source: PriceSource

    def __init__(
        self, net: Network, name: str, prices: Prices, resolves: int, ties: Ties, seed: int
    ) -> None:
        super().__init__(net, name, resolves)
        net = self.net
        require_count("seed", seed)
        self.tie = tie_shift(net, ties)
        if isinstance(prices, str):
            require_option("prices", prices, ("cdlp", "rlp"))
            self.source = CdlpPrices(net) if prices == "cdlp" else RlpPrices(net, seed=seed)
            self.first_prices = self.source.prices(1, np.array([net.capacity]))[0]
        elif resolves > 1:
            raise InputError('Given prices cannot be re-solved. Use prices="cdlp", or resolves=1.')
        else:
            self.first_prices = price_array(net, prices)

    @property
    def bid_prices(self) -> pd.Series:
        """The prices from which the policy starts, in the first period."""
        return price_series(self.net, np.atleast_2d(self.first_prices)[0])

    def priced_control(self, prices: np.ndarray) -> Control:
        """The rule for one stream's prices, whether or not they vary by period."""
        if prices.ndim == 1:
            return Control(np.array([prices]), tie=self.tie)
        return Control(np.zeros((1, prices.shape[1])), tie=self.tie, by_period=prices)
