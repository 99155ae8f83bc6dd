"""What a researcher can pass to a search: operators, a start, a budget, an observer, or a search of their own."""

from dataclasses import dataclass

import numpy as np
import pytest

import gpuge
from gpuge import Constraints, InputError
from gpuge.bounds.bound import Bound
from gpuge.model.rules import satisfies
from gpuge.search import RunResult
from gpuge.search.core.deadline import OutOfTime
from gpuge.storage.checkpoint import Checkpoint
from gpuge.storage.provenance import job_settings
from tests.truth import cost, matrix_of, scattered, subsets

PROBLEM = scattered(150, 40, 8)
RULED = PROBLEM.under(Constraints(open=[3], closed=range(20, 26), min_separation=120))
SEARCHES = ["cge", "cge_large", "ge", "ga"]
SMALL = {"population_size": 20, "bound": False}


def watched(problem=PROBLEM, **keys):
    generations = []
    return gpuge.solve(problem, on_generation=generations.append, **SMALL | keys), generations


def truncation(fitness, count, rng):
    return rng.choice(np.argsort(fitness)[:5], count)


def uniform_crossover(mothers, fathers, rng):
    return np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)


def creep(children, rng):
    steps = rng.integers(-3, 4, children.shape) * (rng.random(children.shape) < 0.15)
    return np.clip(children + steps, 0, 39)


OPERATORS = {"selection": truncation, "crossover": uniform_crossover, "mutation": creep}


@pytest.mark.parametrize("problem", [PROBLEM, RULED], ids=["no rules", "rules"])
@pytest.mark.parametrize("names", [[], *([name] for name in OPERATORS), list(OPERATORS)], ids=str)
@pytest.mark.parametrize("search", SEARCHES)
def test_every_individual_is_a_solution_with_its_true_fitness(search, names, problem):
    calls = []
    operators = {name: lambda *given, name=name: calls.append(name) or OPERATORS[name](*given) for name in names}
    result, generations = watched(problem, search=search, generations=25, runs=2, seed=4, **operators)
    assert sorted(calls) == sorted(names * 50)
    assert [(seen.number, seen.run) for seen in generations] == [
        (number, run) for number in range(26) for run in (0, 1)
    ]
    for seen in generations[::7]:
        for medians, fitness in zip(seen.medians, seen.fitness, strict=True):
            assert len(set(medians)) == 8 and satisfies(problem.rules, medians)
            assert fitness == pytest.approx(cost(matrix_of(problem), problem.weights, medians))
    for run, first, last in zip(result.runs, generations[:2], generations[-2:], strict=True):
        assert run.objective == pytest.approx(last.fitness.min()) and last.fitness.min() < first.fitness.min()
        assert run.evaluations == last.evaluations
    alone = gpuge.solve(problem, search=search, generations=25, seed=5, **SMALL, **operators)
    np.testing.assert_array_equal(alone.best.history[:, 2], result.runs[1].history[:, 2])


@pytest.mark.parametrize("search", SEARCHES)
def test_operators_that_change_nothing_replace_those_that_would(search):
    keys = {"crossover": lambda mothers, *_: mothers, "mutation": lambda children, _: children}
    if search in ("cge", "ge"):
        keys |= {"elision": 0, "fusion": 0, "relocation": 0}
    _, (first, *_, last) = watched(search=search, generations=3, selection=lambda _, count, rng: [7] * count, **keys)
    assert set(map(tuple, last.medians)) <= set(map(tuple, first.medians))
    assert search == "ga" or (last.medians[-1] == first.medians[7]).all()


@pytest.mark.parametrize("search", ["cge", "cge_large"])
def test_a_run_with_a_users_operators_resumes_bit_for_bit(tmp_path, search):
    search = gpuge.search.make_search(search, population_size=20, generations=12, **OPERATORS)
    settings = job_settings(PROBLEM, search, 0, 1)

    def stop_halfway(generation):
        if generation.number == 6:
            raise OutOfTime

    keys = {"search": search, "bound": False, "initial": subsets(2, 40, 8)}
    first = Checkpoint(tmp_path, settings, 60, None)
    assert gpuge.solve(PROBLEM, checkpoints=first, on_generation=stop_halfway, **keys).best.history[-1, 0] == 6
    resumed = gpuge.solve(PROBLEM, checkpoints=Checkpoint(tmp_path, settings, 60, tmp_path), **keys)
    np.testing.assert_array_equal(resumed.best.history[:, 2], gpuge.solve(PROBLEM, **keys).best.history[:, 2])


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"selection": lambda fitness, count, rng: np.arange(3)}, r"selection returned int\d+ of shape \[3\]"),
        ({"selection": lambda fitness, count, rng: np.full(count, 20)}, "returned the number 20; .* from 0 to 19"),
        ({"selection": "roulette"}, "give a function"),
        ({"crossover": lambda mothers, fathers, rng: (mothers + fathers) / 2}, "crossover returned float64"),
        ({"crossover": lambda mothers, fathers: mothers}, r"raised TypeError.*crossover\(mothers, fathers, rng\)"),
        ({"mutation": lambda children, rng: None}, "mutation returned None"),
        ({"mutation": lambda children, rng: children - 99}, "mutation returned the number -"),
        ({"initial": subsets(21, 40, 8)}, "initial has 21 rows"),
        ({"initial": [[0] * 8]}, r"initial\[0\] repeats a site"),
        ({"initial": [range(33, 41)]}, r"initial\[0, 7\] is 40, out of range"),
        ({"initial": range(8)}, r"initial has shape \(8,\)"),
        ({"initial": [range(8)], "constraints": Constraints(closed=[2])}, r"initial\[0\] breaks the constraints"),
        ({"max_evaluations": 19}, "give at least the 20"),
        ({"max_evaluations": 1.5}, "give a whole number"),
        ({"on_generation": 3}, "give a function"),
    ],
)
def test_a_mistake_gets_one_clear_error(search, keys, message):
    with pytest.raises(InputError, match=message):
        gpuge.solve(PROBLEM, search=search, generations=2, **SMALL, **keys)


@pytest.mark.parametrize("keys", [{"max_evaluations": 500}, {"initial": [range(8)]}, {"on_generation": print}])
def test_an_engine_without_a_batch_refuses_them(keys):
    with pytest.raises(InputError, match="does not apply to the interchange engine; use search=cge"):
        gpuge.solve(PROBLEM, **keys)


@pytest.mark.parametrize("problem", [PROBLEM, RULED], ids=["no rules", "rules"])
@pytest.mark.parametrize("search", SEARCHES)
def test_every_run_starts_from_the_initial_individuals(search, problem):
    best = gpuge.solve(problem, alternatives=1)
    initial = [best.medians[::-1], best.alternatives[0].medians]
    result, generations = watched(problem, search=search, generations=0, runs=2, initial=initial)
    for seen in generations:
        assert {tuple(sorted(row)) for row in initial} <= set(map(tuple, seen.medians))
    assert [run.objective for run in result.runs] == [best.objective] * 2
    assert gpuge.solve(problem, search=search, time_limit=0, initial=initial).objective == best.objective


@pytest.mark.parametrize("budget", [20, 37, 38, 500, 40_000])
@pytest.mark.parametrize(
    "keys", [*({"search": name} for name in SEARCHES), {"search": "cge", "restart_every": 3}], ids=str
)
def test_a_budget_is_kept_and_used(monkeypatch, keys, budget):
    rows = []
    start = gpuge.evaluation.evaluator.LayeredEvaluator.start
    monkeypatch.setattr(
        gpuge.evaluation.evaluator.LayeredEvaluator,
        "start",
        lambda self, batch: rows.append(len(batch)) or start(self, batch),
    )
    result = gpuge.solve(PROBLEM, max_evaluations=budget, runs=2, **SMALL, **keys)
    assert sum(rows) == result.evaluations and all(budget - 20 < run.evaluations <= budget for run in result.runs)


@pytest.mark.parametrize("generations", [2, 1500])
def test_generations_that_are_given_still_end_a_run(generations):
    result = gpuge.solve(PROBLEM, search="ga", generations=generations, max_evaluations=10**20, **SMALL)
    assert result.evaluations == 20 * (generations + 1)


def test_a_setting_that_a_users_operator_replaces_gets_a_warning():
    with pytest.warns(gpuge.InputWarning, match="search.tournament and search.annealing had no effect"):
        gpuge.solve(PROBLEM, search="cge_large", generations=1, selection=truncation, tournament=3, annealing=0.5)


class RandomSampling:
    name = "random"

    def run(self, context):
        evaluate = context.make_evaluator(300 * len(context.seeds))
        results = []
        for seed in context.seeds:
            medians = subsets(300, context.model.n_sites, context.model.p, seed)
            results.append(RunResult(medians[evaluate(medians).argmin()], evaluations=300))
        return results


@pytest.mark.parametrize("goal", [gpuge.Median(), gpuge.Objective(lambda distances, weights, _: distances @ weights)])
def test_any_object_with_a_name_and_a_run_is_a_search(tmp_path, goal):
    result = gpuge.solve(PROBLEM, search=RandomSampling(), goal=goal, runs=2)
    best = min(cost(matrix_of(PROBLEM), PROBLEM.weights, row) for seed in (0, 1) for row in subsets(300, 40, 8, seed))
    assert (result.search, result.engine, result.evaluations) == ("random", "random", 600)
    assert result.objective == pytest.approx(best) and not result.optimal
    if goal == gpuge.Median():
        assert result.best_known == pytest.approx(result.lower_bound) == gpuge.solve(PROBLEM).objective
    result.save(tmp_path)
    assert gpuge.load_result(tmp_path).best_known == result.best_known


@dataclass(frozen=True)
class Returning:
    name = "returning"
    takes_rules = True

    results: object = None

    def run(self, context):
        return self.results


def test_its_settings_are_keywords_and_its_bound_is_not_believed(tmp_path):
    claimed = RunResult(np.arange(8), bound=Bound(PROBLEM.objective(range(8)), whole=False))
    result = gpuge.solve(PROBLEM, search=Returning(), results=[claimed], bound=False)
    assert result.medians.tolist() == list(range(8)) and result.lower_bound is None and not result.optimal


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (Returning(), "must return a list with a RunResult for each of its 1 seeds"),
        (Returning([RunResult(np.zeros(8, int))]), "repeat a site or break the rules"),
        (Returning([RunResult(np.arange(8))]), "repeat a site or break the rules"),
        (Returning([RunResult(np.arange(1, 9), np.ones(4))]), r"give \[generations, 3\]"),
        (RandomSampling(), "search=random cannot honour constraints"),
        (RandomSampling, "give an instance"),
    ],
)
def test_a_faulty_search_gets_one_clear_error(search, message):
    with pytest.raises(InputError, match=message):
        gpuge.solve(PROBLEM, search=search, constraints=Constraints(closed=[0]))
