"""The CDLP's capacity prices for the rest of the horizon, at many states of the seats.

A re-solve changes only right-hand sides: the seats, and the share of each phase still to come.
So one master LP keeps its columns, and an optimal basis met before often serves again: it
stays dual feasible whatever the right-hand side, so it is optimal wherever it is feasible.
"""

from typing import Any

import numpy as np

from rmlib.bounds.column_generation import Generation, has_curves
from rmlib.model.solvable import Solvable, require_solvable
from rmlib.policies.simplex_kernels import SLACK, fitting_bases
from rmlib.solving.highs import EITHER_SIMPLEX

NUDGE = 1e-5, 1e-4  # the range of the amounts added to the capacities
DIGITS = 10  # of the top fare, kept in a price: the rest depends on the solver's path
BATCH = 512  # states looked up at once
MEMORY = 2**26  # bytes of inverses in one store
MOST_BASES = 2048  # beyond this, the search through them costs more than it saves
MOST_ROWS = 150  # beyond this, an inverse costs more than a solve


class CdlpPrices:
    """Prices that depend on the period and the seats alone, not on what was asked before.

    Where the CDLP has several optimal prices, a tiny fixed amount added to each capacity picks
    one. A sold-out resource is thus priced at what a first sliver of it would earn.
    """

    def __init__(self, net: Solvable) -> None:
        require_solvable(net)
        self.net = net
        self._nudge = np.random.default_rng(0).uniform(*NUDGE, len(net.resources))
        self._decimals = DIGITS - int(np.ceil(np.log10(net.fares.max() or 1.0)))
        self._generation = Generation(net, EITHER_SIMPLEX)
        self._master = self._generation.master
        rows = len(net.resources) + len(net.phases)
        self._store = BasisStore(rows) if rows <= MOST_ROWS and not net.overbooks else None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.net,)

    def prices(self, period: int, seats: np.ndarray) -> np.ndarray:
        """For each row of seats, the prices for the demand from `period` (from 1) to the end."""
        self.net.block_of(period)  # refuses a period outside the horizon
        if period > 1 and has_curves(self.net):  # its columns hold for the whole horizon only
            return CdlpPrices(self.net.starting(period)).prices(1, seats)
        shares = np.ones(self._master.groups) if period == 1 else self._shares_left(period)
        states, state_of = np.unique(seats, axis=0, return_inverse=True)
        prices = np.empty(states.shape)
        for first in range(0, len(states), BATCH):
            batch = states[first : first + BATCH] + self._nudge
            limits = np.hstack([batch, np.tile(shares, (len(batch), 1))])
            prices[first : first + BATCH] = self._duals(limits)[:, : states.shape[1]]
        return prices.round(self._decimals)[state_of.ravel()]

    def _shares_left(self, period: int) -> np.ndarray:
        edges = self.net.block_edges
        left = np.clip((edges[1:] - (period - 1)) / np.diff(edges), 0, 1)
        return np.array([(phase.shares * left[phase.blocks]).sum() for phase in self.net.phases])

    def _duals(self, limits: np.ndarray) -> np.ndarray:
        if self._store is None:
            return np.array([self._solve(row) for row in limits])
        duals = self._store.duals(limits)
        missing = np.flatnonzero(np.isnan(duals[:, 0]))
        while len(missing):
            solved = self._solve(limits[missing[0]])
            inverse = self._store.add(self._master.basis(), solved)
            served = (inverse @ limits[missing].T).min(axis=0) >= -SLACK  # where it is feasible
            served[0] = True
            duals[missing[served]] = solved
            missing = missing[~served]
        return duals

    def _solve(self, limits: np.ndarray) -> np.ndarray:
        return np.concatenate([self._generation.prices_at(limits), self._master.group_values])


class BasisStore:
    """The latest bases of an LP with `rows` rows, with their duals and inverses."""

    def __init__(self, rows: int) -> None:
        self._room = min(MOST_BASES, MEMORY // (8 * rows * rows))
        self._duals = np.zeros((self._room, rows))
        self._inverses = np.zeros((self._room, rows, rows))
        self._added = 0

    def add(self, basis: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """Keep a basis, in place of the oldest if need be. Return its inverse."""
        slot, self._added = self._added % self._room, self._added + 1
        self._duals[slot], self._inverses[slot] = duals, np.linalg.inv(basis)
        return self._inverses[slot]

    def duals(self, limits: np.ndarray) -> np.ndarray:
        """The optimal duals for each row of right-hand sides; NaN where no stored basis fits."""
        objectives = limits @ self._duals[: self._added].T
        slots = fitting_bases(objectives, self._inverses[: self._added], limits)
        return np.where(slots[:, None] < 0, np.nan, self._duals[slots])
