"""The layouts that planners' tools export: fixed cases, and random ones."""

import csv
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuge
from tests.readers.exports import Exporter
from tests.readers.keys import as_dict, offers, read, readings
from tests.tools import examples

CASES = sorted(path.parent for path in Path(__file__).with_name("layouts").glob("*/case.json"))


def test_all_cases_are_here():
    assert len(CASES) == 34


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_case(folder, monkeypatch):
    monkeypatch.chdir(folder)
    case = json.loads((folder / "case.json").read_text("utf-8"))

    def is_right(problem):
        result = gpuge.solve(problem)
        same_sites = sorted(result.sites) == sorted(case.get("sites", result.sites))
        return result.optimal and result.objective == pytest.approx(case["objective"], rel=1e-9) and same_sites

    try:
        problem = read(*case["args"])
    except gpuge.InputError as error:
        assert all(word in str(error) for word in case["mentions"])
        problems = readings(*case["args"])
        assert problems
        if "objective" in case:
            assert any(map(is_right, problems))
    else:
        assert is_right(problem)


@pytest.mark.parametrize(("kind", "count"), [("matrix", examples(120)), ("points", 40)])
def test_a_random_layout_gives_its_problem_or_a_question_that_leads_to_it(tmp_path_factory, kind, count):
    asked = []

    @settings(max_examples=count)
    @given(st.integers(0, 2**32))
    def check(seed):
        export = getattr(Exporter(seed, tmp_path_factory.mktemp("export")), kind)()
        try:
            problems = [read(*export.words)]
        except gpuge.InputError:
            problems = readings(*export.words)
            asked.append(seed)
        assert as_dict(export.truth) in map(as_dict, problems), export.steps

    check()
    assert 0 < len(asked) < 0.8 * count


@given(st.integers(0, 2**32))
def test_a_plain_table_raises_no_question_but_which_end_is_which(tmp_path_factory, seed):
    export = Exporter(seed, tmp_path_factory.mktemp("export"), plain=True).matrix()
    try:
        assert as_dict(read(*export.words)) == as_dict(export.truth)
    except gpuge.InputError as error:
        assert {"long, pupil", "long, von", "long, i"} & set(export.steps) and "the demand IDs" in str(error)


NAMES = ["id", "name", "from", "to", "cost", "km", "lat", "lon", "population", "Total", "A", "B", "1", "", "site"]
CELLS = ["a", "b", "A", "B", "0", "1", "2", "17", "43.125", "", "-", "-1", "9999", "Total", "0:12", "5 km", "$5", "inf"]


@st.composite
def scrambled_tables(draw):
    header = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True))
    row = st.lists(st.sampled_from(CELLS) | st.integers(0, 60), min_size=len(header), max_size=len(header))
    return [header, *draw(st.lists(row, min_size=1, max_size=6))]


@settings(max_examples=examples(60))
@given(scrambled_tables(), st.sampled_from([("matrix", "costs"), ("points", "demand")]))
def test_any_table_gives_a_problem_or_a_message_whose_keys_work(tmp_path_factory, rows, kind):
    path = tmp_path_factory.mktemp("scrambled") / "t.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    problem, key = kind
    words = [f"problem={problem}", f"problem.{key}={path}", "p=1"]
    try:
        read(*words)
    except gpuge.InputError as error:
        assert "t.csv" in str(error) or "weights are 0" in str(error)
        assert bool(readings(*words)) == bool(offers(error))
