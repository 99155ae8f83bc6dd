"""A goal that is defined outside the package, with every search, rule and kind of costs, against HiGHS."""

import math
import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Constraints, InputError, Problem
from gpuge.model import CostTransform, Form, MinMax, MinSum, SetCover
from gpuge.search import SEARCHES
from tests.goals.powers import Powers

SIDE = 9
P = 7
# The places are the junctions of a grid of streets, so that every kind of costs gives Manhattan distances.
ALONG = np.random.default_rng(3).integers(1, 9, (2, SIDE)).cumsum(axis=1)
POINTS = np.array([(x, y) for x in ALONG[0] for y in ALONG[1]], float)
DISTANCES = cdist(POINTS, POINTS, "cityblock")
WEIGHTS = np.random.default_rng(4).integers(0, 9, len(POINTS)).astype(float)
LISTED = 30  # A sparse table has no longer distances. No optimum here needs one.
ROOM = WEIGHTS.sum() / (0.8 * P)
RULES = {
    "none": Constraints(),
    "fixed": Constraints(open=[0], closed=range(30, 50)),
    "separation": Constraints(min_separation=17),
    "groups": Constraints(groups=gpuge.Groups(np.arange(len(POINTS)) // 27, at_least={0: 4})),
    "max_distance": Constraints(max_distance=11),
    "whole": Constraints(capacity=ROOM),
    "split": Constraints(capacity=ROOM, split=True, max_distance=20),
}


def streets():
    tail, head = np.nonzero(np.triu(cdist(*[list(np.ndindex(SIDE, SIDE))] * 2) == 1))
    ends = 100 * np.hstack([POINTS[tail], POINTS[head]]) + 500_000
    return pd.DataFrame(ends, columns=["x1", "y1", "x2", "y2"]).assign(minutes=DISTANCES[tail, head])


def problem_on(kind, **keys):
    keys = {"p": P, "weights": WEIGHTS, "goal": Powers(), **keys}
    if kind == "points":
        return Problem.from_points(POINTS, metric="manhattan", **keys)
    if kind == "dense":
        return Problem.from_matrix(DISTANCES.astype(np.float32), **keys)
    if kind == "sparse":
        is_listed = DISTANCES <= LISTED
        return Problem.from_matrix(sparse.coo_array((DISTANCES[is_listed], is_listed.nonzero())), **keys)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.readers.roads._MOST_AT_ONCE", 0)
        return Problem.from_points(100 * POINTS + 500_000, roads=streets(), **keys)


@cache
def optimum(rule):
    """Solve the textbook model, whose variables are the sites and then the pairs that are allowed."""
    rules = RULES[rule]
    n = len(POINTS)
    point, site = np.nonzero(((rules.max_distance or LISTED) >= DISTANCES) & (WEIGHTS[:, None] > 0))
    pairs = n + np.arange(len(point))
    width = n + len(point)

    def rows(row, column, value=1.0):
        return sparse.coo_array((np.broadcast_to(value, len(row)), (row, column)), (max(row) + 1, width)).tocsr()

    sites = rows(np.arange(n), np.arange(n))
    constraints = [
        LinearConstraint(rows(np.zeros(n, int), np.arange(n)), P, P),
        LinearConstraint(rows(np.unique(point, return_inverse=True)[1], pairs), 1, 1),
        LinearConstraint(rows(pairs - n, pairs) - sites[site], ub=0),
    ]
    if rules.min_separation:
        one, other = np.nonzero(np.triu(rules.min_separation > DISTANCES, 1))
        constraints.append(LinearConstraint(sites[one] + sites[other], ub=1))
    if rules.groups:
        constraints.append(LinearConstraint(rows(np.zeros(27, int), np.arange(27)), lb=4))
    if rules.capacity:
        constraints.append(LinearConstraint(rows(site, pairs, WEIGHTS[point]) - rules.capacity * sites, ub=0))
    least = np.isin(np.arange(width), rules.open)
    most = ~np.isin(np.arange(width), rules.closed)
    is_whole = (np.arange(width) < n) | (bool(rules.capacity) and not rules.split)
    costs = np.append(np.zeros(n), WEIGHTS[point] * DISTANCES[point, site] ** 2)
    found = milp(
        costs, constraints=constraints, integrality=is_whole, bounds=Bounds(least, most), options={"mip_rel_gap": 0}
    )
    return found.fun


@pytest.mark.parametrize("kind", ["points", "dense", "sparse", "roads"])
@pytest.mark.parametrize("rule", RULES)
def test_the_default_search_finds_its_optimum_under_every_rule(rule, kind):
    result = gpuge.solve(problem_on(kind, constraints=RULES[rule]), generations=40)
    assert result.objective == pytest.approx(optimum(rule), rel=1e-7)
    assert 0.97 * optimum(rule) <= result.lower_bound <= optimum(rule) * (1 + 1e-7)
    assert rule == "none" or optimum(rule) > optimum("none")


def test_its_optimum_is_neither_the_first_solution_nor_that_of_the_median():
    problem = problem_on("points")
    assert gpuge.solve(problem, time_limit=0).objective > optimum("none") + 1
    assert problem.objective(gpuge.solve(problem, goal=gpuge.Median()).medians) > optimum("none") + 1


@pytest.mark.parametrize("kind", ["points", "dense", "sparse", "roads"])
@pytest.mark.parametrize("search", SEARCHES)
def test_it_runs_under_every_search_with_a_bound(search, kind):
    result = gpuge.solve(problem_on(kind), search=search, generations=60)
    assert result.objective == WEIGHTS @ DISTANCES[:, result.medians].min(axis=1) ** 2
    assert 0.99 * optimum("none") <= result.lower_bound <= round(optimum("none")) <= result.objective
    assert result.objective <= 1.2 * optimum("none")


def test_a_large_problem_on_points_is_searched_without_levels(in_miniature):
    with in_miniature():
        assert gpuge.solve(problem_on("points", goal=gpuge.Median())).engine == "multilevel"
        result = gpuge.solve(problem_on("points"))
    assert result.engine == "interchange" and result.objective == pytest.approx(optimum("none"))


def test_the_evaluator_takes_it():
    medians = np.arange(P) * 11
    fitness = gpuge.make_evaluator(problem_on("points"), "numpy")([medians])
    assert fitness == pytest.approx([WEIGHTS @ DISTANCES[:, medians].min(axis=1) ** 2], rel=1e-6)


def test_its_tables_page_and_stored_result(tmp_path):
    problem = problem_on("points")
    result = gpuge.solve(problem, alternatives=1, baseline=range(P))
    result.save(tmp_path)
    assert f"he powers add up to {result.objective:,.6g}" in (tmp_path / "report.html").read_text("utf-8")
    table = result.site_table()
    swapped = [int(table["stand_in"][0]) - 1, *result.medians[1:]]
    assert table["stand_in_cost"][0] == problem.objective(swapped) - result.objective
    others = [site for site in range(len(POINTS)) if site not in result.medians]
    assert problem.objective(swapped) == min(problem.objective([site, *result.medians[1:]]) for site in others)

    assert gpuge.load_result(tmp_path).goal.settings() == {"name": "powers", "exponent": 2.0}
    assert gpuge.load_result(tmp_path, problem).site_table().equals(table)
    with pytest.raises(InputError, match="goal=powers, which is not built in"):
        gpuge.load_result(tmp_path, problem.under(None, gpuge.Median()))
    with pytest.raises(InputError, match=r"'exponent': 2\.0}, not .* 'exponent': 3\.0"):
        gpuge.load_result(tmp_path, problem.under(None, Powers(3)))
    assert pickle.loads(pickle.dumps(result)).problem.objective(result.medians) == result.objective


@dataclass(frozen=True)
class Bare(gpuge.Goal):
    """A sum of any function, with no name and no words."""

    function: object

    def value(self, problem, solution):
        return float(solution.weights @ self.function(solution.distances))

    def formulate(self, problem):
        return MinSum(CostTransform(function=self.function))


def test_a_goal_without_words_is_not_called_a_distance(tmp_path):
    gpuge.solve(problem_on("points", goal=Bare(np.square))).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"The objective is {optimum('none'):,.0f}." in page and "weighted sum of distances" not in page


def test_a_stored_proof_is_not_lent_to_another_goal_with_the_same_settings(tmp_path):
    gpuge.solve(problem_on("points", goal=Bare(lambda distances: distances**2))).save(tmp_path)
    assert gpuge.load_result(tmp_path, problem_on("points", goal=Bare(lambda distances: distances**2))).optimal
    with pytest.raises(InputError, match="but this goal makes it"):
        gpuge.load_result(tmp_path, problem_on("points", goal=Bare(lambda distances: distances**4)))


@pytest.mark.parametrize("function", [lambda d: np.exp(d - 20) / (1 + np.exp(d - 20)), np.vectorize(math.sqrt)])
def test_functions_as_users_write_them_are_taken(function):
    result = gpuge.solve(problem_on("points", p=1, goal=Bare(function)))
    assert result.objective == pytest.approx((WEIGHTS @ function(DISTANCES)).min()) and not result.failed_checks


@dataclass(frozen=True)
class Mistaken(Powers):
    form: object = None

    def formulate(self, problem):
        return self.form


@dataclass(frozen=True)
class Product(Form):
    def _reduce(self, costs, weights, site_count):
        return float(costs.prod())


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (None, "formulates itself as None"),
        (MinSum(CostTransform(function=np.cos)), "gives -0.* at a distance of"),
        (MinSum(CostTransform(function=lambda distances: 1 / (1 + distances))), "falls after a distance of 0"),
        (MinSum(CostTransform(function=lambda distances: np.exp(100 * distances))), "make it give costs from 0 to"),
        (MinSum(CostTransform(function=np.sum)), "one cost for each distance"),
        (MinSum(CostTransform(function=math.sqrt)), "must take any array of distances.* but it raised"),
        (MinSum(CostTransform(function=lambda distances: distances / distances.mean())), "its own distance alone"),
        (MinSum(np.square), "no usable transform"),
        (MinSum(CostTransform(np.square)), "no usable transform"),
        (MinSum(CostTransform(radius=3.0, function=np.square)), "both a radius and a function"),
        (MinMax(CostTransform(function=np.square)), "whose costs must be plain distances"),
        (SetCover(CostTransform(limit=9.0)), "takes_p = False"),
        (Product(), "a Product, which no engine takes"),
    ],
)
def test_a_form_that_cannot_be_solved_is_refused(form, message):
    with pytest.raises(InputError, match=message):
        gpuge.solve(problem_on("points"), goal=Mistaken(form=form))


def test_a_form_that_disagrees_with_the_value_loses_its_bound():
    with pytest.warns(gpuge.VerificationWarning, match="`value` and `formulate` agree"):
        result = gpuge.solve(problem_on("points"), goal=Mistaken(form=MinSum()))
    assert result.lower_bound is None and not result.optimal


def test_it_may_not_take_the_name_of_a_built_in_goal():
    class Impostor(Powers):
        name = "median"

    with pytest.raises(InputError, match="give it another name"):
        problem_on("points", goal=Impostor())


def test_a_subclass_of_the_median_does_not_pass_for_it():
    class Squares(gpuge.Median):
        def formulate(self, problem):
            return MinSum(CostTransform(function=np.square))

    with pytest.raises(InputError, match="give it another name"):
        problem_on("points", goal=Squares())
    Squares.name = "squares"
    with pytest.raises(InputError, match="is_total_distance = False"):
        problem_on("points", goal=Squares())
    with pytest.raises(InputError, match="give an instance"):
        problem_on("points", goal=Squares)
