"""Solutions and bounds under capacities, against the textbook model, enumeration and published optima."""

import csv
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.bounds.knapsack import bound_knapsack_values, make_knapsacks, solve_knapsack
from gpuge.costs.metrics import one_distance
from gpuge.neighbours.ranking import rank_sites
from gpuge.search.capacitated.integer_programs import best_assignment
from gpuge.search.core.deadline import Deadline
from tests.capacities.textbook import case_with_capacities, check_against_textbook, check_answer, optimum
from tests.goals.planning import RULE_SETS
from tests.truth import matrix_of, point_problems, subsets

GOALS = "median", "cover", "linear"


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("goal", GOALS)
def test_small_problems_match_the_textbook_model_under_every_rule(goal, split):
    rule_sets = [(), (), (), *RULE_SETS[1:6], *RULE_SETS[6 + GOALS.index(goal) :: 3]]
    cases = [case_with_capacities(seed, goal, rules, split) for seed, rules in enumerate(rule_sets)]
    results = list(map(check_against_textbook, cases))
    assert 0 < results.count(None) < len(results) - 3


@pytest.mark.parametrize("seed", range(6))
def test_a_bound_that_is_cut_short_still_holds(seed):
    case = case_with_capacities(seed, GOALS[seed % 2], (), seed > 3, sizes=(16, 24))
    case = replace(case, constraints=replace(case.constraints, capacity=np.multiply(case.constraints.capacity, 1.2)))
    least = optimum(case)
    for generations in 0, 1, 4:
        result = gpuge.solve(case.problem(), generations=generations)
        check_answer(case, result)
        assert result.lower_bound - 1e-5 <= least <= result.objective + 1e-5


@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([0, 4]))
def test_a_knapsack_is_worth_as_much_as_the_best_subset(seed, has_ties, cuts):
    rng = np.random.default_rng(seed)
    profits, loads = rng.uniform(0, 5, (2, rng.integers(3, 11))).round(0 if has_ties else 9)
    members = subsets(cuts, len(loads), 3, seed)
    cut_multipliers = rng.uniform(0, 4, cuts)
    rules = gpuge.Constraints(capacity=float(rng.integers(0, 25)), load=loads)
    problem = gpuge.Problem.from_matrix(np.tile([1.0, 9.0], (len(loads), 1)), 1, constraints=rules)
    lists = rank_sites(problem.model, np.full(len(loads), 2), lambda: None)
    reach = np.empty(len(loads), np.int32)
    knapsacks = make_knapsacks(lists, members)._replace(cut_multipliers=cut_multipliers)
    estimates = np.empty(2)
    bound_knapsack_values(lists, problem.capacities, 1 + profits, rng.uniform(0, 2, 2), estimates, reach)
    value, is_final, _ = solve_knapsack(lists, problem.capacities, 1 + profits, reach, 0, -np.inf, knapsacks)
    taken = np.array(list(product([0, 1], repeat=len(loads))))
    values = taken @ profits - (taken[:, members].sum(axis=2) > 1) @ cut_multipliers
    assert is_final and value == pytest.approx(values[taken @ loads <= rules.capacity].max(), abs=1e-9)
    assert estimates[0] >= value - 1e-9 and not knapsacks.cut_counts.any()


@given(point_problems(most=12))
def test_a_single_distance_has_the_bits_of_the_table(problem):
    costs = problem.costs
    pairs = list(np.ndindex(problem.costs.shape))
    singles = [one_distance(costs.origins, point, costs.targets, site, *costs.codes) for point, site in pairs]
    assert singles == matrix_of(problem).ravel().tolist() == costs.between(*np.array(pairs).T).tolist()


def published(data, name):
    """Return a published instance and its best known objective."""
    lines = (data / f"capacitated/{name}.txt").read_text().splitlines()
    table = np.loadtxt(lines[1:])
    rules = gpuge.Constraints(capacity=table[:, 2], load=table[:, 3])
    rounding = "none"
    if name.startswith("cpmp"):
        rounding = "floor"
    keys = {"metric": "euclidean", "rounding": rounding, "constraints": rules}
    known = csv.DictReader((data / "capacitated/best_known.csv").read_text().splitlines())
    [best] = (float(row["best_known"]) for row in known if row["instance"] == name)
    return gpuge.Problem.from_points(table[:, :2], p=int(lines[0].split()[1]), **keys), best


@pytest.mark.parametrize("name", ["cpmp01", "cpmp13", "SJC1"])
def test_published_optima_are_reached(data, name):
    problem, best = published(data, name)
    result = gpuge.solve(problem, generations=12)
    assert result.objective == pytest.approx(best, abs=0.03) and result.gap <= 0.03


def test_subset_row_cuts_tighten_the_bound_where_sites_hold_few_points(data):
    """Without them it stays 3.7% below."""
    problem, best = published(data, "lin318_100")
    assert 0.98 * best < gpuge.solve(problem, generations=7).lower_bound <= best


def test_a_load_near_the_tolerance_of_highs_gives_no_false_proof():
    """One point fills a site, and another is thirty million times smaller."""
    costs = [[23, 18, 82, 67], [49, 98, 3, 78], [32, 44, 54, 29], [27, 99, 91, 70], [1, 88, 85, 89]]
    weights = np.array([3, 9, 8, 3, 5])
    load = np.array([655, 142165, 3, 117279, 84287356])
    problem = gpuge.Problem.from_matrix(costs, 3, weights, constraints=gpuge.Constraints(capacity=load[4], load=load))
    plans = (plan for plan in product(range(4), repeat=5) if len(set(plan)) <= 3 and plan[4] not in plan[:4])
    assert gpuge.solve(problem).lower_bound <= min(weights @ np.array(costs)[range(5), plan] for plan in plans)


@pytest.mark.parametrize("ceiling", [np.inf, 1e4])
@pytest.mark.parametrize("seed", range(5))
def test_a_huge_cost_does_not_blind_the_assignment_to_given_sites(seed, ceiling):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 99, (7, 3)) + 0.0
    load = rng.integers(1, 6, 7)
    costs[0, 0] = 1e20
    capacity = 2 + load.sum() // 3
    problem = gpuge.Problem.from_matrix(costs, 3, constraints=gpuge.Constraints(capacity=capacity, load=load))
    plans = (plan for plan in product(range(3), repeat=7) if np.bincount(plan, load).max() <= capacity)
    least = min(costs[range(7), plan].sum() for plan in plans)
    flows, bound, is_solved = best_assignment(problem.model, np.arange(3), ceiling, Deadline(None))
    assert is_solved == (ceiling < np.inf) and bound <= least * (1 + 1e-9)
    assert not is_solved or costs[flows.demand, flows.site].sum() == least
