"""`gpuge.Objective`: a user's function under each batch search, backend, rule and kind of costs."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

import gpuge
from gpuge import Constraints, InputError, Objective, Problem
from gpuge.evaluation import black_box_evaluator
from tests.goals.test_outside_goals import DISTANCES as GRID_DISTANCES
from tests.goals.test_outside_goals import WEIGHTS as GRID_WEIGHTS
from tests.goals.test_outside_goals import problem_on
from tests.tools import need
from tests.truth import matrix_of, scattered, subsets

PROBLEM = scattered(60, 22, 4)
COSTS = matrix_of(PROBLEM)
WEIGHTS = PROBLEM.weights
EVERY = np.array(list(combinations(range(22), 4)))
SEARCHES = ["cge", "cge_large", "ge", "ga"]
SITES = np.random.default_rng(0).uniform(0, 1000, (82, 2))[60:]
RULES = {
    "none": (Constraints(), lambda row: True),
    "fixed": (Constraints(open=[0], closed=range(8, 14)), lambda row: 0 in row and not set(row) & set(range(8, 14))),
    "separation": (
        Constraints(min_separation=520),
        lambda row: all(np.linalg.norm(SITES[a] - SITES[b]) >= 520 for a, b in combinations(row, 2)),
    ),
    "groups": (Constraints(groups=gpuge.Groups(np.arange(22) // 6, at_least={3: 3})), lambda row: sum(row >= 18) >= 3),
    "max_distance": (Constraints(max_distance=410), lambda row: COSTS[:, row].min(axis=1).max() <= 410),
}


def variance(distances, weights, medians):
    """It takes the arrays of any library."""
    mean = (distances * weights).sum(1) / weights.sum()
    return (distances * distances * weights).sum(1) / weights.sum() - mean * mean


def by_definition(medians, costs=COSTS, weights=WEIGHTS):
    return float(np.cov(costs[:, medians].min(axis=1), aweights=weights, ddof=0))


def optimum(rule):
    return min(by_definition(row) for row in EVERY if RULES[rule][1](row))


@pytest.mark.parametrize("search", [*SEARCHES, "memetic"])
@pytest.mark.parametrize("rule", RULES)
def test_every_search_finds_the_optimum_under_every_rule_and_claims_nothing(search, rule):
    constraints, is_allowed = RULES[rule]
    result = gpuge.solve(
        PROBLEM, goal=Objective(variance), search=search, constraints=constraints, generations=60, runs=3
    )
    assert is_allowed(result.medians) and result.objective == pytest.approx(optimum(rule))
    assert (result.lower_bound, result.gap, result.optimal, result.failed_checks) == (None, None, False, [])
    assert result.mean_distance == pytest.approx(np.average(COSTS[:, result.medians].min(axis=1), weights=WEIGHTS))
    assert rule == "none" or optimum(rule) > optimum("none")


@pytest.mark.parametrize("kind", ["points", "dense", "sparse", "roads"])
def test_every_kind_of_costs(kind):
    result = gpuge.solve(problem_on(kind, goal=Objective(variance)), generations=30)
    assert result.objective == pytest.approx(by_definition(result.medians, GRID_DISTANCES, GRID_WEIGHTS))
    assert (
        result.objective == pytest.approx(result.best.history[-1, 2]) and result.objective < result.best.history[0, 2]
    )


@pytest.mark.parametrize("backend", ["numpy", "numba", "torch", "cupy"])
def test_the_function_gets_chunks_in_the_backends_library(request, monkeypatch, backend):
    if backend == "cupy":
        library = request.getfixturevalue("host_cupy")()
    else:
        library = need(backend.replace("numba", "numpy"))
    monkeypatch.setattr(black_box_evaluator, "_CPU_DISTANCES_AT_ONCE", 7 * 60)
    monkeypatch.setattr(black_box_evaluator, "_GPU_DISTANCES_AT_ONCE", 7 * 60)
    sizes = []

    def watched(distances, weights, medians):
        assert type(distances) is type(weights) is type(medians) is type(library.asarray(np.ones(1)))
        sizes.append(len(distances))
        return (distances * weights).sum(1) + medians[:, 0]

    problem = PROBLEM.under(Constraints(max_distance=600), Objective(watched))
    medians = subsets(20, 22, 4)
    fitness = gpuge.make_evaluator(problem, backend)(medians)
    nearest = COSTS[:, medians].min(axis=2)
    is_served = nearest.max(axis=0) <= 600
    assert sizes == [7, 7, 6] and 0 < is_served.sum() < 20
    assert fitness[is_served] == pytest.approx((WEIGHTS @ nearest + medians.min(axis=1))[is_served])
    assert fitness[~is_served].min() > 1e100
    result = gpuge.solve(problem, backend=backend, generations=1, population_size=6)
    assert (result.backend, result.engine, result.failed_checks) == (backend, "cge_large", [])


def test_a_point_of_no_weight_and_no_route_is_at_a_distance_of_zero():
    costs = COSTS.copy()
    costs[0] = np.inf
    weights = np.append(0, WEIGHTS[1:])
    problem = Problem.from_matrix(sparse.coo_array(np.where(costs < np.inf, costs, 0)), 4, weights)
    result = gpuge.solve(problem, goal=Objective(variance), generations=20)
    assert result.objective == pytest.approx(by_definition(result.medians, COSTS[1:], WEIGHTS[1:]))


def test_the_default_search_ends_by_itself_and_says_what_it_ignores():
    with pytest.warns(gpuge.InputWarning, match="search.offspring had no effect"):
        result = gpuge.solve(PROBLEM, goal=Objective(variance), offspring=3)
    history = result.best.history[:, 2]
    assert (result.search, result.engine) == ("memetic", "cge_large")
    assert len(history) == 201 and history[-1] == pytest.approx(optimum("none"))


def test_a_negative_objective_with_its_baseline_alternatives_page_and_stored_result(tmp_path):
    goal = Objective(lambda *arrays: -1 / variance(*arrays))
    problem = PROBLEM.under(Constraints(max_distance=450), goal)
    result = gpuge.solve(problem, search="cge", generations=40, runs=2, baseline=[0, 1, 2, 3], alternatives=1)
    assert result.objective == pytest.approx(-1 / by_definition(result.medians))
    assert result.alternatives[0].objective == pytest.approx(-1 / by_definition(result.alternatives[0].medians))
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "No lower bound was computed" in page and "proven optimal" not in page
    assert gpuge.load_result(tmp_path).objective == result.objective
    assert gpuge.load_result(tmp_path, problem).site_table().equals(result.site_table())


def test_a_function_may_change_its_arguments():
    def in_place(distances, weights, medians):
        weights **= 2
        distances *= weights
        medians[:] = 0
        return distances.sum(1)

    result = gpuge.solve(PROBLEM, goal=Objective(in_place), generations=60)
    assert result.objective == pytest.approx((WEIGHTS**2 @ COSTS[:, EVERY].min(axis=2)).min())


def test_a_function_that_mixes_individuals_fails_the_final_check():
    with pytest.warns(gpuge.VerificationWarning, match="random or mix the rows"):
        gpuge.solve(PROBLEM, goal=Objective(lambda distances, *_: (distances - distances.mean()).sum(1)), generations=3)


def test_a_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(gpuge.solve(PROBLEM, goal=Objective(variance), generations=1)))
    assert result.problem.objective(result.medians) == result.objective


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda d, w, m: d.sum(), r"returned shape \[\]; return one number for each individual"),
        (lambda d, w, m: d.sum(0), r"returned shape \[60\]"),
        (lambda d, w, m: d[:, :1], r"returned shape \[\d+, 1\]"),
        (lambda d, w, m: None, "returned a NoneType"),
        (lambda d, w, m: ["far"] * len(d), "no array of numbers"),
        (lambda d, w, m: np.where(m[:, 0] == 3, np.nan, 1), r"returned nan for the medians \[ ?3 "),
        (lambda d, w, m: np.full(len(d), np.inf), "returned inf"),
        (lambda d, w, m: 1 / 0, "raised ZeroDivisionError: division by zero; make it take distances"),
        (lambda d: d.sum(1), "raised TypeError"),
    ],
)
def test_a_faulty_function_gets_one_clear_error(function, message):
    with pytest.raises(InputError, match=message):
        gpuge.solve(PROBLEM, goal=Objective(function), generations=3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"search": "tabu"}, "search=tabu cannot pursue goal=objective"),
        ({"gap_limit": 0.1}, "gap_limit needs a lower bound"),
        ({"constraints": Constraints(capacity=1e9)}, "cannot be combined with capacities"),
        ({"alternatives": 1, "max_evaluations": 999}, "beyond max_evaluations"),
        ({"annealing": 0}, "annealing belongs to search=cge_large"),
        ({"goal": variance}, r"wrap it, as in gpuge.Objective\(function\)"),
    ],
)
def test_what_it_cannot_do_is_refused_in_a_line(keys, message):
    with pytest.raises(InputError, match=message):
        gpuge.solve(PROBLEM, **{"goal": Objective(variance)} | keys)
