"""Reduced costs and the Lagrangian dual value on points, without neighbour lists."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.bounds.full_pass import DemandWithMultipliers, dual_value, site_negated_reduced_costs
from gpuge.bounds.site_boxes import box_negated_reduced_costs
from gpuge.costs.spatial import SiteIndex
from gpuge.model.rules import CLOSED, satisfies
from tests.truth import point_problems, scattered


def with_multipliers(problem, quantile, tile=7):
    """Return the demand with multipliers at that quantile of its costs, and the negated reduced costs by NumPy."""
    weights = np.maximum(problem.weights, 0.5)
    costs = problem.costs.block(slice(None), slice(None))
    multipliers = weights * np.quantile(costs, quantile, axis=1)
    negated_reduced_costs = np.maximum(multipliers[:, None] - weights[:, None] * costs, 0).sum(axis=0)
    return DemandWithMultipliers(
        problem.costs, weights, multipliers, np.arange(0, problem.n_demand, tile)
    ), negated_reduced_costs


@given(point_problems(most=700), st.floats(0, 1), st.sampled_from([1, 7]))
def test_reduced_costs_are_those_of_all_pairs(problem, quantile, tile):
    demand, negated_reduced_costs = with_multipliers(problem, quantile, tile)
    computed = site_negated_reduced_costs(demand, SiteIndex(problem.costs), lambda: None)
    assert computed == pytest.approx(negated_reduced_costs, rel=1e-12)


@given(point_problems(), st.floats(0, 1), st.integers(1, 300), st.sampled_from([1, 7]))
def test_a_box_never_understates_a_negated_reduced_cost(problem, quantile, boxes, tile):
    demand, negated_reduced_costs = with_multipliers(problem, quantile, tile)
    sites = np.arange(0, problem.n_sites, 2)
    by_box = box_negated_reduced_costs(demand, sites, boxes, lambda: None)
    assert (by_box[sites] >= negated_reduced_costs[sites]).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "att", "great_circle"])
def test_small_boxes_overstate_little(metric):
    rng = np.random.default_rng(0)
    problem = gpuge.Problem.from_points(rng.uniform(0, 9, (500, 2)), rng.uniform(0, 9, (8000, 2)), p=5, metric=metric)
    demand, negated_reduced_costs = with_multipliers(problem, 0.2)
    by_box = box_negated_reduced_costs(demand, np.arange(8000), 1000, lambda: None)
    assert 1 <= by_box.max() / negated_reduced_costs.max() < 1.03


@pytest.mark.parametrize("seed", range(8))
def test_reduced_cost_fixing_closes_only_sites_that_no_solution_as_good_has(seed):
    groups = None
    if seed % 2:
        groups = gpuge.Groups(column=list("aabbccaabbcc"), at_least=1)
    problem = scattered(40, 12, 4, seed).under(gpuge.Constraints(open=[3][: seed % 3], closed=[5], groups=groups))
    costs = problem.weighted_costs(slice(None))
    solutions = [subset for subset in map(np.array, combinations(range(12), 4)) if satisfies(problem.rules, subset)]
    solutions = np.array(sorted(solutions, key=problem.objective))
    multipliers = costs[:, solutions[0]].min(axis=1)
    second = problem.objective(solutions[1])
    ruled_out = set()
    for step in range(400):  # Rough multipliers at first, and then good ones.
        terms = np.maximum(multipliers[:, None] - costs, 0)
        negated_reduced_costs = terms.sum(axis=0)
        dual = dual_value(problem.rules, 4, multipliers, negated_reduced_costs, second)
        taken = solutions[negated_reduced_costs[solutions].sum(axis=1).argmax()]
        assert dual.bound == pytest.approx(multipliers.sum() - negated_reduced_costs[taken].sum())
        assert dual.bound <= problem.objective(solutions[0])
        ruled_out |= set(np.flatnonzero(dual.status == CLOSED))
        multipliers = multipliers + 60 * 0.99**step * (1 - (terms[:, taken] > 0).sum(axis=1))
    assert ruled_out > {5} and not ruled_out & set(solutions[:2].ravel())
