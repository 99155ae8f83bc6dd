"""Stopping at a gap, after a counted amount of work, and before the search has begun."""

import threading

import numpy as np
import pytest

import gpuge
from gpuge.model.rules import satisfies
from gpuge.reporting.summary import summary
from gpuge.search import SEARCHES
from gpuge.search.core import stopping
from gpuge.search.interchange.population_run import PopulationRun
from gpuge.storage.record import write_record
from tests.tools import retune
from tests.truth import matrix_of, scattered, subsets

HARD = gpuge.Problem.from_matrix(np.random.default_rng(0).random((200, 200)), p=10)


def generations(result):
    return len(result.runs[0].history) - 1


@pytest.mark.parametrize("search", SEARCHES)
def test_a_gap_limit_stops_at_the_first_generation_that_meets_it(search):
    gaps = []
    limit = 0.01 if search == "memetic" else 0.15
    result = gpuge.solve(scattered(600, 200, 30), search=search, gap_limit=limit, on_gap=gaps.append)
    assert result.gap <= limit < min(gaps[:-1], default=1) and result.gap == pytest.approx(gaps[-1], abs=1e-5)
    assert generations(result) == len(gaps) and not result.interrupted


def test_a_run_that_stops_as_its_lists_change_keeps_what_the_bound_has_found(monkeypatch):
    """The tree leaves out the solutions that it has returned, so its bound holds only if none of them is lost."""
    problem = scattered(300, 100, 12)
    lost = []

    def lose_them_and_stop(run, offspring, found):
        if found:
            lost.extend(map(problem.objective, found))
            run._best._candidate_lists.lists = run._best.lists._replace()
            run._deadline.end()
        return 0.0

    monkeypatch.setattr(PopulationRun, "_take_in", lose_them_and_stop)
    assert gpuge.solve(problem).objective == pytest.approx(min(lost))


def test_a_gap_that_cannot_be_reached_leaves_the_search_to_stall():
    assert gpuge.solve(HARD, gap_limit=1e-6, patience=2).gap > 0.01


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gap_limit": 5}, "such as 0.01 for 1%"),
        ({"gap_limit": -0.1}, "gap_limit is -0.1"),
        ({"gap_limit": "1%"}, "gap_limit is '1%'"),
        ({"gap_limit": 0.1, "search": "cge", "bound": False}, "needs the lower bound"),
    ],
)
def test_a_bad_gap_limit_is_refused(settings, message):
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.solve(HARD, **settings)


@pytest.mark.parametrize("search", ["memetic", "tabu", "swap"])
def test_with_no_limit_a_search_ends_after_a_counted_amount_of_work(monkeypatch, search):
    retune(monkeypatch, stopping.USUAL_WORK_LIMIT, most_work=3e6)
    first, second = (gpuge.solve(HARD, search=search, patience=10**6, bound=False) for _ in range(2))
    assert 1 <= generations(first) == generations(second) < 100
    assert generations(gpuge.solve(HARD, search=search, generations=generations(first) + 2)) > generations(first)


@pytest.mark.parametrize("limit", ["most_work", "fair_work"])
def test_a_gap_limit_never_makes_a_job_longer(monkeypatch, limit):
    retune(monkeypatch, stopping.USUAL_WORK_LIMIT, fair_gap=0.9, **{limit: 3e6})
    assert generations(gpuge.solve(HARD, gap_limit=1e-6)) == generations(gpuge.solve(HARD)) < 30


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("kind", ["points", "table"])
def test_with_no_time_the_answer_is_constructed_and_the_summary_says_so(search, kind, tmp_path):
    problem = scattered(6000, 4000, 400)
    if kind == "table":
        problem = gpuge.Problem.from_matrix(matrix_of(problem), 400, problem.weights)
    result = gpuge.solve(problem, search=search, time_limit=0)
    luckiest = min(map(problem.objective, subsets(10, 4000, 400)))
    assert not result.searched and result.objective < (0.85 if kind == "points" else 0.95) * luckiest
    assert "time ran out before the search began" in dict(summary(problem, result))["warning"]
    write_record(result, tmp_path)
    assert not gpuge.load_result(tmp_path).searched


@pytest.mark.parametrize("gaps", [False, True])
def test_a_table_without_geometry_is_constructed_greedily(gaps):
    rng = np.random.default_rng(0)
    costs = rng.random((300, 200))
    weights = rng.uniform(1, 9, 300)
    if gaps:
        costs[costs > 0.4] = np.inf
    problem = gpuge.Problem.from_matrix(costs, 20, weights)
    everyone = np.arange(300)
    chosen = [7]
    while len(chosen) < 20:
        chosen.append(
            min(range(200), key=lambda site: problem.model.nearest_costs(np.r_[chosen, site], everyone).sum())
        )
    result = gpuge.solve(problem, time_limit=0, runs=3, constraints=gpuge.Constraints(open=[7]))
    assert not result.searched and len({run.objective for run in result.runs}) == 3
    assert all(7 in run.medians and run.objective < 1.06 * problem.objective(chosen) for run in result.runs)
    assert min(map(problem.objective, subsets(100, 200, 20))) > 1.15 * problem.objective(chosen)


def test_a_search_that_began_does_not_say_so():
    result = gpuge.solve(HARD, generations=1)
    assert result.searched and "warning" not in dict(summary(HARD, result))


@pytest.mark.parametrize("search", ["memetic", "cge"])
def test_the_constructed_answer_obeys_the_rules_and_is_still_good(search):
    plain = scattered(6000, 4000, 100)
    quarters = [f"{x > 500} {y > 500}" for x, y in plain.costs.sites]
    rules = gpuge.Constraints(
        open=[1, 2, 3], closed=range(100, 900), min_separation=30, groups=gpuge.Groups(column=quarters, at_least=24)
    )
    problem = plain.under(rules)
    interrupt = threading.Event()
    interrupt.set()
    result = gpuge.solve(problem, search=search, interrupt=interrupt)
    assert satisfies(problem.rules, result.medians) and not result.searched
    assert result.objective < 0.85 * min(map(plain.objective, subsets(10, 4000, 100)))
