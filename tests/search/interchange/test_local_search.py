"""Descent, iterated local search and the two crossovers, on lists that hold every site."""

import numpy as np
import pytest
from hypothesis import given

import gpuge
from gpuge.neighbours.lists import listed_cost
from gpuge.neighbours.ranking import rank_sites
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange import list_incumbent
from gpuge.search.interchange.fast_interchange import COST, make_swap_state
from gpuge.search.interchange.local_search import iterated_local_search
from gpuge.search.interchange.offspring import improve
from gpuge.search.interchange.recombination import partition_crossover, relink
from tests.truth import cost, instances, scattered, subsets

NO_STOP = np.zeros(1, bool)


def full_lists(problem):
    return rank_sites(problem.model, np.full(problem.n_demand, problem.n_sites), lambda: None)


def starts(problem, count):
    return subsets(count, problem.n_sites, problem.p).astype(np.int32)


@given(instances(max_sites=14))
def test_descent_ends_where_no_swap_improves(instance):
    costs, weights, p = instance
    problem = gpuge.Problem.from_matrix(costs, p=p, weights=weights)
    lists = full_lists(problem)
    medians = set(improve(lists, problem.rules, starts(problem, 1)[0], NO_STOP).medians)
    swaps = [medians - {old} | {new} for old in medians for new in set(range(costs.shape[1])) - medians]
    floor = cost(costs, weights, medians) - 1e-12 * lists.caps.sum()
    assert len(medians) == p and all(cost(costs, weights, swapped) >= floor for swapped in swaps)


def test_iterated_local_search_escapes_a_local_optimum_and_keeps_its_sums_true():
    problem = scattered(400, 300, 40)
    lists = full_lists(problem)
    local = improve(lists, problem.rules, starts(problem, 1)[0], NO_STOP)
    solution = make_swap_state(lists, local.medians, problem.rules)
    iterated_local_search(lists, solution, np.arange(1.0, 301), 5e6, make_streams([0])[0], NO_STOP)
    fresh = make_swap_state(lists, solution.medians, problem.rules)
    assert solution.totals[COST] == pytest.approx(problem.objective(solution.medians))
    assert solution.totals[COST] < local.cost
    np.testing.assert_allclose([solution.gain, solution.loss], [fresh.gain, fresh.loss], atol=1e-6)


def test_crossovers_keep_what_parents_share():
    problem = scattered(900, 600, 120)
    lists = full_lists(problem)
    parents = [improve(lists, problem.rules, medians, NO_STOP) for medians in starts(problem, 6)]
    for mother, father in zip(parents[:3], parents[3:], strict=True):
        crossed = partition_crossover(lists, mother.medians, father.medians)
        relinked = make_swap_state(lists, mother.medians, problem.rules)
        relink(lists, relinked, father.medians, make_streams([0])[0], NO_STOP)
        for child in set(crossed), set(relinked.medians):
            assert len(child) == 120
            assert set(mother.medians) & set(father.medians) < child < set(mother.medians) | set(father.medians)
        assert listed_cost(lists, crossed) < min(mother.cost, father.cost)


def test_equal_costs_cause_no_swaps():
    problem = gpuge.Problem.from_matrix(np.zeros((20, 20)), p=3)
    [medians] = starts(problem, 1)
    assert improve(full_lists(problem), problem.rules, medians, NO_STOP).medians.tolist() == medians.tolist()


def test_a_large_problem_starts_from_a_fair_solution(monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(list_incumbent, "CandidateLists", out_of_time)
    problem = scattered(8000, 3000, 16)
    # Sixteen equal squares of side 250 have a mean distance of 95.6 to their centres.
    assert gpuge.solve(problem).mean_distance < 1.04 * 95.6
