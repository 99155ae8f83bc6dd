"""Split flows to given sites, against linear programs that SciPy solves one objective after another."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import gpuge
from gpuge import Constraints, Cover, Problem
from gpuge.search.capacitated import plan_incumbent
from gpuge.search.capacitated.plan import Plan, is_feasible, nearest_plan
from gpuge.search.capacitated.transportation import optimal_flows
from tests.capacities.textbook import uncovered_share
from tests.tools import examples
from tests.truth import matrix_of, scattered

NEVER = np.zeros(1, np.bool_)


def objectives(problem, sites):
    """Return three costs[demand, sites] of a whole point: the goal's, the weighted distance, and weightless load's."""
    costs = matrix_of(problem)[:, sites]
    weights = problem.weights[:, None]
    load = problem.capacities.load[:, None]
    costs = np.where(costs < np.inf, costs, 0)
    goal = problem.goal
    transformed_costs = costs
    if isinstance(goal, Cover):
        transformed_costs = uncovered_share(goal, costs)
    return weights * transformed_costs, weights * costs, (weights == 0) * load * costs


def lexicographic_optimum(problem, sites):
    """Return the least value of each objective in turn, given those before it, or None if the load does not fit."""
    costs = matrix_of(problem)[:, sites]
    capacities = problem.capacities
    is_needed = (problem.weights > 0) | (capacities.load > 0)
    is_allowed = (costs < np.inf) & (costs <= (problem.constraints.max_distance or np.inf))
    placed = sparse.kron(sparse.eye(len(costs)), np.ones(len(sites)))
    rows = sparse.kron(capacities.load, sparse.eye(len(sites)))
    most = np.minimum(capacities.capacity[sites], capacities.load.sum())
    values = []
    for objective in objectives(problem, sites):
        bounds = np.column_stack([np.zeros(costs.size), is_allowed.ravel()])
        found = linprog(objective.ravel(), rows, most, placed, 1.0 * is_needed, bounds)
        if found.status == 2 and not values:
            return None
        values.append(found.fun)
        rows = sparse.vstack([rows, objective.ravel()])
        most = np.append(most, found.fun + 1e-9)
    return values


def values_of(problem, sites, flows):
    place = np.searchsorted(sites, flows.site)
    return [objective[flows.demand, place] @ flows.share for objective in objectives(problem, sites)]


def random_zoning(seed):
    """Whole numbers make ties and degenerate bases. Some are exactly full, and some sites have no room or no limit."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 120)
    sites = rng.integers(1, 10)
    decimals = rng.choice([0, 2])
    costs = rng.uniform(0, 12, (demand, sites)).round(decimals)
    costs[:, 1:][rng.random((demand, sites - 1)) < rng.choice([0, 0.6])] = np.inf
    weights = np.ones(demand)
    if rng.random() < 0.7:
        weights = rng.choice([0, 1, 1, 2, 7], demand)
    weights[0] = 1
    load = [weights, np.ones(demand), rng.uniform(0, 3, demand).round(decimals)][rng.integers(3)]
    capacity = rng.multinomial(np.ceil(load.sum() * rng.choice([1, 1, 1.3])), np.ones(sites) / sites) + 0.0
    if rng.random() < 0.3:
        capacity[rng.integers(sites)] = rng.choice([0, np.inf])
    reachable_limit = 9.0
    if (costs.min(axis=1) > 9).any():
        reachable_limit = 12.0
    limit = rng.choice([None, None, reachable_limit])
    rules = Constraints(capacity=capacity, load=load, split=True, max_distance=limit)
    goal = [None, Cover(4), Cover(6, "linear")][rng.integers(3)]
    return Problem.from_matrix(costs, sites, weights, constraints=rules, goal=goal)


@settings(max_examples=examples(300))
@given(st.integers(0, 2**32))
def test_flows_are_optimal_and_ties_go_to_the_shorter_trip(seed):
    problem = random_zoning(seed)
    sites = np.arange(problem.p)
    flows, bound, _ = optimal_flows(problem.model, nearest_plan(problem.model, sites), NEVER)
    if (least := lexicographic_optimum(problem, sites)) is None:
        assert flows is None and bound == np.inf
        return
    assert is_feasible(problem.model, Plan(sites, flows))
    assert values_of(problem, sites, flows) == pytest.approx(least, rel=1e-6, abs=1e-4)
    assert least[0] - 1e-7 <= bound <= values_of(problem, sites, flows)[0] * (1 + 1e-14)


def crowded(demand, sites, p, goal=None, **rules):
    problem = scattered(demand, sites, p)
    return problem.under(Constraints(capacity=problem.total_weight / (0.97 * p), split=True, **rules), goal)


@pytest.mark.parametrize("goal", [None, Cover(120)], ids=str)
@pytest.mark.parametrize("limits", [{"time_limit": 0}, {"generations": 0}, {"generations": 7}], ids=str)
def test_a_result_has_the_best_flows_to_its_sites_however_short_the_search(goal, limits):
    problem = crowded(1100, 90, 18, goal)
    result = gpuge.solve(problem, **limits)
    least = lexicographic_optimum(problem, result.medians)
    assert values_of(problem, result.medians, result.flows) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("rules", [{"open": range(12)}, {"closed": range(12, 20)}], ids=list)
def test_pure_zoning_is_proven_at_once(rules):
    problem = crowded(500, 20, 12, **rules)
    result = gpuge.solve(problem)
    assert result.optimal and len(result.best.history) == 1
    assert result.objective == pytest.approx(lexicographic_optimum(problem, np.arange(12))[0], rel=1e-9)


def test_the_tolerance_of_a_capacity_is_used_only_where_nothing_else_fits():
    costs = np.tile([1.0, 2, 3], (30, 1))
    capacity = 10 * (1 - 6e-10)
    for room, first in ([capacity] * 3, capacity * (1 + 1e-9)), ([capacity, capacity, 11], capacity):
        result = gpuge.solve(Problem.from_matrix(costs, 3, constraints=Constraints(capacity=room, split=True)))
        assert result.flows.share[result.flows.site == 0].sum() == pytest.approx(first, rel=1e-11)


def test_the_bound_for_whole_points_allows_for_that_tolerance():
    rules = Constraints(capacity=[2 * (1 - 6e-10), 5], load=[1, 1, 1.5])
    result = gpuge.solve(Problem.from_matrix([[1, 9], [1, 9], [9, 1]], 2, constraints=rules))
    assert result.optimal and result.objective == 3


def test_a_zoning_that_rounding_keeps_from_a_proof_starts_no_search():
    rules = Constraints(capacity=2e6, split=True)
    result = gpuge.solve(Problem.from_matrix([[0, 9], [0, 9], [9, 0]], 2, [1e6, 1e6 + 1, 5], constraints=rules))
    assert result.objective == pytest.approx(9) and result.gap < 1e-8 and len(result.best.history) == 1


def test_runs_share_the_flows_of_their_first_plan(monkeypatch):
    calls = []
    monkeypatch.setattr(plan_incumbent, "optimal_flows", lambda *given: calls.append(1) or optimal_flows(*given))
    gpuge.solve(crowded(300, 40, 8), runs=10, time_limit=0)
    assert 1 <= len(calls) <= 2
