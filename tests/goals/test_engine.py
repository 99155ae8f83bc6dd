"""The goals run on the one engine: every search and backend, any number of threads, and the code for large problems."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Center, Constraints, Cover, Fewest, Problem
from gpuge.search import SEARCHES
from gpuge.search.covering import component_run, covering_run
from tests.goals.planning import GOALS, RULE_SETS, check_against_enumeration, random_case
from tests.tools import need, retune
from tests.truth import threads


def town(demand, sites, goal, p=None, seed=0, **keys):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, (demand, 2)), rng.uniform(0, 100, (sites, 2))
    return Problem.from_points(*places, p=p, weights=rng.integers(1, 9, demand), goal=goal, metric="euclidean", **keys)


def distances(problem):
    return cdist(problem.demand.points, problem.sites.points)


def never_decompose(patch):
    patch.setattr(component_run, "_FEW_PAIRS", 0)
    patch.setattr(component_run, "_MOST_PAIRS", 0)


def fewest_by_highs(within):
    ones = np.ones(within.shape[1])
    return round(milp(ones, integrality=1, bounds=Bounds(0, 1), constraints=LinearConstraint(within, 1)).fun)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("goal", ["cover", "linear"])
def test_every_search_covers_and_keeps_to_a_longest_distance(search, goal):
    solved = 0
    for seed in range(8):
        case = random_case(seed, goal, ["max_distance"] * (seed % 2))
        if ranking := case.ranking():
            result = gpuge.solve(case.problem(), search=search, generations=40)
            solved += 1
            assert result.objective == pytest.approx(case.rank(result.medians)[0], rel=1e-12)
            assert result.lower_bound <= ranking[0][0][0] == pytest.approx(result.objective, rel=1e-6)
    assert solved >= 5


@pytest.mark.parametrize("backend", ["numba", "torch", "cupy"])
@pytest.mark.parametrize("search", ["cge", "ga"])
def test_every_backend_covers_to_the_same_bits(backend, search, request):
    if backend == "cupy":
        request.getfixturevalue("host_cupy")()
    else:
        need(backend)
    problem = town(300, 25, Cover(17, "linear"), 6)
    settings = {"generations": 8, "population_size": 12, "bound": False}
    result = gpuge.solve(problem, search=search, backend=backend, **settings)
    reference = gpuge.solve(problem, search=search, backend="numpy", **settings)
    assert result.backend == backend and result.sites == reference.sites
    np.testing.assert_array_equal(result.best.history[:, 2], reference.best.history[:, 2])


@pytest.mark.parametrize("goal", [Cover(9), Cover(14, "linear"), Center(), Fewest(13)], ids=repr)
def test_a_seed_gives_one_solution_at_any_thread_count(goal):
    problem = town(700, 300, goal, 25)
    results = []
    for count in 1, 2:
        with threads(count):
            result = gpuge.solve(problem, generations=8, seed=4)
        results.append((result.sites, result.lower_bound, result.best.history[:, 2].tolist()))
    assert results[0] == results[1]


@pytest.mark.parametrize("goal", GOALS)
def test_the_code_for_large_problems_matches_enumeration(in_miniature, monkeypatch, goal):
    never_decompose(monkeypatch)
    retune(monkeypatch, covering_run.TUNING, all_pairs=0)
    with in_miniature():
        for seed, rules in enumerate(RULE_SETS):
            check_against_enumeration(random_case(3 * seed, goal, rules))


@pytest.mark.parametrize("goal", [Cover(15), Cover(25, "linear")], ids=repr)
def test_a_bound_from_aggregated_demand_holds_for_the_whole(in_miniature, goal):
    problem = town(600, 60, goal, 5)
    exact = gpuge.solve(problem)
    with in_miniature():
        bounds = [gpuge.solve(problem, generations=generations).lower_bound or 0 for generations in (4, 8, 12, 30)]
    assert exact.optimal and 0.95 * exact.objective < max(bounds) <= exact.objective


@pytest.mark.parametrize("most_components", [2, 256, None])
@pytest.mark.parametrize(("demand", "radius"), [(500, 5.0), (300, 9.0), (200, 20.0)])
def test_the_fewest_sites_are_those_of_highs(monkeypatch, demand, radius, most_components):
    """The problem is decomposed into components, into bundles of them, or not at all."""
    if most_components:
        monkeypatch.setattr(component_run, "_MOST_COMPONENTS", most_components)
    else:
        never_decompose(monkeypatch)
    points = np.random.default_rng(demand).uniform(0, 100, (demand, 2))
    within = cdist(points, points) <= radius
    result = gpuge.solve(Problem.from_points(points, metric="euclidean", goal=Fewest(radius)))
    assert within[:, result.medians].any(axis=1).all()
    assert 0.95 * result.objective <= result.lower_bound <= result.objective == fewest_by_highs(within)


def test_no_smaller_radius_can_be_covered_than_the_proven_one():
    problem = town(250, 200, Center(), 10)
    result = gpuge.solve(problem, time_limit=60)
    costs = distances(problem)
    assert result.optimal and result.objective == pytest.approx(costs[:, result.medians].min(axis=1).max())
    assert fewest_by_highs(costs < result.objective * (1 - 1e-9)) > 10


def test_a_limit_that_few_solutions_meet_is_met_by_a_search_that_would_not_find_one():
    limit = gpuge.solve(town(250, 200, Center(), 10)).objective
    problem = town(250, 200, None, 10, constraints=Constraints(max_distance=limit))
    for search in "memetic", "cge":
        assert problem.assign(gpuge.solve(problem, search=search, generations=3).medians)[1].max() <= limit


@pytest.mark.parametrize("goal", [Cover(9), Center(), Fewest(13)], ids=repr)
def test_with_no_time_the_solution_is_still_valid(goal):
    problem = town(700, 300, goal, 25)
    result = gpuge.solve(problem, time_limit=0, alternatives=2)
    assert not result.searched and not result.optimal and result.objective == problem.objective(result.medians) < np.inf
