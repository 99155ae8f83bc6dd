"""What is said of an answer, and of a question that has none."""

import numpy as np
import pytest

import gpuge
from gpuge import Center, Constraints, Cover, Fewest, InfeasibleError, InputError, InputWarning, Problem
from gpuge.goals.phrases import percentages
from gpuge.grammar import site_grammar
from gpuge.reporting.summary import summary

PLACES = np.array([0, 1, 2, 10, 11, 30])
PEOPLE = [1, 1, 1, 4, 2, 1]
LONG = "home,site,minutes\nh1,A,3\nh2,A,9\nh2,B,4\nh3,B,5\n"


def street(p=2, **keys):
    costs = abs(PLACES[:, None] - PLACES)
    return Problem.from_matrix(costs, p, PEOPLE, site_ids="ABCDEF", demand_ids="ABCDEF", **keys)


def said(problem, **settings):
    return "\n".join(f"{label}: {text}" for label, text in summary(problem, gpuge.solve(problem, **settings)))


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        (Cover(1), "90.0% of demand is within 1; no choice reaches more\n"),
        (Cover(4, "linear"), "80.0% of demand is covered, counting it less with distance"),
        (Center(), "nobody is further than 9; no choice does better\n"),
        (Fewest(1), "3 sites put everyone within 1; no fewer do"),
    ],
)
def test_the_summary_speaks_the_goals_language(goal, words):
    assert words in said(street(goal=goal))


def test_an_unproven_cover_says_the_most_that_any_choice_reaches():
    points = np.random.default_rng(0).uniform(0, 100, (600, 2))
    problem = Problem.from_points(points, p=30, goal=Cover(9), metric="euclidean")
    result = gpuge.solve(problem, generations=2)
    reached, most = (1 - left / 600 for left in (result.objective, result.lower_bound))
    assert dict(summary(problem, result))["cover"] == (
        f"{reached:.1%} of demand is within 9; no choice reaches more than {most:.1%}"
    )


def test_a_share_is_never_rounded_to_all_or_to_its_bound():
    assert percentages(0.9996, 1.0) == ["99.96%", "100%"] and percentages(0.9311, 0.9314) == ["93.11%", "93.14%"]


def test_before_and_after_are_compared():
    result = gpuge.solve(street(), baseline=["A", "F"], within=[1, 10])
    assert result.sites == ["B", "D"] and result.assignment.tolist() == [1, 1, 1, 3, 3, 3]
    assert result.service == gpuge.Service(2.4, 20, {1: 0.9, 10: 0.9})
    today = gpuge.Service(6.5, 11, pytest.approx({1: 0.3, 10: 0.8}))
    assert result.baseline == gpuge.Baseline(["A", "F"], today, gaining=8, losing=2)
    assert "mean distance: from 6.5 to 2.4 (-63.1%)" in said(street(), baseline=["A", "F"])


def test_existing_sites_are_the_baseline_unless_one_is_named():
    problem = street(constraints=Constraints(open=["F"]))
    assert gpuge.solve(problem).baseline.sites == ["F"] and gpuge.solve(problem, baseline=[0]).baseline.sites == ["A"]
    assert gpuge.solve(street()).baseline is None


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_radius_includes_a_cost_that_is_written_alike(dtype):
    problem = Problem.from_matrix(np.array([[15.1], [15.2]], dtype), p=1)
    assert gpuge.solve(problem, goal=Cover(15.1)).objective == 1
    assert gpuge.solve(problem, goal=Fewest(15.2), constraints=Constraints(max_distance=15.2)).objective == 1


def test_an_alternative_is_not_the_site_next_door():
    homes = np.random.default_rng(0).normal(size=(60, 2))
    sites = [[0, 0], [0.01, 0], [0, 0.01], [1, 0], [-3, 0]]
    result = gpuge.solve(Problem.from_points(homes, sites, p=1, metric="euclidean"), alternatives=4)
    assert result.medians[0] < 3 and [other.sites for other in result.alternatives] == [["4"], ["5"]]


@pytest.mark.parametrize(
    ("p", "keys", "words"),
    [
        (2, {"constraints": Constraints(max_distance=1)}, "proven impossible for p=2 .* it takes 3 sites"),
        (2, {"constraints": Constraints(closed=["F"], max_distance=5)}, "of demand 'F'; raise it to at least 19.0"),
        (None, {"goal": Fewest(5), "constraints": Constraints(closed=["F"])}, "within goal.radius=5 of demand 'F'"),
        (None, {"goal": Fewest(0), "constraints": Constraints(min_separation=2)}, "impossible for any number"),
    ],
)
def test_an_impossible_distance_names_who_is_out_of_reach_or_how_many_sites_it_takes(p, keys, words):
    with pytest.raises(InfeasibleError, match=words):
        gpuge.solve(street(p, **keys))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Cover(-1), "goal.radius"),
        (lambda: Cover(float("nan")), "goal.radius"),
        (lambda: Cover(0, "linear"), "nothing would count"),
        (lambda: Cover(1, "cubic"), "goal.decay"),
        (lambda: Fewest("5"), "goal.radius"),
        (lambda: Constraints(max_distance=-1), "constraints.max_distance"),
        (lambda: gpuge.solve(street(), goal="cover"), r"give gpuge.Median\(\), Cover"),
        (lambda: gpuge.solve(street(None)), "how many sites"),
        (lambda: gpuge.solve(street(), goal=Center(), search="tabu"), "use search=memetic"),
        (lambda: gpuge.solve(street(), search="cge", grammar=site_grammar(6, 2), alternatives=1), "drop one"),
        (lambda: gpuge.solve(street(), baseline=["G"]), "baseline lists 'G'"),
        (lambda: gpuge.solve(street(), within=["far"]), "within"),
        (lambda: gpuge.solve(street(), alternatives=1.5), "alternatives"),
        (lambda: gpuge.make_evaluator(street(goal=Center())), "center"),
    ],
)
def test_what_cannot_be_meant_is_refused_in_a_line(call, words):
    with pytest.raises(InputError, match=words) as refusal:
        call()
    assert "\n" not in str(refusal.value)


def test_demand_that_a_cut_off_table_omits_is_uncovered_with_a_warning_and_stops_any_other_goal(write):
    costs = write("times.csv", LONG)
    demand = write("homes.csv", "home,people\nh1,1\nh2,2\nh3,4\nh4,8\n")
    with pytest.warns(InputWarning, match="'h4', which counts as uncovered"):
        result = gpuge.solve(Problem.from_matrix(costs, 1, demand=demand, goal=Cover(5)))
    assert (result.sites, result.objective, result.mean_distance) == (["B"], 9, np.inf)
    assert result.assignment.tolist() == [-1, 1, 1, -1]
    with pytest.raises(InputError, match="h4"):
        Problem.from_matrix(costs, 1, demand=demand, goal=Center())


@pytest.mark.parametrize("last", ["England,15", "Subtotal,7"])
def test_a_total_is_not_taken_for_uncovered_demand(write, last):
    costs = write("times.csv", LONG)
    demand = write("homes.csv", f"home,people\nh1,1\nh2,2\nh3,4\nh4,8\n{last}\n")
    name = last.partition(",")[0]
    with pytest.raises(InputError, match=f"'{name}'.*ignore_rows"):
        Problem.from_matrix(costs, 1, demand=demand, goal=Cover(5))
    with pytest.warns(InputWarning, match="'h4', which"):
        assert Problem.from_matrix(costs, 1, demand=demand, goal=Cover(5), ignore_rows=[name]).total_weight == 15


def test_a_misspelt_home_is_not_taken_for_an_uncovered_one(write):
    costs = write("times.csv", LONG)
    demand = write("homes.csv", "home,people\nh1,1\nh2,2\nh33,4\n")
    with pytest.raises(InputError, match="h3"):
        Problem.from_matrix(costs, 1, demand=demand, goal=Cover(5))


@pytest.mark.parametrize(("kept", "words"), [(0, "50.0% of the demand has no route"), (2, "100% of the demand has no")])
def test_the_page_and_tables_say_that_some_demand_has_no_route(tmp_path, kept, words):
    costs = [[1, np.inf, np.inf], [np.inf, 1, np.inf]]
    problem = Problem.from_matrix(costs, 1, goal=Cover(2), constraints=Constraints(open=[kept]))
    gpuge.solve(problem).save(tmp_path)
    assert words in (tmp_path / "report.html").read_text("utf-8")
    assert not {"inf", "nan"} & set((tmp_path / "sites.csv").read_text().replace("\n", ",").split(","))


@pytest.mark.parametrize("p", [4, 6, 9, 11])
def test_each_alternative_drops_at_least_a_fifth_of_the_sites(p):
    result = gpuge.solve(gpuge.Problem.from_matrix(np.random.default_rng(p).random((80, 30)), p), alternatives=4)
    answers = [set(answer.medians) for answer in (result.best, *result.alternatives)]
    assert len(answers) == 5
    assert all(5 * len(earlier - later) >= p for at, later in enumerate(answers) for earlier in answers[:at])
