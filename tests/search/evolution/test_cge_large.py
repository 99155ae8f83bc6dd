import numpy as np
import pytest
from hypothesis import given

import gpuge
from gpuge.model.rules import satisfies
from gpuge.neighbours.nearby_sites import nearby_sites
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.streams import make_streams
from gpuge.search.evolution.leader_annealing import Annealing, anneal
from gpuge.search.evolution.median_operators import MedianOperators, vary_runs
from gpuge.storage.checkpoint import Checkpoint
from tests.truth import instances, matrix_of, optimum, scattered, subsets

PROBLEM = scattered(600, 300, 30)


def children_of(parents, **rates):
    children = np.empty((1, 400, 30), np.int32)
    nearby = nearby_sites(PROBLEM.model, 12, lambda: None)
    medians = np.sort(parents).astype(np.int32)[None]
    fitness = np.zeros((1, len(parents)))
    vary_runs(medians, fitness, MedianOperators(1, **rates), nearby, PROBLEM.rules.status, make_streams([0]), children)
    assert (np.diff(children) > 0).all()
    return list(map(set, children[0].tolist())), nearby


def test_a_nudge_moves_one_median_to_a_nearby_site():
    [parent] = subsets(1, 300, 30)
    children, nearby = children_of([parent], crossover=0.0, nudge=1.0, mutation=0.0)
    for child in children:
        [left] = set(parent) - child
        [entered] = child - set(parent)
        assert entered in nearby[left]


def test_crossover_keeps_shared_medians_and_adds_none():
    mother = np.arange(0, 300, 10)
    father = np.concatenate([mother[:10], mother[10:] + 1])
    children, _ = children_of([mother, father], crossover=1.0, nudge=1.0, mutation=0.0)
    mixed = [child for child in children if len(child - set(mother)) > 1 and len(child - set(father)) > 1]
    assert len(mixed) > 150 and all(set(mother[:10]) <= child <= {*mother, *father} for child in mixed)


def test_nearby_sites_are_the_nearest_where_sites_are_the_demand():
    problem = gpuge.Problem.from_points(np.random.default_rng(0).random((200, 2)) * 999, p=5)
    nearby = nearby_sites(problem.model, 9, lambda: None)
    np.testing.assert_array_equal(nearby, matrix_of(problem).argsort(axis=1)[:, :9])


def test_it_comes_close_to_the_optimum_where_cge_does_not():
    best = gpuge.solve(PROBLEM)
    large = gpuge.solve(PROBLEM, search="cge_large", generations=300, bound=False)
    plain = gpuge.solve(PROBLEM, search="cge", generations=300, bound=False)
    assert best.optimal and large.objective < 1.01 * best.objective and plain.objective > 1.04 * best.objective


@given(instances(max_sites=7))
def test_tiny_problems_are_solved(instance):
    costs, weights, p = instance
    problem = gpuge.Problem.from_matrix(costs, p=p, weights=weights)
    result = gpuge.solve(problem, search="cge_large", generations=10, bound=False)
    assert result.objective == pytest.approx(optimum(costs, weights, p), rel=2e-6)


@pytest.mark.parametrize(
    "rules",
    [
        {"open": [0, 7], "closed": list(range(100, 200))},
        {"min_separation": 110},
        {"groups": gpuge.Groups([site % 4 for site in range(300)], at_least={0: 12}, at_most={1: 2})},
        {"open": list(range(30))},
    ],
)
def test_rules_are_satisfied_and_cost_little(rules):
    problem = PROBLEM.under(gpuge.Constraints(**rules))
    result = gpuge.solve(problem, search="cge_large", generations=200, bound=False)
    assert satisfies(problem.rules, result.medians)
    assert result.objective < 1.03 * gpuge.solve(problem, generations=20).objective


def test_it_resumes_bit_for_bit(tmp_path):
    def solve(**more):
        return gpuge.solve(PROBLEM, search="cge_large", generations=15, runs=2, bound=False, **more)

    def run_out_of_time(done, _):
        if done >= 6 / 15:
            raise OutOfTime

    assert len(solve(checkpoints=Checkpoint(tmp_path, {}, 60, None), progress=run_out_of_time).best.history) == 7
    resumed = solve(checkpoints=Checkpoint(tmp_path, {}, 60, tmp_path))
    whole = solve()
    assert [run.history[:, 2].tolist() for run in resumed.runs] == [run.history[:, 2].tolist() for run in whole.runs]


@pytest.mark.parametrize("settings", [{"nudge": 2}, {"mutation": 1}, {"elite": 200}, {"tournament": 0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(gpuge.InputError, match=f"search.{next(iter(settings))} is"):
        gpuge.CGELarge(**settings)


def test_annealing_leaves_the_local_optima_in_which_breeding_stalls():
    problem = scattered(1500, 500, 50)
    optimum = gpuge.solve(problem).objective
    excess = {}
    for annealing in 0, 0.75:
        runs = gpuge.solve(problem, search="cge_large", generations=1000, runs=4, annealing=annealing).runs
        excess[annealing] = np.mean([run.objective for run in runs]) / optimum - 1
    assert excess[0.75] < 0.004 < excess[0]


def test_the_next_leader_takes_the_accepted_moves_that_lie_apart():
    nearby = np.clip(np.arange(40)[:, None] + [-2, -1, 1, 2], 0, 39).astype(np.int32)
    leader = [5, 15, 25, 35]
    # A gain, a gain beside it, a gain elsewhere, a loss, and a gain from two moves at once.
    mutants = [[6, 15, 25, 35], [4, 15, 25, 35], [5, 15, 24, 35], [5, 16, 25, 35], [5, 14, 25, 36]]
    fitness = np.array([10.0, 10, 10, 10, 11, 10])
    children = np.empty((6, 4), np.int32)
    cold = Annealing(leader=0, progress=1.0, nudge=1.0, nearby=nearby, status=np.zeros(40, np.int8))
    population = np.array([leader, *mutants], np.int32)
    anneal(cold, population, fitness, make_streams([0])[0], np.empty(40, np.int8), children)
    assert children[0].tolist() == [6, 15, 24, 35]
    assert all(len(set(child) - set(children[0])) == 1 for child in children[1:])

    fitness[5] = 9  # At a temperature of 0, a leader that is not the best has fallen behind.
    anneal(cold, population, fitness, make_streams([0])[0], np.empty(40, np.int8), children)
    assert children[0].tolist() == mutants[-1]
