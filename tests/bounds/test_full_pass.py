"""Bounds on points, without lists."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.bounds.full_pass import Priced, dual_value, site_negated_reduced_costs
from gpuge.bounds.site_boxes import box_negated_reduced_costs
from gpuge.costs.spatial import SiteIndex
from gpuge.model.rules import CLOSED, satisfies
from tests.truth import point_problems, scattered


def priced(problem, quantile, tile=7):
    """With each site's saving, by NumPy."""
    weights = np.maximum(problem.weights, 0.5)
    costs = problem.costs.block(slice(None), slice(None))
    prices = weights * np.quantile(costs, quantile, axis=1)
    savings = np.maximum(prices[:, None] - weights[:, None] * costs, 0).sum(axis=0)
    return Priced(problem.costs, weights, prices, np.arange(0, problem.n_demand, tile)), savings


@given(point_problems(most=700), st.floats(0, 1), st.sampled_from([1, 7]))
def test_savings_are_those_of_all_pairs(problem, quantile, tile):
    demand, savings = priced(problem, quantile, tile)
    assert site_negated_reduced_costs(demand, SiteIndex(problem.costs), lambda: None) == pytest.approx(
        savings, rel=1e-12
    )


@given(point_problems(), st.floats(0, 1), st.integers(1, 300), st.sampled_from([1, 7]))
def test_no_site_saves_more_than_its_box(problem, quantile, boxes, tile):
    demand, savings = priced(problem, quantile, tile)
    sites = np.arange(0, problem.n_sites, 2)
    assert (box_negated_reduced_costs(demand, sites, boxes, lambda: None)[sites] >= savings[sites]).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "att", "great_circle"])
def test_small_boxes_overstate_little(metric):
    rng = np.random.default_rng(0)
    problem = gpuge.Problem.from_points(rng.uniform(0, 9, (500, 2)), rng.uniform(0, 9, (8000, 2)), p=5, metric=metric)
    demand, savings = priced(problem, 0.2)
    assert 1 <= box_negated_reduced_costs(demand, np.arange(8000), 1000, lambda: None).max() / savings.max() < 1.03


@pytest.mark.parametrize("seed", range(8))
def test_a_verdict_rules_out_only_sites_that_no_answer_as_good_has(seed):
    groups = gpuge.Groups(column=list("aabbccaabbcc"), at_least=1) if seed % 2 else None
    problem = scattered(40, 12, 4, seed).under(gpuge.Constraints(open=[3][: seed % 3], closed=[5], groups=groups))
    costs = problem.weighted_costs(slice(None))
    answers = [own for own in map(np.array, combinations(range(12), 4)) if satisfies(problem.rules, own)]
    answers = np.array(sorted(answers, key=problem.objective))
    prices = costs[:, answers[0]].min(axis=1)
    second = problem.objective(answers[1])
    ruled_out = set()
    for step in range(400):  # Rough prices at first, and then good ones.
        undercuts = np.maximum(prices[:, None] - costs, 0)
        savings = undercuts.sum(axis=0)
        verdict = dual_value(problem.rules, 4, prices, savings, second)
        taken = answers[savings[answers].sum(axis=1).argmax()]
        assert verdict.bound == pytest.approx(prices.sum() - savings[taken].sum())
        assert verdict.bound <= problem.objective(answers[0])
        ruled_out |= set(np.flatnonzero(verdict.status == CLOSED))
        prices = prices + 60 * 0.99**step * (1 - (undercuts[:, taken] > 0).sum(axis=1))
    assert ruled_out > {5} and not ruled_out & set(answers[:2].ravel())
