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
        for generations in (0, 1, 2) if (ranking := case.ranking()) else ():
            try:
                result = gpuge.solve(case.problem(), generations=generations)
            except gpuge.InfeasibleError as error:
                assert "proven" not in str(error)
                continue
            assert case.rank(result.medians) and result.lower_bound <= ranking[0][0][0] <= result.objective


@pytest.mark.parametrize("goal", GOALS)
def test_each_stand_in_is_the_best_lawful_swap(goal):
    for seed, rules in enumerate(RULE_SETS * 2):
        case = random_case(seed, goal, rules)
        if not (ranking := case.ranking()):
            continue
        (objective, _), subset = ranking[len(ranking) // 3]
        problem = case.problem()
        medians = np.array(subset)
        columns = find_replacements(problem, medians, *problem.assign(medians), thorough=False)
        for leaving, site, cost, mean in zip(subset, *columns.values(), strict=True):
            staying = set(subset) - {leaving}
            ranks = [case.rank(staying | {other}) for other in range(problem.n_sites) if other not in subset]
            if (best := min(filter(None, ranks), default=None)) is None:
                assert site is cost is None
            else:
                assert case.rank(staying | {int(site) - 1}) == pytest.approx(best, rel=1e-9)
                assert (objective + cost, np.inf if mean is None else mean) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("goal", GOALS)
def test_alternatives_are_lawful_truly_costed_in_order_and_all_different(goal):
    listed = 0
    for seed, rules in enumerate(RULE_SETS[:16]):
        case = random_case(seed, goal, rules)
        if not case.ranking():
            continue
        result = gpuge.solve(case.problem(), alternatives=2)
        answers = [result.best, *result.alternatives]
        ranks = [(answer.objective, answer.mean_distance) for answer in answers]
        assert ranks == sorted(ranks) and len(answers) <= 3
        for number, answer in enumerate(answers):
            assert case.rank(answer.medians) == pytest.approx(ranks[number], rel=1e-12)
            assert all(set(earlier.medians) - set(answer.medians) for earlier in answers[:number])
        listed += len(result.alternatives)
    assert listed >= 5
