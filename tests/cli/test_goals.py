import csv
import json

import pytest

import gpuge

TIMES = "home,007,B,C,D\nh1,1,5,9,14\nh2,4,2,8,12\nh3,9,6,1,7\nh4,15,11,6,2\nh5,20,16,11,3\n"
JOB = ["problem=matrix", "problem.costs=times.csv"]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_covering_job_with_a_baseline_and_alternatives_writes_all_of_it(run, write, tmp_path):
    write("times.csv", TIMES)
    keys = "goal=cover", "goal.radius=6", "p=2", "baseline=[007]", "alternatives=1", "hydra.run.dir=job"
    printed = run(*JOB, *keys).stdout
    record = json.loads((tmp_path / "job/result.json").read_text())
    assert "100% of demand is within 6" in printed and "within 6: from 40.0% to 100%" in printed
    assert (record["format_version"], record["goal"]) == (2, {"name": "cover", "radius": 6})
    assert (record["sites"], record["objective"], record["mean_distance"]) == (["B", "D"], 0, 3.6)
    assert (record["baseline"]["sites"], record["baseline"]["gaining"], record["baseline"]["losing"]) == (["007"], 4, 1)
    stand_ins = [(row["stand_in"], row["stand_in_cost"]) for row in rows(tmp_path / "job/sites.csv")]
    assert stand_ins == [("007", "1.0"), ("C", "1.0")]
    assert [row["site"] for row in rows(tmp_path / "job/alternatives.csv")] == ["B", "D", "007", "D"]
    page = (tmp_path / "job/report.html").read_text("utf-8")
    assert all(words in page for words in ("100% of demand is within 6", "Beside today", "007 instead of B"))


def test_a_sweep_over_the_radius_needs_no_p_and_lists_what_is_impossible(run, write, tmp_path):
    write("times.csv", TIMES)
    run("-m", *JOB, "goal=fewest", "goal.radius=2,3,6,11", "report=false", "hydra.sweep.dir=sweep", status=1)
    summary = rows(tmp_path / "sweep/summary.csv")
    assert [row["objective"] for row in summary] == ["", "4.0", "2.0", "1.0"] and "'h5'" in summary[0]["error"]


def test_a_job_resumes_with_its_goal_and_with_no_other(run, write, tmp_path):
    write("times.csv", TIMES)
    run(*JOB, "goal=center", "p=2", "report=false", "hydra.run.dir=first")
    assert "resumed" in run("resume=first", "baseline=[B]", "hydra.run.dir=second").stdout
    result = gpuge.load_result(tmp_path / "second")
    assert (result.goal, result.objective, result.baseline.sites) == (gpuge.Center(), 6, ["B"])
    assert "another goal" in run(*JOB, "p=2", "resume=first", status=1).stderr


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["goal=cover"], "goal.radius is not set"),
        (["goal.radius=5"], "it belongs to goal=cover or goal=fewest"),
        (["goal=centre"], "did you mean center?"),
        (["constraints.max_distance=3"], "it takes 4 sites"),
    ],
)
def test_a_mistake_gets_one_line(run, write, keys, words):
    write("times.csv", TIMES)
    [line] = run(*JOB, "p=2", *keys, status=1).stderr.splitlines()
    assert words in line
