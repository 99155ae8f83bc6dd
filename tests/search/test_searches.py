"""What every search must do."""

import numpy as np
import pytest

import gpuge
from gpuge.search import SEARCHES
from tests.truth import matrix_of, optimum, scattered, threads

pytestmark = pytest.mark.parametrize("search", SEARCHES)


@pytest.mark.parametrize("p", [1, 4, 11, 12])
def test_a_small_problem_is_solved(search, p):
    problem = scattered(60, 12, p)
    result = gpuge.solve(problem, search=search, generations=30)
    assert result.objective == pytest.approx(optimum(matrix_of(problem), problem.weights, p), rel=1e-12)
    assert result.optimal and result.search == search


def test_a_seed_gives_one_answer_at_any_thread_count(search):
    problem = gpuge.Problem.from_matrix(np.random.default_rng(0).random((150, 120)), p=12)
    outcomes = []
    for count, runs, seed in (1, 1, 4), (2, 2, 3):
        with threads(count):
            run = gpuge.solve(problem, search=search, generations=14, seed=seed, runs=runs, bound=False).runs[-1]
        outcomes.append((run.sites, run.history[:, 2].tolist(), run.evaluations))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("time_limit", [0, 0.02, 0.2])
def test_any_time_limit_leaves_a_valid_answer(search, time_limit):
    problem = scattered(3000, 2000, 30)
    result = gpuge.solve(problem, search=search, generations=None, time_limit=time_limit, runs=2)
    assert all(len(set(run.medians)) == 30 and run.objective == problem.objective(run.medians) for run in result.runs)
    assert result.lower_bound is None or 0 <= result.lower_bound <= result.objective


def test_a_named_backend_runs_and_changes_nothing(search):
    problem = scattered(80, 30, 5)
    plain, fast = (gpuge.solve(problem, search=search, generations=3, backend=name) for name in ("numpy", "numba"))
    assert (plain.backend, plain.sites) == ("numpy", fast.sites)
