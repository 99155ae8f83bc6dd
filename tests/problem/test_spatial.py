"""The index finds what looking at every pair finds, to the bit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.costs.between_points import PointCosts
from gpuge.neighbours.lists import ENDS
from gpuge.neighbours.ranking import rank_sites
from tests.truth import matrix_of, point_problems, scattered, subsets


@given(point_problems(most=600, max_p=120))
def test_the_assignment_is_the_first_of_the_nearest_medians(in_miniature, problem):
    [medians] = subsets(1, problem.n_sites, problem.p)
    costs = matrix_of(problem)[:, medians]
    with in_miniature():
        nearest, least = problem.assign(medians)
    assert nearest.tolist() == costs.argmin(axis=1).tolist() and least.tolist() == costs.min(axis=1).tolist()


def test_when_rounding_ties_all_medians_the_cost_is_still_exact(in_miniature):
    problem = gpuge.Problem.from_points(np.random.default_rng(0).random((900, 2)) / 2, p=400, rounding="ceil")
    with in_miniature():
        assert problem.objective(np.arange(400)) == 500


@given(point_problems(), st.integers(1, 30))
def test_lists_hold_true_costs_and_no_site_outside_them_is_below_the_cap(in_miniature, problem, most):
    depths = np.minimum(np.random.default_rng(0).integers(1, most + 1, problem.n_demand), problem.n_sites)
    with in_miniature():
        lists = rank_sites(problem.model, depths, lambda: None)
    for point, costs in enumerate(problem.weighted_costs(slice(None))):
        entries = slice(lists.start[point], lists.start[point + 1] - ENDS)
        cap = lists.caps[point]
        assert lists.cost[entries].tolist() == np.minimum(costs[lists.site[entries]], cap).tolist()
        assert lists.cost[entries].tolist() == np.minimum(np.sort(costs)[: depths[point]], cap).tolist()
        following = np.sort(costs)[min(depths[point], len(costs) - 1)]
        assert following * (1 - 1e-11) - problem.weights[point] * (problem.costs.rounding != "none") <= cap <= following


@given(point_problems(), st.sampled_from([0.5, 3, 5, 400]))
def test_close_sites_are_listed_nearest_first(in_miniature, problem, separation):
    between = replace(problem.costs, demand=problem.costs.sites).block(slice(None), slice(None))
    with in_miniature():
        rules = problem.changed(p=1, constraints=gpuge.Constraints(min_separation=separation)).rules
    start = rules.conflict_start
    conflict = rules.conflict
    for site, costs in enumerate(between):
        expected = [other for other in np.argsort(costs, kind="stable") if other != site and costs[other] < separation]
        assert conflict[start[site] : start[site + 1]].tolist() == expected


@pytest.mark.parametrize("p", [30, 3000])
def test_a_large_job_costs_a_small_share_of_all_pairs(monkeypatch, p):
    problem = scattered(24_000, 24_000, p)
    counted = []
    block = PointCosts.block
    monkeypatch.setattr(PointCosts, "block", lambda *given: counted.append((out := block(*given)).size) or out)
    result = gpuge.solve(problem, generations=4, constraints=gpuge.Constraints(min_separation=2 if p > 30 else None))
    assert result.gap < 0.2 and sum(counted) < 0.1 * 24_000**2
