import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import rmlib as rm
from rmlib.solving import highs
from rmlib.solving.clock import Deadline


@pytest.mark.parametrize("limits", [lambda x: [x <= -1], lambda x: []])
def test_an_infeasible_or_unbounded_problem_is_an_error_not_a_number(limits):
    x = cp.Variable(nonneg=True)
    with pytest.raises(rm.SolverError):
        highs.solve(cp.Problem(cp.Maximize(x), limits(x)))


def test_a_live_model_that_is_unbounded_is_an_error():
    model = highs.LiveModel(np.array([-np.inf]), np.array([1.0]))
    model.add_columns(np.array([1.0]), sparse.csc_array([[-1.0]]))
    with pytest.raises(rm.SolverError):
        model.solve()


def test_duals_are_the_worth_of_one_more_unit():
    model = highs.LiveModel(np.full(2, -np.inf), np.array([4.0, 9.0]))
    model.add_columns(np.array([6.0]), sparse.csc_array([[2.0], [1.0]]))
    assert model.solve()
    assert (model.value, *model.duals) == pytest.approx((12, 3, 0))


def test_a_mip_stopped_at_a_loose_gap_reports_a_bound_above_its_optimum():
    rng = np.random.default_rng(0)
    y, sizes = cp.Variable(14, boolean=True), rng.uniform(1, 9, (3, 14))
    problem = cp.Problem(cp.Maximize(100 + sizes.sum(axis=0) @ y), [sizes @ y <= 40])
    loose = highs.solve(problem, mip_rel_gap=0.3)
    found = problem.value
    best = highs.solve(problem).upper_bound
    assert found <= best + 1e-6
    assert best < loose.upper_bound <= 220 + 1e-6


def test_no_time_gives_no_number():
    x = cp.Variable()
    outcome = highs.solve(cp.Problem(cp.Maximize(x), [x <= 1]), Deadline(0))
    assert (outcome.optimal, outcome.feasible, outcome.upper_bound) == (False, False, np.inf)
