"""What a user gets under capacities: solutions, refusals, messages and checkpoints."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpuge
from gpuge import Constraints, Cover, InfeasibleError, InputError, Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.summary import summary
from gpuge.search.capacitated import aggregated_model, capacitated_run, first_plan
from gpuge.storage.checkpoint import Checkpoint
from gpuge.storage.provenance import job_settings
from tests.tools import retune
from tests.truth import matrix_of, scattered, threads

NO = np.inf
COSTS = np.array([[1, 4, 9], [2, 3, 9], [1, 6, 9], [8, 1, 2]])
PEOPLE = [4, 3, 2, 1]


def town(p=2, costs=COSTS, goal=None, **rules):
    return Problem.from_matrix(costs, p, weights=PEOPLE, constraints=Constraints(**rules), goal=goal)


def filled(demand, sites, p, share=0.9, **rules):
    problem = scattered(demand, sites, p)
    return problem.under(Constraints(capacity=problem.total_weight / (share * p), **rules))


def assert_feasible(problem, result):
    demand, site, share = result.flows
    assert np.bincount(demand, share) == pytest.approx(np.ones(problem.n_demand)) and set(site) <= set(result.medians)
    assert np.bincount(site, problem.weights[demand] * share).max() <= problem.constraints.capacity * (1 + 1e-9)
    assert result.objective == pytest.approx(matrix_of(problem)[demand, site] @ (problem.weights[demand] * share))


def test_the_point_that_loses_least_gives_way():
    problem = town(capacity=7)
    result = gpuge.solve(problem)
    assert (result.objective, result.optimal, result.assignment.tolist()) == (16, True, [0, 1, 0, 1])
    allocation = Allocation.of(problem, result.medians, result.flows)
    assert allocation.assignments()["nearest"] == ["yes", "no", "yes", "yes"]
    assert [allocation.sites()[name] for name in ("load", "use")] == [[6, 4], [6 / 7, 4 / 7]]
    assert (
        "30.0% (3) of demand does not go to its nearest site"
        in dict(summary(problem, result, result.allocation))["capacity"]
    )


def test_a_split_point_is_assigned_to_its_largest_share():
    problem = town(capacity=7, split=True)
    result = gpuge.solve(problem)
    assert result.objective == pytest.approx(15) and result.assignment.tolist() == [0, 1, 0, 1]
    table = Allocation.of(problem, result.medians, result.flows).assignments()
    assert (table["demand"], table["site"]) == (list("12234"), list("11212"))
    assert table["share"] == pytest.approx([1, 1 / 3, 2 / 3, 1, 1]) and sum(table["weight"]) == pytest.approx(10)


@pytest.mark.parametrize("capacity", [[None, 1, 1], [np.nan, 1, 1], [NO, 1, 1], {"2": 1, "3": 1}, NO])
def test_a_site_with_no_limit_takes_everything(capacity):
    assert gpuge.solve(town(capacity=capacity)).objective == gpuge.solve(town()).objective == 13


def test_a_series_is_matched_by_its_labels():
    assert town(capacity=pd.Series({"3": 1, "1": 7})).capacities.capacity.tolist() == [7, NO, 1]


def test_loads_that_just_fit_are_not_lost_to_rounding():
    rules = Constraints(capacity=0.3, load=[0.1, 0.2])
    assert gpuge.solve(Problem.from_matrix([[1], [2]], 1, constraints=rules)).objective == 3


def test_a_baseline_is_held_to_the_capacities_too():
    result = gpuge.solve(town(capacity=7), baseline=[0, 2])
    assert result.baseline.fits and result.baseline.service.mean_distance == (4 + 6 + 18 + 2) / 10
    assert (result.baseline.gaining, result.baseline.losing) == (3, 3)


def test_a_baseline_that_is_too_small_says_so():
    problem = town(capacity=7)
    result = gpuge.solve(problem, baseline=[0])
    assert result.baseline.fits is False and result.baseline.service.mean_distance == 2
    assert any("not fitted into today's sites" in text for _, text in summary(problem, result))


APART = [[1, NO, NO], [1, NO, NO], [NO, 1, 1], [NO, 1, 1]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity": [4, 5, 2]}, "total load is 10, and the p=2 largest capacities hold 9; raise p to at least 3"),
        ({"capacity": 3}, "hold 6; add sites"),
        ({"capacity": [4, 9, 2], "closed": [1]}, "that the rules allow hold 6"),
        ({"capacity": 3.5, "p": 3}, "demand '1' has a load of 4, and the largest capacity is 3.5"),
        ({"capacity": 6, "costs": APART}, "demand '1', '2' has a load of 7, and can reach only '1', with room for 6"),
        ({"capacity": [6, 9, 9], "max_distance": 2}, "has a load of 9, and can reach only '1', with room for 6"),
        ({"capacity": [3, 9, 9], "costs": APART}, "demand '1' has a larger load than any site within its reach"),
        ({"capacity": 8, "load": [5, 5, 5, 1]}, "no way to fit a load of 16 into p=2 sites, which hold at most 16"),
    ],
)
def test_what_is_impossible_is_said_in_numbers(keys, message):
    with pytest.raises(InfeasibleError, match=f"proven impossible.*{message}"):
        gpuge.solve(town(**keys))


def test_none_found_is_not_called_impossible():
    """No site can take four of the points, which neither counting nor a search of no generations shows."""
    problem = scattered(400, 400, 110).under(Constraints(capacity=3.9, load=1))
    with pytest.raises(InfeasibleError, match=r"none found: .*though there may be one"):
        gpuge.solve(problem, generations=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpuge.solve(town(capacity=7), search="cge"), "search=cge cannot honour capacities"),
        (lambda: gpuge.solve(town(capacity=7), goal=gpuge.Center()), "goal=center cannot be combined"),
        (lambda: gpuge.solve(town(capacity=7), goal=gpuge.Fewest(5)), "goal=fewest cannot be combined"),
        (lambda: gpuge.solve(town(capacity=7), alternatives=1), "alternatives cannot be combined"),
        (lambda: gpuge.make_evaluator(town(capacity=7)), "ignores capacities"),
        (lambda: gpuge.solve(town(split=True)), "constraints.split needs a capacity"),
        (lambda: gpuge.solve(town(load=2)), "a load needs a capacity"),
        (lambda: town(capacity="seats"), "name a column in problem.columns.capacity"),
        (lambda: town(capacity=[1, 2]), r"shape \(2,\) for 3 sites"),
        (lambda: town(capacity=[1, -2, 3]), "the capacity of '2' is -2"),
        (lambda: town(capacity={"9": 1}), "names '9'"),
        (lambda: town(capacity=7, load=[1, None, 1, 1]), "the load of '2' is missing"),
        (lambda: town(capacity=7, split="yes"), "give true or false"),
    ],
)
def test_what_is_not_supported_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("goal", [None, Cover(90)], ids=repr)
@pytest.mark.parametrize("split", [False, True])
def test_threads_change_nothing(split, goal):
    problem = filled(200, 80, 30, split=split).under(None, goal)
    solutions = []
    for count in 1, 2:
        with threads(count):
            result = gpuge.solve(problem, generations=6)
        solutions.append((result.objective, result.lower_bound, result.assignment.tolist()))
    assert solutions[0] == solutions[1]


@pytest.mark.parametrize("split", [False, True])
def test_with_no_time_the_solution_is_still_feasible(monkeypatch, split):
    retune(monkeypatch, first_plan.TUNING, least_seconds=0)
    problem = filled(2000, 200, 20, split=split)
    result = gpuge.solve(problem, time_limit=0)
    assert_feasible(problem, result)
    assert 0 <= result.lower_bound <= result.objective


def test_aggregated_demand_leads_to_a_solution_for_every_point(monkeypatch):
    monkeypatch.setattr(aggregated_model, "_LEAST_CELLS", 200)
    retune(monkeypatch, first_plan.TUNING, aggregated_work=1e8)
    retune(monkeypatch, capacitated_run.TUNING, many_points=500)
    problem = filled(1500, 60, 8, 0.97)
    result = gpuge.solve(problem, generations=4)
    assert_feasible(problem, result)
    assert 0 <= result.gap < 0.02


@pytest.mark.parametrize("split", [False, True])
def test_a_checkpoint_keeps_the_assignment(tmp_path, split):
    problem = filled(300, 80, 30, split=split)
    search = gpuge.Memetic(generations=2)
    settings = job_settings(problem, search, 0, 2)
    first = gpuge.solve(problem, search=search, runs=2, checkpoints=Checkpoint(tmp_path, settings, 60, None))
    again = gpuge.solve(problem, search=search, runs=2, checkpoints=Checkpoint(tmp_path, settings, 60, tmp_path))
    np.testing.assert_equal(again.flows, first.flows)
    assert [run.objective for run in again.runs] == [run.objective for run in first.runs]
    for other in filled(300, 80, 30, 0.8, split=split), filled(300, 80, 30, split=not split), scattered(300, 80, 30):
        with pytest.raises(InputError, match="other capacities or loads"):
            Checkpoint(tmp_path, job_settings(other, search, 0, 2), 60, tmp_path)


def test_a_job_without_capacities_loads_none_of_this(pytestconfig):
    code = "import sys, gpuge; gpuge.solve(gpuge.Problem.from_matrix([[1, 2], [3, 1]], 1)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=pytestconfig.rootpath).split()
    assert "gpuge.bounds.branch_and_bound" in loaded
    assert not [name for name in loaded if any(word in name for word in ("capacit", "knapsack", "scipy.optimize"))]
