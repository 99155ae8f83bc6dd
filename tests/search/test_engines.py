"""Which engine a search picks, and what the result says of it."""

import json
import warnings

import numpy as np
import pytest

import gpuge
from gpuge import Constraints
from gpuge.reporting.summary import summary
from gpuge.search import SEARCHES
from gpuge.search.construction import construct
from tests.truth import scattered

PROBLEM = scattered(300, 80, 6)
JOBS = {
    "interchange": {},
    "annealing": {"goal": gpuge.Cover(150)},
    "covering": {"goal": gpuge.Center()},
    "capacitated": {"constraints": Constraints(capacity=PROBLEM.total_weight / 5)},
}


@pytest.mark.parametrize("engine", JOBS)
def test_the_default_search_names_the_engine_that_ran(engine, tmp_path):
    result = gpuge.solve(PROBLEM, generations=1, **JOBS[engine])
    assert (result.search, result.engine, result.ignored_settings) == ("memetic", engine, [])
    assert dict(summary(result.problem, result))["search"].startswith(f"memetic ({engine} engine)")
    result.save(tmp_path, workbook=False, report=False)
    assert json.loads((tmp_path / "result.json").read_text())["engine"] == gpuge.load_result(tmp_path).engine == engine


def test_the_engines_for_large_problems(in_miniature):
    table = gpuge.Problem.from_matrix(np.random.default_rng(0).random((90, 90)), 30)
    with in_miniature():
        assert gpuge.solve(PROBLEM, generations=1).engine == "multilevel"
        assert gpuge.solve(table, generations=1).engine == "decomposition"
        assert gpuge.solve(PROBLEM, generations=1, offspring=3).ignored_settings == []
        assert gpuge.solve(PROBLEM.changed(p=30), generations=1, offspring=3).ignored_settings == ["offspring"]


@pytest.mark.parametrize("search", sorted(SEARCHES.keys() - {"memetic"}))
def test_any_other_search_is_its_own_engine(search):
    assert gpuge.solve(PROBLEM, search=search, generations=1, bound=False).engine == search


@pytest.mark.parametrize("setting", [{"offspring": 2}, {"population_size": 2}], ids=str)
@pytest.mark.parametrize("engine", JOBS)
def test_a_setting_gets_a_warning_exactly_if_it_changes_nothing(engine, setting):
    problem = gpuge.Problem.from_matrix(1000 * np.random.default_rng(0).random((300, 80)), 6)
    job = JOBS[engine]
    if engine == "capacitated":  # Its generations are long on a random table.
        problem = scattered(40, 12, 6)
        job = {"constraints": Constraints(capacity=problem.total_weight / 5)}
    usual = gpuge.solve(problem, generations=6, **job)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = gpuge.solve(problem, generations=6, **job, **setting)
    if engine in ("interchange", "annealing"):
        assert not caught and not result.ignored_settings
        assert "offspring" not in setting or result.evaluations < usual.evaluations
        return
    [warning] = caught
    [name] = setting
    assert warning.category is gpuge.InputWarning
    assert f"search.{name} had no effect" in str(warning.message)
    assert ("warning", str(warning.message)) in summary(result.problem, result)
    assert (result.sites, result.evaluations) == (usual.sites, usual.evaluations)


def test_construct_still_takes_a_problem():
    medians = construct(PROBLEM.under(Constraints(open=[5])), np.random.default_rng(0), witness=None)
    assert len(set(medians.tolist())) == 6 and 5 in medians
