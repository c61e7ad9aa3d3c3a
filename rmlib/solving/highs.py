"""The one door to HiGHS: for a CVXPY problem, and for a model that stays alive between solves."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
from scipy import sparse

from rmlib.errors import SolverError
from rmlib.solving.deadline import Deadline

# One thread: HiGHS cannot change its thread count within a process, and work is spread by process.
OPTIONS: dict[str, Any] = {"threads": 1, "mip_rel_gap": 1e-9, "mip_abs_gap": 0.0}
PRIMAL_SIMPLEX, EITHER_SIMPLEX = 4, 0
_REMEDY = "Check for fares, weights or capacities that differ by many orders of magnitude."


@dataclass(frozen=True)
class Outcome:
    """How a maximisation ended. At a time limit, an LP has no solution and an infinite bound."""

    optimal: bool
    feasible: bool  # whether the variables hold a feasible solution
    upper_bound: float


def solve(problem: cp.Problem, deadline: Deadline | None = None, **options: Any) -> Outcome:
    """Maximise with HiGHS. Any end but the optimum or the time limit raises `SolverError`."""
    seconds = deadline.remaining if deadline else math.inf
    if seconds == 0:
        return Outcome(optimal=False, feasible=False, upper_bound=math.inf)
    _release_threads()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            settings = OPTIONS | options | {"time_limit": seconds}
            problem.solve(solver=cp.HIGHS, warm_start=False, highs_options=settings)
    except (cp.SolverError, ValueError) as error:
        raise SolverError(f"HiGHS failed: {error} {_REMEDY}") from error
    stopped = problem.status == cp.USER_LIMIT and seconds < math.inf
    if problem.status != cp.OPTIMAL and not stopped:
        raise SolverError(f"HiGHS ended with the status {problem.status!r}. {_REMEDY}")
    if not problem.is_mixed_integer():
        return Outcome(not stopped, not stopped, math.inf if stopped else float(problem.value))
    info: Any = problem.solver_stats.extra_stats
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    # HiGHS minimises the negated objective, less its constant, so only its gap carries over.
    gap = info.objective_function_value - info.mip_dual_bound
    return Outcome(not stopped, feasible, problem.value + max(gap, 0.0) if feasible else math.inf)


class LiveModel:
    """Maximise costs @ x over x >= 0 and lower <= rows <= upper, keeping the basis."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, **options: Any) -> None:
        self._highs = _new_highs(options)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        none = np.zeros(0, np.int32)
        starts = np.zeros(len(lower), np.int32)
        _check(self._highs.addRows(len(lower), lower, upper, 0, starts, none, np.zeros(0)))

    def add_columns(self, costs: np.ndarray, columns: sparse.csc_array, lower: float = 0.0) -> None:
        count = len(costs)
        bounds = np.full(count, lower), np.full(count, np.inf)
        _check(self._highs.addCols(count, costs, *bounds, *_compressed(columns)))

    def add_rows(self, rows: sparse.csr_array, upper: np.ndarray) -> None:
        lower = np.full(len(upper), -np.inf)
        _check(self._highs.addRows(len(upper), lower, upper, *_compressed(rows)))

    def set_row_upper(self, upper: np.ndarray) -> None:
        """Give the first rows these upper limits, and no lower ones."""
        rows, lower = np.arange(len(upper), dtype=np.int32), np.full(len(upper), -np.inf)
        _check(self._highs.changeRowsBounds(len(upper), rows, lower, upper.astype(float)))

    def solve(self, deadline: Deadline | None = None) -> bool:
        """Whether the optimum was reached before the deadline."""
        if not _run(self._highs, deadline):
            return False
        solution = self._highs.getSolution()
        self.value: float = self._highs.getObjectiveValue()
        self.x = np.array(solution.col_value)
        self.duals = np.array(solution.row_dual)  # the value of one more unit of each row
        return True

    def basic_variables(self) -> np.ndarray:
        """The last basis: j stands for column j, and -1 - i for the slack of row i."""
        status, variables = self._highs.getBasicVariables()
        _check(status)
        return variables


class ParametricModel:
    """A CVXPY LP, maximised for one value of a parameter after another from the last basis.

    The parameter may enter the matrix, so each solve passes HiGHS the whole of CVXPY's data.
    """

    def __init__(self, problem: cp.Problem, parameter: cp.Parameter, priced: cp.Constraint) -> None:
        self._parameter, self._highs = parameter, _new_highs({})
        parameter.value = np.ones(parameter.shape)
        data = problem.get_problem_data(cp.HIGHS, enforce_dpp=True)[0]
        self._program, self._equalities = data["param_prob"], data["dims"].zero
        size = len(data["c"])
        self._bounds = [
            np.full(size, default) if data[name] is None else data[name]
            for name, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        ]
        rows = self._program.constraints
        first = sum(row.size for row in rows[: [row.id for row in rows].index(priced.id)])
        self._priced = slice(first, first + priced.size)

    def forget_basis(self) -> None:
        self._highs = _new_highs({})

    def solve(self, value: np.ndarray) -> tuple[float, np.ndarray]:
        """The optimum, and the duals of the `priced` inequality."""
        self._parameter.value = value
        # CVXPY minimises costs @ x + offset, where matrix @ x + shift is 0, and then 0 or more.
        costs, offset, matrix, shift = self._program.apply_parameters()
        upper = np.where(np.arange(len(shift)) < self._equalities, -shift, np.inf)
        count, *entries = _compressed(sparse.csc_array(matrix))
        head = len(costs), len(shift), count, highspy.MatrixFormat.kColwise
        objective = highspy.ObjSense.kMinimize, float(offset), costs
        continuous, basis = np.zeros(len(costs), np.int32), self._highs.getBasis()
        limits = *self._bounds, -shift, upper
        _check(self._highs.passModel(*head, *objective, *limits, *entries, continuous))
        if basis.valid:
            _check(self._highs.setBasis(basis))
        _run(self._highs, None)
        duals = np.array(self._highs.getSolution().row_dual[self._priced])
        return -self._highs.getObjectiveValue(), duals


def _new_highs(options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False} | OPTIONS | options).items():
        _check(highs.setOptionValue(name, value))
    return highs


def _run(highs: Any, deadline: Deadline | None) -> bool:
    # HiGHS keeps a limit, and measures it against the time of all the runs of a model together.
    seconds = deadline.remaining if deadline else math.inf
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    for _ in range(2):
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return True
        if status == highspy.HighsModelStatus.kTimeLimit:
            return False
        highs.clearSolver()  # an ill-conditioned warm start gets one cold retry
        _release_threads()
    raise SolverError(
        f"HiGHS ended with the status {highs.modelStatusToString(status)!r}. {_REMEDY}"
    )


def _release_threads() -> None:
    """HiGHS refuses to run on one thread after the user's own code has run it on several."""
    highspy.Highs.resetGlobalScheduler(True)


def _compressed(matrix: sparse.csc_array | sparse.csr_array) -> tuple[Any, ...]:
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS rejected the model. {_REMEDY}")
