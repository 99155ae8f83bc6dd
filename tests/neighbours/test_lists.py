import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.model.rules import CLOSED, FREE, OPEN
from gpuge.neighbours.lists import listed_cost, restrict
from gpuge.neighbours.ranking import rank_sites
from tests.truth import cost, instances, subsets


def ranked(costs, weights, depth):
    problem = gpuge.Problem.from_matrix(costs, p=1, weights=weights)
    return rank_sites(problem.model, np.full(len(costs), depth), lambda: None)


@given(instances(), st.data())
def test_short_lists_cap_costs_at_the_next_site(instance, data):
    costs, weights, p = instance
    depth = data.draw(st.integers(1, costs.shape[1]))
    [medians] = subsets(1, costs.shape[1], p)
    caps = np.sort(costs, axis=1)[:, [min(depth, costs.shape[1] - 1)]]
    expected = cost(np.minimum(costs, caps), weights, medians)
    assert listed_cost(ranked(costs, weights, depth), medians) == pytest.approx(expected, rel=1e-12)


def test_costs_that_differ_in_the_last_bit_are_in_order():
    costs = 1 + np.arange(50.0)[None, ::-1] * 2.0**-52
    assert ranked(costs, None, 50).cost[:50].tolist() == sorted(costs[0])
    short = ranked(costs, None, 10)
    assert (np.diff(short.cost) >= 0).all() and short.caps[0] <= costs[0, 10:].min()


def test_restriction_folds_open_sites_into_the_caps():
    costs = np.random.default_rng(0).random((30, 6))
    lists = restrict(ranked(costs, None, 6), np.array([OPEN, CLOSED, FREE, FREE, FREE, CLOSED], np.int8), np.inf)
    assert set(lists.site) == {2, 3, 4, 6}
    assert listed_cost(lists, np.array([3])) == pytest.approx(cost(costs, 1, [0, 3]))


@pytest.mark.parametrize("search", ["memetic", "tabu", "swap"])
def test_lists_grow_when_a_crowd_of_sites_hides_the_nearest_median(search):
    """The light point's first list holds only the crowd, in which no median belongs."""
    rng = np.random.default_rng(0)
    towns = np.column_stack([1000.0 * np.arange(1, 21), np.zeros(20)])
    sites = np.vstack([rng.random((200, 2)), towns])
    demand = np.vstack([[0, 0], towns])
    problem = gpuge.Problem.from_points(demand, sites, p=20, weights=[0.5] + [1] * 20)
    result = gpuge.solve(problem, search=search)
    assert result.objective == 500 and result.optimal
