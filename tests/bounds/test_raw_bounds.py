"""Every engine's bound, before verification, against HiGHS on the textbook model.

The problems have 100 to 300 points, and the search's first solution is not the best. On smaller ones it nearly
always is, and then a bound that is too high proves the right thing by luck.
"""

import math
from bisect import bisect_left
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Constraints, Groups
from gpuge.bounds.node_relaxation import NodeRelaxation
from gpuge.search.capacitated.transportation import _Network
from gpuge.search.covering.weighting_search import WeightingSearch
from gpuge.search.multilevel import scheme
from tests.capacities import textbook
from tests.goals.planning import GOALS, RULES, Case

RULE_SETS = [(), *((rule,) for rule in RULES), RULES]
PRECISION = 1e-7  # Of HiGHS's optimum.


def make_case(seed, goal, rules, split=None):
    """Return a case, with capacities unless `split` is None. A table has no route for its longest tenth of pairs."""
    rng = np.random.default_rng([seed, GOALS.index(goal), *map(RULES.index, rules)])
    kind = ("points", "dense", "sparse")[rng.integers(3)]
    if split is None:
        demand = rng.uniform(0, 100, (rng.integers(100, 301), 2))
        sites = rng.uniform(0, 100, (70, 2))
        p = 12
        max_distance = 32.0
        radius = 16.0
    else:
        demand = rng.uniform(0, 100, (100, 2))
        sites = rng.uniform(0, 100, (21, 2))
        p = 7
        max_distance = 50.0
        radius = 28.0
    if goal in ("center", "fewest"):
        sites = demand[:100]
    if "separation" in rules:  # Only a square table gives the distances between sites.
        kind = "points"
    costs = cdist(demand, sites, "cityblock")
    if kind != "points":
        costs[costs > np.quantile(costs, 0.9)] = np.inf
    weights = rng.integers(0, 9, len(demand)) + 0.0
    picks = rng.permutation(len(sites)).tolist()
    constraints = Constraints(
        open=picks[:2] if "open" in rules else (),
        closed=picks[-len(sites) // 6 :] if "closed" in rules else (),
        min_separation=14.0 if "separation" in rules else None,
        groups=Groups(np.arange(len(sites)) % 3, p // 3, 8) if "groups" in rules else None,
        max_distance=max_distance if "max_distance" in rules else None,
    )
    if split is not None:
        capacity = np.full(len(sites), math.ceil(weights.sum() / p * 1.15))
        constraints = replace(constraints, capacity=capacity, load=weights, split=split)
    goals = gpuge.Median(), gpuge.Cover(radius), gpuge.Cover(28, "linear"), gpuge.Center(), gpuge.Fewest(20)
    return Case(costs, weights, demand, sites, p, goals[GOALS.index(goal)], constraints, kind)


def fewest_within(case, radius, count=None):
    """Return the set cover's optimum, or None if there is no cover. With a `count`, only that size will do."""
    rules = case.constraints
    sites = len(case.sites)
    reaches = case.costs[case.weights > 0] <= min(radius, rules.max_distance or np.inf)
    constraints = [LinearConstraint(1.0 * reaches, 1), *textbook.site_rules(case, sites)]
    if count:
        constraints.append(LinearConstraint(np.ones(sites), count, count))
    bounds = Bounds(1.0 * np.isin(range(sites), rules.open), 1.0 * ~np.isin(range(sites), rules.closed))
    found = milp(np.ones(sites), integrality=1, bounds=bounds, constraints=constraints, options={"mip_rel_gap": 0})
    assert found.status in (0, 2)
    return found.fun and round(found.fun)


def optimum(case, known):
    """Return the optimum by HiGHS. `known` is the objective of some solution."""
    if isinstance(case.goal, gpuge.Fewest):
        return fewest_within(case, case.goal.radius)
    if isinstance(case.goal, gpuge.Center):
        radii = np.unique(case.costs[case.costs <= known])
        if fewest_within(case, radii[-2], case.p) is None:
            return radii[-1]
        return radii[bisect_left(radii, True, key=lambda radius: fewest_within(case, radius, case.p) is not None)]
    if case.constraints.capacity is None:
        roomy = replace(case.constraints, capacity=[np.inf] * len(case.sites), load=case.weights, split=True)
        case = replace(case, constraints=roomy)
    return textbook.optimum(case)


@cache
def hard_case(goal, rules, split=None):
    """Return the first case on which the search improves on its first solution, and the optimum."""
    for seed in range(40):
        case = make_case(seed, goal, rules, split)
        try:
            result = gpuge.solve(case.problem(), generations=8)
        except gpuge.InfeasibleError:
            continue
        if result.best.history[0, 2] > 1.0001 * result.best.history[-1, 2] > 0:
            return case, optimum(case, result.objective)
    raise AssertionError("no case is hard enough")


def on_points(case, least):
    """Return the case with costs between points, and its optimum. Only such demand can be aggregated."""
    if case.kind == "points":
        return case, least
    case = replace(case, kind="points", costs=cdist(case.demand, case.sites, "cityblock"))
    return case, optimum(case, least)


@contextmanager
def bound_alone(goal):
    """Fixing sites against the incumbent, or finding the optimum early, would hide a bound that is too high."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.bounds.node_relaxation._WORTH_SHRINKING", 0)
        if isinstance(goal, gpuge.Center | gpuge.Fewest):
            patch.setattr(WeightingSearch, "improve", lambda self, best, *_: best)
        yield


def check_bounds(case, least, **settings):
    """Check the bounds of several searches against the optimum `least`, and return the result of the longest."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.solver.verified", lambda _, outcome: outcome)
        results = [gpuge.solve(case.problem(), generations=count, **settings) for count in (1, 3, 20)]
        with bound_alone(case.goal):
            results.insert(0, gpuge.solve(case.problem(), generations=20, **settings))
    for result in results:
        assert (result.lower_bound or 0) <= least * (1 + PRECISION), "the bound is above the optimum"
        assert result.objective >= least * (1 - PRECISION) and case.satisfies(result.medians.tolist())
    return results[-1]


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
@pytest.mark.parametrize("goal", GOALS)
def test_every_goal_with_every_rule(goal, rules):
    case, least = hard_case(goal, rules)
    result = check_bounds(case, least)
    assert result.objective <= 1.01 * least and result.lower_bound >= 0.9 * least


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
@pytest.mark.parametrize("split", [False, True], ids=["whole", "split"])
@pytest.mark.parametrize("goal", ["median", "cover", "linear"])
def test_every_goal_with_every_rule_and_capacities(goal, split, rules):
    case, least = hard_case(goal, rules, split)
    result = check_bounds(case, least)
    textbook.check_answer(case, result)
    assert result.objective <= 1.02 * least and result.lower_bound >= 0.9 * least


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
@pytest.mark.parametrize("goal", ["median", "cover", "linear"])
def test_the_multilevel_search_with_every_rule(goal, rules, in_miniature):
    case, least = on_points(*hard_case(goal, rules))
    with in_miniature():
        assert gpuge.solve(case.problem(), generations=0).engine == "multilevel"
        assert check_bounds(case, least).lower_bound >= 0.9 * least


@pytest.mark.parametrize("search", ["cge", "tabu"])
def test_a_bound_that_is_lent_to_another_search(search):
    case, least = hard_case("median", ())
    assert check_bounds(case, least, search=search).lower_bound >= 0.99 * least


def zoning_case():
    case = make_case(0, "median", (), split=True)
    return replace(case, constraints=replace(case.constraints, open=range(case.p)))


def test_the_bound_of_fixed_sites():
    case = zoning_case()
    assert check_bounds(case, textbook.optimum(case)).optimal


@pytest.mark.parametrize("seed", range(6))
def test_how_many_more_sites_are_needed(seed):
    """The existing sites reach less than half of the demand."""
    points = np.random.default_rng(seed).uniform(0, 100, (150, 2))
    rules = Constraints(open=[0, 1, 2])
    goal = gpuge.Fewest(15)
    case = Case(cdist(points, points), np.ones(150), points, points, 0, goal, rules, "points")
    result = gpuge.solve(gpuge.Problem.from_points(points, goal=goal, constraints=rules))
    assert result.optimal and result.objective == fewest_within(case, 15)


def inflate(patch, owner, name):
    true = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: 1.005 * true(*arguments))


def is_caught(case, least, **settings):
    try:
        check_bounds(case, least, **settings)
    except AssertionError as error:
        return "the bound is above the optimum" in str(error)
    return False


@pytest.mark.parametrize(
    ("goal", "split"), [*((goal, None) for goal in GOALS), ("median", False), ("median", True), ("linear", False)]
)
def test_a_dual_value_that_is_half_a_percent_too_high_is_caught(goal, split):
    def is_caught_under(rules):
        case, least = hard_case(goal, rules, split)
        with pytest.MonkeyPatch.context() as patch:
            inflate(patch, NodeRelaxation, "_dual_value")
            return is_caught(case, least)

    assert any(map(is_caught_under, RULE_SETS))


def test_it_is_caught_when_it_is_lent(monkeypatch):
    case, least = hard_case("median", ())
    inflate(monkeypatch, NodeRelaxation, "_dual_value")
    assert is_caught(case, least, search="cge")


def test_it_is_caught_in_the_transportation_problem(monkeypatch):
    case = zoning_case()
    inflate(monkeypatch, _Network, "_dual_value")
    assert is_caught(case, textbook.optimum(case))


def test_it_is_caught_in_the_multilevel_search(monkeypatch, in_miniature):
    case, least = on_points(*hard_case("median", ()))
    inflate(monkeypatch, NodeRelaxation, "_dual_value")
    with in_miniature():
        assert is_caught(case, least)


def test_the_bound_between_levels_meets_the_optimum_at_the_best_multipliers():
    """On so few points the coarse levels are far from the optimum, which would hide an error of half a percent."""
    case, least = on_points(*hard_case("median", ()))
    costs = case.weights[:, None] * case.costs
    demand, sites = case.costs.shape
    placed = sparse.hstack([np.zeros((demand, sites)), sparse.kron(sparse.eye(demand), np.ones(sites))])
    counted = np.pad(np.ones(sites), (0, costs.size))
    opened = sparse.hstack([-sparse.vstack([sparse.eye(sites)] * demand), sparse.eye(costs.size)])
    equalities = sparse.vstack([placed, counted]), np.append(np.ones(demand), case.p)
    relaxed = linprog(np.append(np.zeros(sites), costs), opened, np.zeros(costs.size), *equalities)
    multipliers = relaxed.eqlin.marginals[:demand]
    negated_reduced_costs = np.maximum(multipliers[:, None] - costs, 0).sum(axis=0)
    bound = scheme.dual_value(case.problem().rules, case.p, multipliers, negated_reduced_costs, np.inf).bound
    assert bound == pytest.approx(relaxed.fun, rel=PRECISION) and bound <= least * (1 + PRECISION) < 1.005 * bound
