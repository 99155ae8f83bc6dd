"""The check that ends every solve finds each kind of wrong result, and the user keeps the answer."""

from dataclasses import replace

import numpy as np
import pytest

import gpuge
from gpuge import Constraints, Groups, Problem, VerificationWarning
from gpuge.bounds.node_relaxation import NodeRelaxation
from gpuge.outcome.verification import verified
from gpuge.reporting.summary import summary
from tests.truth import scattered

LINE = np.column_stack([[0, 1, 2, 10, 11, 30], np.zeros(6)])


def on_line(goal=None, **rules):
    return Problem.from_points(LINE, p=2, metric="euclidean", goal=goal, constraints=Constraints(**rules))


def failed_checks(problem, outcome):
    with pytest.warns(VerificationWarning, match="the final check failed"):
        checked = verified(problem, outcome)
    assert checked.lower_bound is None and not checked.optimal and checked.sites == outcome.sites
    return "; ".join(checked.failed_checks)


def with_best(result, **changes):
    return replace(result, runs=[replace(result.best, **changes)])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"open": [0]}, "site '1' must stay open"),
        ({"closed": [5]}, "site '6' is ruled out"),
        ({"groups": Groups(list("abaabb"), at_most=1), "closed": [1]}, "a group has"),
        ({"min_separation": 29.5}, "'6' is closer to another than min_separation"),
        ({"max_distance": 8.5}, "further from its site than max_distance"),
    ],
)
def test_a_broken_rule_is_found(rules, message):
    result = gpuge.solve(on_line(closed=[2]))
    assert result.medians.tolist() == [1, 5]
    assert message in failed_checks(on_line(**rules), result)


@pytest.mark.parametrize("medians", [[1], [1, 1], [1, 2, 5]])
def test_a_wrong_number_of_sites_is_found(medians):
    result = with_best(gpuge.solve(on_line()), medians=np.array(medians))
    assert "where 2 are wanted" in failed_checks(on_line(), result)


@pytest.mark.parametrize(
    "goal", [gpuge.Median(), gpuge.Cover(3), gpuge.Cover(3, "linear"), gpuge.Center(), gpuge.Fewest(3)], ids=str
)
def test_a_wrong_objective_or_bound_is_found(goal):
    result = gpuge.solve(problem := on_line(goal))
    assert result.optimal and not result.failed_checks
    dearer = result.objective * (1 + 1e-8)
    assert "by its definition" in failed_checks(problem, with_best(result, objective=dearer))
    for bound in dearer, np.inf, np.nan:
        assert "is above the objective" in failed_checks(problem, replace(result, lower_bound=bound))


def test_a_cover_with_a_hole_is_found():
    result = gpuge.solve(on_line(gpuge.Fewest(9)))
    assert "is inf by its definition" in failed_checks(on_line(gpuge.Fewest(3)), result)


def test_other_runs_and_alternatives_are_checked_too():
    result = gpuge.solve(problem := scattered(60, 20, 5), runs=2, alternatives=1)
    wrong = {"objective": 2 * result.objective}
    for changes in (
        {"runs": [result.runs[0], replace(result.runs[1], **wrong)]},
        {"alternatives": [replace(result.alternatives[0], **wrong)]},
    ):
        assert "by its definition" in failed_checks(problem, replace(result, **changes))


@pytest.mark.parametrize(
    ("changes", "rules", "message"),
    [
        ({"site": [1, 1, 1, 1, 4, 4]}, {}, "site '2' is given more than its capacity"),
        ({"site": [0, 1, 1, 4, 4, 4]}, {}, "site '1' is given demand and is not chosen"),
        ({"share": [1, 1, 1, 1, 1, 0.5]}, {"split": True}, "do not add up to 1"),
        ({"demand": [0, 0, 1, 2, 3, 4, 5], "site": [1, 4, 1, 1, 4, 4, 4], "share": [0.5] * 2 + [1] * 5}, {}, "split"),
        ({}, {"max_distance": 18}, "too long"),
    ],
)
def test_wrong_flows_are_found(changes, rules, message):
    result = gpuge.solve(on_line(capacity=3))
    assert result.assignment.tolist() == [1, 1, 1, 4, 4, 4]
    flows = result.flows._replace(**{name: np.array(values) for name, values in changes.items()})
    assert message in failed_checks(on_line(capacity=3, **rules), replace(result, flows=flows))


def test_a_bound_that_is_above_by_rounding_is_lowered():
    result = gpuge.solve(problem := on_line())
    checked = verified(problem, replace(result, lower_bound=result.objective * (1 + 1e-12)))
    assert checked.optimal and checked.gap == 0


def test_a_user_keeps_the_answer_of_an_engine_with_a_wrong_bound(monkeypatch, tmp_path):
    problem = scattered(200, 60, 8)
    true = NodeRelaxation._dual_value
    monkeypatch.setattr(NodeRelaxation, "_dual_value", lambda self: 1.2 * true(self))
    with pytest.raises(VerificationWarning):  # As every test has it.
        gpuge.solve(problem)
    with pytest.warns(VerificationWarning, match=r"lower bound of .* is above the objective of"):
        result = gpuge.solve(problem)
    assert (result.lower_bound, result.gap, result.optimal) == (None, None, False)
    assert result.objective == problem.objective(result.medians)
    assert "is above the objective" in dict(summary(problem, result))["warning"]
    assert "is above the objective" in result._repr_html_()
    page = (result.save(tmp_path, workbook=False) / "report.html").read_text("utf-8")
    assert "is above the objective" in page and "roven optimal" not in page
    assert gpuge.load_result(tmp_path).failed_checks == result.failed_checks
