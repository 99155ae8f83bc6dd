"""Lagrangian branch and bound on the p-median problem, against enumeration and published optima."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial import KDTree

import gpuge
from gpuge.bounds.branch_and_bound import BranchAndBound
from gpuge.bounds.cliques import find_cliques
from gpuge.bounds.initial_multipliers import Served, multipliers_from
from gpuge.bounds.node_relaxation import SelectionRules
from gpuge.model.rules import no_rules
from gpuge.neighbours.lists import listed_cost
from gpuge.neighbours.ranking import rank_sites
from gpuge.readers.uniform import Uniform
from tests.tools import examples
from tests.truth import UNIFORM_OPTIMUM, cost, instances, optimum


@settings(max_examples=examples(300))
@given(instances(max_demand=30, max_sites=11))
def test_bound_optimum_and_objective_are_in_order(instance):
    costs, weights, p = instance
    problem = gpuge.Problem.from_matrix(costs, p=p, weights=weights)
    truth = optimum(costs, weights, p)
    early = gpuge.solve(problem, generations=1)
    full = gpuge.solve(problem)
    for result in early, full:
        assert len(set(result.medians)) == p
        assert result.lower_bound <= truth <= result.objective == cost(costs, weights, result.medians)
    assert full.optimal and full.objective <= truth * (1 + 1e-9)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_branching_alone_finds_and_proves_the_optimum(seed, whole):
    """Random costs have a wide duality gap. The tree starts from a poor incumbent and gets no help."""
    costs = np.random.default_rng(seed).random((60, 16)) * 50
    if whole:
        costs = np.floor(costs)
    lists = rank_sites(gpuge.Problem.from_matrix(costs, p=4).model, np.full(60, 16), lambda: None)
    nearest, second = np.sort(costs[:, :4], axis=1)[:, :2].T
    served = Served(costs[:, :4].argmin(axis=1), nearest, second)
    rules = no_rules(16, 4)
    tree = BranchAndBound(
        lists, SelectionRules(4, rules, find_cliques(rules)), multipliers_from(lists, served, 4), np.zeros(1, bool)
    )
    best = nearest.sum()
    truth = optimum(costs, 1, 4)
    for _ in range(2000):
        if tree.branching:
            found = tree.branch(best, 1.0)
        else:
            found = tree.improve_root(best)
        best = min([best, *(listed_cost(lists, medians) for medians in found)])
        bound = tree.bound(best)
        assert bound.value <= truth and bound.whole == whole
        if bound.proves(best):
            break
    assert bound.proves(best) and best == pytest.approx(truth, rel=1e-9)


def test_the_stand_in_is_proven_optimal():
    result = gpuge.solve(Uniform().read(None))
    assert result.optimal and result.objective == pytest.approx(UNIFORM_OPTIMUM, abs=1e-6)


def test_another_search_gets_a_bound_but_no_help():
    result = gpuge.solve(Uniform().read(None), search="cge", generations=2)
    assert result.lower_bound == pytest.approx(UNIFORM_OPTIMUM, rel=1e-9)
    assert result.gap > 0.01 and not result.optimal
    unbounded = gpuge.solve(Uniform().read(None), search="cge", generations=2, bound=False)
    assert (unbounded.lower_bound, unbounded.gap, unbounded.sites) == (None, None, result.sites)


def test_every_or_library_optimum_is_found_and_proven(data):
    for row in csv.DictReader((data / "orlib/optima.csv").read_text().splitlines()):
        result = gpuge.solve(gpuge.read(data / f"orlib/{row['instance']}.txt"), generations=500)
        assert result.objective == result.lower_bound == int(row["optimum"]), row


@pytest.mark.parametrize(("name", "p", "best"), [("rl1304", 50, 795012), ("fl1400", 20, 57191), ("fl1400", 300, 6109)])
def test_tsplib_bounds_bracket_the_best_known(data, name, p, best):
    result = gpuge.solve(gpuge.read(data / f"tsplib/{name}.tsp", p=p, rounding="floor"), generations=12)
    assert 0.995 * best <= result.lower_bound <= best <= result.objective <= 1.002 * best


def test_the_bound_is_close_at_once_where_most_sites_open():
    points = np.random.default_rng(0).random((4000, 2)) * 1000
    problem = gpuge.Problem.from_points(points, p=3999)
    closest = KDTree(points).query(points, 2)[0][:, 1].min()  # The one point left out is of the closest pair.
    assert 0.9 * closest <= gpuge.solve(problem, generations=1).lower_bound <= closest * (1 + 1e-12)
