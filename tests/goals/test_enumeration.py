"""Every goal under every set of rules, against the enumeration of all subsets."""

import numpy as np
import pytest

import gpuge
from gpuge.reporting.replacements import find_replacements
from tests.goals.planning import GOALS, RULE_SETS, check_against_enumeration, random_case


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_every_goal_with_every_rule_finds_the_optimum_and_the_least_mean_among_its_ties(goal, rules):
    for seed in range(6):
        check_against_enumeration(random_case(seed, goal, rules))


@pytest.mark.parametrize("goal", GOALS)
def test_no_bound_is_wrong_however_early_the_search_stops(goal):
    for seed, rules in enumerate(RULE_SETS):
        case = random_case(seed, goal, rules)
        ranking = case.ranking()
        if not ranking:
            continue
        for generations in 0, 1, 2:
            try:
                result = gpuge.solve(case.problem(), generations=generations)
            except gpuge.InfeasibleError as error:
                assert "proven" not in str(error)
                continue
            assert case.rank(result.medians) and result.lower_bound <= ranking[0][0][0] <= result.objective


@pytest.mark.parametrize("goal", GOALS)
def test_each_replacement_is_the_best_feasible_swap(goal):
    for seed, rules in enumerate(RULE_SETS * 2):
        case = random_case(seed, goal, rules)
        ranking = case.ranking()
        if not ranking:
            continue
        (objective, _), subset = ranking[len(ranking) // 3]
        problem = case.problem()
        medians = np.array(subset)
        columns = find_replacements(problem, medians, *problem.assign(medians), thorough=False)
        for leaving, site, cost, mean in zip(subset, *columns.values(), strict=True):
            staying = set(subset) - {leaving}
            ranks = [case.rank(staying | {other}) for other in range(problem.n_sites) if other not in subset]
            best = min(filter(None, ranks), default=None)
            if best is None:
                assert site is cost is None
            else:
                assert case.rank(staying | {int(site) - 1}) == pytest.approx(best, rel=1e-9)
                assert (objective + cost, np.inf if mean is None else mean) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("goal", GOALS)
def test_alternatives_are_feasible_truly_costed_in_order_and_all_different(goal):
    listed = 0
    for seed, rules in enumerate(RULE_SETS[:16]):
        case = random_case(seed, goal, rules)
        if not case.ranking():
            continue
        result = gpuge.solve(case.problem(), alternatives=2)
        solutions = [result.best, *result.alternatives]
        ranks = [(solution.objective, solution.mean_distance) for solution in solutions]
        assert ranks == sorted(ranks) and len(solutions) <= 3
        for number, solution in enumerate(solutions):
            assert case.rank(solution.medians) == pytest.approx(ranks[number], rel=1e-12)
            assert all(set(earlier.medians) - set(solution.medians) for earlier in solutions[:number])
        listed += len(result.alternatives)
    assert listed >= 5
