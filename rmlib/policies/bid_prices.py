"""Bid-price control: offer the set that earns most with fares net of the resources' prices."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from rmlib.errors import InputError, require_count, require_option
from rmlib.model.solvable import Solvable
from rmlib.policies.cdlp_prices import CdlpPrices
from rmlib.policies.rlp_prices import RlpPrices
from rmlib.simulation.decision_kernels import Control
from rmlib.simulation.policy import Policy, TiesOrRandom, tie_shift
from rmlib.solving.entry import policy_method, require_final_sales
from rmlib.solving.results import GivenPrices, price_array, price_series

Prices: TypeAlias = Literal["cdlp", "rlp"] | GivenPrices | Policy


class PricedPolicy(Policy):
    source: CdlpPrices | RlpPrices  # whose prices depend on the period and the seats alone

    def __init__(
        self, net: Solvable, name: str, prices: Prices, resolves: int, ties: TiesOrRandom, seed: int
    ) -> None:
        super().__init__(net, name, resolves)
        require_count("seed", seed)
        if resolves > 1:
            require_final_sales(net, f"The {name} policy with resolves above 1")
        require_option("ties", ties, ("open", "closed", "random"))
        self.tie = 0.0 if ties == "random" else tie_shift(net, ties)
        self._noise, self._seed = tie_shift(net, "open") * (ties == "random"), seed
        if isinstance(prices, str):
            require_option("prices", prices, ("cdlp", "rlp"))
            self.source = CdlpPrices(net) if prices == "cdlp" else RlpPrices(net, seed=seed)
        elif isinstance(prices, PricedPolicy) and hasattr(prices, "source"):
            if prices.net is not net:
                raise InputError(
                    "prices is a policy of another network. Build both policies on the same one."
                )
            self.source = prices.source
        elif isinstance(prices, Policy):
            raise InputError(
                "prices is a policy that does not solve for bid prices. Give one from bid_price or "
                'decomposition, built with prices="cdlp" or "rlp".'
            )
        elif resolves > 1:
            raise InputError('Given prices cannot be re-solved. Use prices="cdlp", or resolves=1.')
        else:
            self.first_prices = price_array(net, prices)
            return
        self.first_prices = self.source.prices(1, np.array([net.room]))[0]

    @property
    def bid_prices(self) -> pd.Series:
        """The prices from which the policy starts, in the first period."""
        return price_series(self.net, np.atleast_2d(self.first_prices)[0])

    def priced_control(
        self, prices: np.ndarray, first: int = 0, seats: np.ndarray | None = None
    ) -> Control:
        """The rule for one stream's prices, whether or not they vary by period."""
        noise = self.tie_noise(first, (self.net.capacity if seats is None else seats)[None])
        if prices.ndim == 1:
            return Control(prices + noise, tie=self.tie)
        return Control(noise, tie=self.tie, by_period=prices)

    def tie_noise(self, first: int, seats: np.ndarray) -> np.ndarray:
        """What ties="random" adds to the prices of one solve, for each row of seats.

        Like a solver's rounding it depends on the problem solved, here with the seed. So it is the
        same on any number of workers, and the opening draw serves every stream.
        """
        noise = np.zeros(seats.shape)
        for row, left in enumerate(seats.tolist() if self._noise else []):
            draw = np.random.SeedSequence(self._seed, spawn_key=(first, *left))
            noise[row] = np.random.default_rng(draw).uniform(-self._noise, self._noise, len(left))
        return noise


class BidPricePolicy(PricedPolicy):
    def __init__(
        self, net: Solvable, prices: Prices, resolves: int, ties: TiesOrRandom, seed: int
    ) -> None:
        super().__init__(net, "bid-price", prices, resolves, ties, seed)
        self.opening = self.priced_control(self.first_prices)

    def resolve(self, first: int, seats: np.ndarray) -> Iterator[tuple[slice, Control]]:
        prices = np.array(self.source.prices(first + 1, seats), order="C")
        yield slice(None), Control(prices + self.tie_noise(first, seats), tie=self.tie)


@policy_method("bid-price")
def bid_price(
    net: Solvable,
    prices: Prices = "cdlp",
    resolves: int = 1,
    *,
    ties: TiesOrRandom = "open",
    seed: int = 0,
) -> BidPricePolicy:
    """Control by bid prices, solved `resolves` times at even intervals.

    `prices` is "cdlp", "rlp" (the randomized LP of Kunnumkal and Topaloglu, sampled with `seed`),
    a bound, or your own by resource or by period and resource. `resolves=100` is ROPT-0.01.
    Another policy as `prices` lends its source of prices, so that the two share their solves.

    A fare equal to its bid price is on sale with `ties="open"`, and not with "closed". With
    "random" a tiny noise in the prices decides, drawn from `seed` afresh at each solve.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.bid_price(net)
    >>> round(rm.expected_revenue(net, policy))
    2645
    """
    return BidPricePolicy(net, prices, resolves, ties, seed)
