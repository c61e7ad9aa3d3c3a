"""Checking a solver's answer to an LP against the LP itself, and scaling an LP for the solver.

Both rest on the range that the rows imply for each variable. With it any duals at all bound the
optimum, whatever the solver dropped or rounded to find them. The ranges are also the natural
units of the columns, in which neither money nor weights have a size.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

AGREE = 1e-7  # the relative error up to which a solution counts as feasible, and as optimal
NEGLIGIBLE = 1e-12  # of the most that one variable can add to the objective
TOP_COST = 1024.0  # in a scaled LP
USUAL_COSTS = 2.0**-4, 2.0**23  # an objective whose top cost lies between these is left alone
PASSES = 8  # over the rows, at most; each carries a limit one row further


class Units(NamedTuple):
    """What one unit of a scaled LP stands for."""

    objective: float
    columns: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise costs @ x, where row_lower <= matrix @ x <= row_upper and lower <= x <= upper.

    `known` holds upper limits that follow from the rows, but by too long a chain to be found.
    """

    costs: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    known: np.ndarray | float = np.inf

    def floor(self, duals: np.ndarray) -> float:
        """A value that the minimum cannot be below, from any duals (weak duality)."""
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(sides)
        reduced = self.costs - (duals * usable) @ self.matrix
        ends = np.where(reduced > 0, np.maximum(self.lower, -self.reach), self.reach)
        return float(duals[usable] @ sides[usable] + reduced @ ends)

    def solved_by(self, x: np.ndarray, floor: float) -> bool:
        """Whether x satisfies every row, and costs what the floor proves to be the least."""
        kept = np.clip(x, self.lower, self._implied)
        rows = self.matrix @ kept
        excess = np.maximum(self.row_lower - rows, rows - self.row_upper)
        error = max(abs(self.costs @ point - floor) for point in (x, kept))
        allowed = AGREE * abs(floor) + NEGLIGIBLE * TOP_COST * self.units.objective
        return bool(error <= allowed and (excess <= AGREE * self.units.rows).all())

    def in_usual_money(self) -> tuple["LinearProgram", Units]:
        """The same LP, with costs of an unusual size scaled by a power of 2."""
        top = np.abs(self.costs).max(initial=0.0)
        usual = top == 0 or USUAL_COSTS[0] <= top <= USUAL_COSTS[1]
        unit = 1.0 if usual else power_of_two(top / TOP_COST)
        limits = self.row_lower, self.row_upper, self.lower, self.upper
        units = Units(unit, np.ones(len(self.lower)), np.ones(len(self.row_lower)))
        return LinearProgram(self.costs / unit, self.matrix, *limits), units

    def in_own_units(self) -> tuple["LinearProgram", Units]:
        """The same LP, with every variable and the largest term of every row about 1."""
        objective, columns, rows = self.units
        matrix = sparse.diags_array(1 / rows) @ self.matrix @ sparse.diags_array(self.reach)
        costs, limits = self.costs * self.reach, (self.row_lower / rows, self.row_upper / rows)
        # An entry that the solver drops must not set a variable free. Twice the implied limit
        # never binds, so it takes no dual away from the rows.
        upper = np.minimum(self.upper, 2 * np.maximum(self._implied, 0.0)) / columns
        lower = np.where(self.reach > 0, self.lower / columns, 0.0)
        scaled = LinearProgram(costs / objective, sparse.csc_array(matrix), *limits, lower, upper)
        return scaled, self.units

    @cached_property
    def reach(self) -> np.ndarray:
        """How far from 0 each variable can lie.

        In rmlib's LPs a variable that no row limits is a share, so 1 at most, and a free one is a
        revenue, which no policy makes negative.
        """
        return np.where(np.isfinite(self._implied), np.abs(self._implied), 1.0)

    @cached_property
    def units(self) -> Units:
        """Each variable's reach, and the largest term of each row and of the objective."""
        rows = np.zeros(len(self.row_lower))
        terms = np.abs(self.matrix.data) * np.repeat(self.reach, np.diff(self.matrix.indptr))
        np.maximum.at(rows, self.matrix.indices, terms)
        costs = np.abs(self.costs)
        top = (costs * self.reach).max(initial=0.0) or costs.max(initial=0.0) or 1.0
        columns = np.where(self.reach > 0, self.reach, 1.0)
        return Units(float(top) / TOP_COST, columns, np.where(rows > 0, rows, 1.0))

    @cached_property
    def _implied(self) -> np.ndarray:
        """Upper limits: a term is at most its row's limit, plus what the others can take off."""
        count = 2 * len(self.row_lower)
        limits = np.concatenate([self.row_upper, -self.row_lower])
        # Every row once as it stands and once negated, so that all have an upper limit only.
        row = np.concatenate([self.matrix.indices, self.matrix.indices + count // 2])
        column = np.tile(np.repeat(np.arange(len(self.costs)), np.diff(self.matrix.indptr)), 2)
        entry = np.concatenate([self.matrix.data, -self.matrix.data])
        limited = np.isfinite(limits)[row]
        up, down = np.flatnonzero(limited & (entry > 0)), np.flatnonzero(limited & (entry < 0))
        signed = self.lower[column[up]] < 0
        up = up[np.bincount(row[up], signed, count)[row[up]] == signed]  # no other is signed
        (up_row, up_column, rise), (down_row, down_column, fall) = (
            (row[part], column[part], np.abs(entry[part])) for part in (up, down)
        )
        upper = np.minimum(self.upper, self.known)
        for _ in range(PASSES):
            room = limits + np.bincount(down_row, fall * upper[down_column], count)
            before = upper.copy()
            np.minimum.at(upper, up_column, room[up_row] / rise)
            if (upper >= before / 2).all():
                break
        return upper


def power_of_two(size: float) -> float:
    """The nearest. Dividing by it changes no rounding."""
    return float(2.0 ** np.round(np.log2(size)))
