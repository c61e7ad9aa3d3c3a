"""Dynamic-programming decomposition: DCOMP, DPD-CDLP and DPD-RLP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rmlib.errors import InputError, did_you_mean, is_amount
from rmlib.model.network import Network
from rmlib.policies.base import Ties
from rmlib.policies.control import Control
from rmlib.policies.prices.priced_policy import PricedPolicy, Prices
from rmlib.recursions.resource_values import leg_values


class DecompositionPolicy(PricedPolicy):
    def __init__(
        self, net: Network, beta: float, prices: Prices, resolves: int, published_boundary: bool,
        ties: Ties, seed: int,
    ) -> None:  # fmt: skip
        if not is_amount(beta) or beta > 1:
            raise InputError(f"beta is {beta!r}. Give a number from 0 to 1.")
        super().__init__(net, "decomposition", prices, resolves, ties, seed)
        self.beta, self.published_boundary = float(beta), bool(published_boundary)
        self.opening = self._table_control(0, self.first_prices, net.capacity)

    def resolve(self, first: int, seats: np.ndarray) -> Iterator[tuple[slice, Control]]:
        for row, prices in enumerate(self.source.prices(first + 1, seats)):
            yield slice(row, row + 1), self._table_control(first, prices, seats[row])

    def seat_values(self, resource: str) -> pd.DataFrame:
        """What the policy charges for a unit of a resource, by period and by units remaining.

        These are the first solve's values, blended with the bid price when beta is below 1.
        Units past one more than the horizon's periods cost the same as the last column.
        """
        if resource not in self.net.resources:
            hint = did_you_mean(resource, self.net.resources)
            raise InputError(f"There is no resource {resource!r}. Give one of net.resources.{hint}")
        index, start = self.net.resources.index(resource), self.opening.seat_start
        static = (1 - self.beta) * np.atleast_2d(self.first_prices)[:, [index]]
        values = self.opening.seat_values[:, start[index] + 1 : start[index + 1]] + static
        periods = pd.RangeIndex(1, len(values) + 1, name="period")
        return pd.DataFrame(
            values, periods, pd.RangeIndex(1, values.shape[1] + 1, name="remaining")
        )

    def _table_control(self, first: int, prices: np.ndarray, seats: np.ndarray) -> Control:
        legs = leg_values(self.net, prices, seats, first, self.published_boundary)
        table = legs.table if self.beta == 1 else np.multiply(legs.table, self.beta, out=legs.table)
        static = self.priced_control((1 - self.beta) * prices)
        return static._replace(first=first, seat_values=table, seat_start=legs.seat_start)


def decomposition(
    net: Network,
    beta: float = 1.0,
    prices: Prices = "cdlp",
    resolves: int = 1,
    published_boundary: bool = False,
    *,
    ties: Ties = "open",
    seed: int = 0,
) -> DecompositionPolicy:
    """Price each seat by its own resource's dynamic program, the others standing at `prices`.

    A seat costs beta times its marginal value plus (1 - beta) times the bid price. `prices` and
    `resolves` are as for `bid_price`. `published_boundary` sets V(0) = 0 as Bront, Méndez-Díaz
    and Vulcano print it, which forgets the products that do not use the resource.
    """
    return DecompositionPolicy(net, beta, prices, resolves, published_boundary, ties, seed)
