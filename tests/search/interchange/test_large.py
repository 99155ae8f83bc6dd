"""The multilevel scheme and the decomposition, in miniature against the plain search's proofs, and at size."""

import csv

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import gpuge
from gpuge.model.rules import satisfies
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.neighbours.decomposition import Decomposition, divide, home_demand
from gpuge.neighbours.demand_aggregation import Cells
from gpuge.neighbours.lists import listed_cost
from gpuge.search.multilevel.scheme import MultilevelScheme
from gpuge.search.post import final_costing
from tests.truth import matrix_of, point_problems, scattered, subsets, threads


def solve_with_raw_bound(problem, **settings):
    """A result's bound is cut down to its objective, which would hide one that is too high."""
    raw_runs = []

    def make_outcome(*arguments):
        raw_runs.extend(arguments[4].runs)
        return final_costing.make_outcome(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.solver.make_outcome", make_outcome)
        result = gpuge.solve(problem, **settings)
    if raw_runs[0].bound is None:
        return result, 0
    return result, raw_runs[0].bound.value


def some_rules(problem, kinds):
    rules = {}
    if "open" in kinds:
        rules["open"] = [0]
    if "closed" in kinds:
        rules["closed"] = list(range(1, problem.n_sites, 4))
    if "apart" in kinds:
        rules["min_separation"] = 100 if problem.unit else 1.5
    if "groups" in kinds:
        labels = [str(site % 3) for site in range(problem.n_sites)]
        rules["groups"] = gpuge.Groups(column=labels, at_least=problem.p // 4, at_most=problem.p // 2 + 1)
    return gpuge.Constraints(**rules)


@settings(max_examples=80)
@given(point_problems(), st.sets(st.sampled_from(["open", "closed", "apart", "groups"]), max_size=2))
def test_the_bound_is_valid_and_the_solution_good(in_miniature, problem, kinds):
    try:
        problem = problem.under(some_rules(problem, kinds))
        plain = gpuge.solve(problem, generations=12)
    except gpuge.InfeasibleError:
        assume(False)
    with in_miniature():
        result, bound = solve_with_raw_bound(problem, generations=40, gap_limit=0.001)
    assert len(set(result.medians)) == problem.p and satisfies(problem.rules, result.medians)
    assert bound <= min(plain.objective, result.objective) * (1 + 1e-12)
    assert result.objective <= plain.objective * 1.03
    assert result.runs[0].history[-1, 2] == pytest.approx(result.mean_distance, rel=1e-12)


def test_it_refines_aggregated_levels_to_a_proof(in_miniature, monkeypatch):
    problem = scattered(900, 700, 4)
    shapes = []
    refine = MultilevelScheme._refine

    def record_and_refine(scheme):
        shapes.append(scheme._level.model.costs.shape)
        refine(scheme)

    monkeypatch.setattr(MultilevelScheme, "_refine", record_and_refine)
    with in_miniature():
        result = gpuge.solve(problem)
    assert len(shapes) > 2 and max(shapes[0]) < 50
    assert result.optimal and result.objective == pytest.approx(gpuge.solve(problem).objective, rel=1e-9)


@pytest.mark.parametrize("kind", ["few medians", "many medians", "table"])
def test_a_seed_gives_one_solution_at_any_thread_count(in_miniature, kind):
    problem = scattered(1500, 1000, 9 if kind == "few medians" else 150)
    outcomes = []
    if kind == "table":
        problem = gpuge.Problem.from_matrix(matrix_of(problem), problem.p)
    for count, runs, seed in (1, 1, 4), (2, 2, 3):
        with threads(count), in_miniature():
            run = gpuge.solve(problem, generations=9, seed=seed, runs=runs).runs[-1]
        outcomes.append((run.sites, run.history[:, 2].tolist(), run.evaluations))
    assert outcomes[0] == outcomes[1]


def test_regions_share_nothing_and_together_cost_what_the_solution_does():
    problem = scattered(2000, 1500, 200)
    medians = subsets(1, 1500, 200)[0].astype(np.int32)
    lists = CandidateLists(problem.model, lambda: None).lists
    division = divide(lists, medians, home_demand(lists), 25, np.random.default_rng(0))
    decomposition = Decomposition(lists, medians, division, np.ones(1500, bool))
    assert [len(decomposition.medians(region)) for region in decomposition.regions] == [25] * 8
    for members in zip(*((region.demand, region.sites) for region in decomposition.regions), strict=True):
        assert np.bincount(np.concatenate(members)).max() == 1
    in_regions = sum(
        listed_cost(decomposition.lists(region), decomposition.medians(region)) for region in decomposition.regions
    )
    in_no_region = lists.caps[division.of_demand < 0].sum()
    assert in_regions + in_no_region == pytest.approx(listed_cost(lists, medians), rel=1e-12)


def test_cells_are_nested_and_smaller_where_the_weight_is():
    points = np.random.default_rng(0).random((4000, 2))
    cells = Cells(points, np.where(points[:, 0] < 0.5, 27.0, 1), 400, lambda: None)
    assert np.array_equal(cells.positions, points[cells.order]) and set(cells.starts(50)) < set(cells.starts(400))
    centres, weights = cells.merged(cells.starts(400))
    assert weights @ centres == pytest.approx(cells.weights @ cells.positions)
    assert 0.8 < (centres[:, 0] < 0.5).mean() < 0.95  # Medians go as the weight to the power 2/3, so nine to one.
    assert len(Cells(np.ones((9, 2)), np.ones(9), 5, lambda: None).starts(5)) == 1


@pytest.mark.parametrize("p", [50, 5000])
def test_sweden_comes_within_a_thousandth_of_the_published_value(data, p):
    rows = csv.DictReader((data / "large/best_known.csv").read_text().splitlines())
    [best] = (int(row["best_known"]) for row in rows if (row["instance"], row["p"]) == ("sw24978", str(p)))
    problem = gpuge.read(data / "large/sw24978.tsp", p=p, rounding="floor")
    result, bound = solve_with_raw_bound(problem, gap_limit=0.001 if p > 50 else 0.006)
    points = problem.costs.demand
    assert bound <= best <= result.objective * 1.0001 and result.objective <= 1.001 * best
    assert result.objective == np.floor(KDTree(points[result.medians]).query(points)[0]).sum()
