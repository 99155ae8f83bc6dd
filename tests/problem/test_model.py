import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gpuge import InputError, Problem, TooLargeError, make_evaluator
from tests.truth import matrix_of

COSTS = [[1.0, 4.0, 6.0], [5.0, 2.0, 3.0]]


def test_objective_is_the_weighted_sum_of_nearest_costs():
    problem = Problem.from_matrix(COSTS, p=2, weights=[10, 1])
    assert problem.objective([0, 2]) == 13
    assert problem.sites.id(2) == "3"


def test_later_changes_to_the_input_do_not_reach_the_problem():
    costs = np.array(COSTS)
    weights = np.ones(2)
    problem = Problem.from_matrix(costs, p=1, weights=weights)
    costs[:] = 0
    weights[:] = 0
    assert problem.objective([0]) == 6
    with pytest.raises(ValueError, match="read-only"):
        problem.weights[0] = 2


@pytest.mark.parametrize(("metric", "scipy_name"), [("euclidean", "euclidean"), ("manhattan", "cityblock")])
def test_points_give_scipys_distances(metric, scipy_name):
    demand, sites = np.random.default_rng(0).normal(size=(2, 37, 2))
    problem = Problem.from_points(demand, sites[:5], p=2, metric=metric)
    np.testing.assert_allclose(matrix_of(problem), cdist(demand, sites[:5], scipy_name), rtol=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [[1, 2], [np.nan, np.inf]]}, "no allowed site has a route to demand '2'"),
        ({"costs": [[np.nan, -np.inf]]}, r"costs\[0, 1\] is negative"),
        ({"costs": [[1, 2], [-3, 4]]}, r"costs\[1, 0\] is negative"),
        ({"costs": [1, 2]}, "shape"),
        ({"costs": [[]]}, "shape"),
        ({"costs": [[1, 2], [3]]}, "real numbers"),
        ({"costs": [["a", "b"]]}, "real numbers"),
        ({"costs": [[1j, 2]]}, "real numbers"),
        ({"weights": [1, -1]}, r"weights\[1\] is negative"),
        ({"weights": [1, np.nan]}, r"weights\[1\] is NaN"),
        ({"weights": [1, np.inf]}, r"weights\[1\] is inf"),
        ({"weights": [1]}, "1 weights for 2"),
        ({"weights": [0, 0]}, "all weights are 0"),
        ({"p": 0}, "p is 0"),
        ({"p": 4}, "only 3 sites"),
        ({"p": 1.5}, "whole number"),
        ({"p": True}, "whole number"),
        ({"site_ids": "aba"}, "repeats 'a'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Problem.from_matrix(**{"costs": COSTS, "p": 1} | change)


def test_a_problem_too_large_for_memory_is_refused_with_its_size():
    problem = Problem.from_points(np.zeros((1_280_000, 2)), p=3)
    with pytest.raises(TooLargeError, match=r"needs 6,553\.6 GB"):
        make_evaluator(problem)
