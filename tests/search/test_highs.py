import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from gpuge.search.core.highs import run_highs


def least_above(bound, coefficient=1.0):
    return run_highs(np.ones(2), [LinearConstraint([coefficient, 1], bound)], True, Bounds(0, 1), seconds=10)


def test_an_optimum_and_an_infeasible_model_are_told_apart():
    assert least_above(1.5).is_optimal and least_above(1.5).bound == 2 and not least_above(1.5).is_infeasible
    assert least_above(2.5).is_infeasible and least_above(2.5).x is None


def test_a_model_that_highs_rejects_proves_nothing():
    found = least_above(1, coefficient=1e30)
    assert found.x is None and not found.is_infeasible and not found.is_optimal and found.bound == -np.inf
