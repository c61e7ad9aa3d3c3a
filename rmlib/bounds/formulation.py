"""What the statement of a relaxation returns."""

from dataclasses import dataclass, replace

import cvxpy as cp


@dataclass(frozen=True, eq=False)
class Formulation:
    """A relaxation in CVXPY, the rows whose duals are its bid prices, and its main variable."""

    problem: cp.Problem
    capacity: cp.Constraint
    plan: cp.Variable

    def subject_to(self, cuts: list[cp.Constraint]) -> "Formulation":
        """The same relaxation with more constraints."""
        constraints = self.problem.constraints + cuts
        return replace(self, problem=cp.Problem(self.problem.objective, constraints))
