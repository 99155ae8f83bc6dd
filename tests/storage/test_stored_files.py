"""tests/storage/v1, v2 and v3 hold files as those format versions wrote them. They are never regenerated."""

import json
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import gpuge
from gpuge.readers.uniform import Uniform
from gpuge.storage.checkpoint import Checkpoint, read_checkpoint
from gpuge.storage.files import atomic
from gpuge.storage.provenance import job_settings
from gpuge.storage.record import write_record

V1 = Path(__file__).with_name("v1")
V2 = Path(__file__).with_name("v2")
V3 = Path(__file__).with_name("v3")
PROBLEM = Uniform(30, 20).read(6)
SEARCH = gpuge.CGE(population_size=6, generations=12)


def assert_keeps_every_key(old_folder, new_folder):
    """Check that the new result.json has each key of the old one, with the same value."""
    old = json.loads((old_folder / "result.json").read_text())
    new = json.loads((new_folder / "result.json").read_text())
    assert {key: new[key] for key in old} == old


@pytest.mark.parametrize(("stored", "goal"), [(V1, gpuge.Median()), (V2, gpuge.Cover(200))])
def test_a_stored_result_opens_whole(tmp_path, stored, goal):
    result = gpuge.load_result(stored)
    assert result.goal == goal
    assert result.objective == pytest.approx(PROBLEM.under(None, goal).objective(result.medians), rel=1e-14)
    write_record(result, tmp_path)
    assert_keeps_every_key(stored, tmp_path)
    assert (tmp_path / "history.csv").read_text() == (stored / "history.csv").read_text()


def test_a_stored_assignment_opens_whole_and_resumes(tmp_path):
    problem = PROBLEM.under(gpuge.Constraints(capacity=5.25, load=1, split=True))
    search = gpuge.Memetic(generations=1)
    stored = gpuge.load_result(V3)
    write_record(stored, tmp_path)
    assert_keeps_every_key(V3, tmp_path)
    assert stored.baseline.fits
    checkpoint = Checkpoint(tmp_path, job_settings(problem, search, 0, 1), 60, V3)
    resumed = gpuge.solve(problem, search=search, checkpoints=checkpoint)
    np.testing.assert_equal((resumed.flows, resumed.assignment), (stored.flows, stored.assignment))
    assert resumed.objective == pytest.approx(stored.objective, rel=1e-14) and stored.flows.share.min() < 1


def test_a_distance_with_no_route_is_stored_as_null_and_comes_back(tmp_path):
    problem = gpuge.Problem.from_matrix([[1, np.inf], [np.inf, 1]], p=1, goal=gpuge.Cover(2))
    result = gpuge.solve(problem, baseline=[1], alternatives=1)
    write_record(result, tmp_path)
    stored = gpuge.load_result(tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["mean_distance"] is None
    assert stored.mean_distance == stored.alternatives[0].mean_distance == np.inf
    assert (stored.service, stored.baseline) == (result.service, result.baseline)


def test_a_version_1_checkpoint_continues_to_the_version_1_result(tmp_path):
    checkpoint = Checkpoint(tmp_path, job_settings(PROBLEM, SEARCH, 0, 2), 60, V1)
    assert len(checkpoint.restored["history"]) == 5
    result = gpuge.solve(PROBLEM, search=SEARCH, runs=2, checkpoints=checkpoint)
    for run, stored in zip(result.runs, gpuge.load_result(V1).runs, strict=True):
        assert (run.sites, run.history[:, 2].tolist()) == (stored.sites, stored.history[:, 2].tolist())


@pytest.mark.parametrize(
    ("problem", "search", "seed", "message"),
    [
        (Uniform(30, 20, 3).read(6), SEARCH, 0, "other data"),
        (Uniform(30, 20).read(5), SEARCH, 0, "p=6, not 5"),
        (PROBLEM.under(gpuge.Constraints(closed=[0])), SEARCH, 0, "other constraints"),
        (PROBLEM, gpuge.CGE(population_size=7, generations=12), 0, "search.population_size=6, not 7"),
        (PROBLEM.under(None, gpuge.Cover(200)), SEARCH, 0, "another goal"),
        (PROBLEM.under(gpuge.Constraints(max_distance=900)), SEARCH, 0, "max_distance=None, not 900"),
        (PROBLEM, SEARCH, 1, "seed=0, not 1"),
    ],
)
def test_another_jobs_checkpoint_is_refused(tmp_path, problem, search, seed, message):
    with pytest.raises(gpuge.InputError, match=message):
        Checkpoint(tmp_path, job_settings(problem, search, seed, 2), 60, V1)


def test_damage_is_refused_or_harmless(write):
    whole = (V1 / "checkpoint.npz").read_bytes()
    intact = read_checkpoint(V1 / "checkpoint.npz")
    refused = 0
    for at in range(0, len(whole), 7):
        truncated = whole[:at]
        corrupted = whole[:at] + bytes([whole[at] ^ 0x21]) + whole[at + 1 :]
        for data in truncated, corrupted:
            try:
                np.testing.assert_equal(read_checkpoint(write("c.npz", data)), intact)
            except gpuge.InputError as error:
                refused += "damaged" in str(error)
    assert refused > 1.5 * len(whole) / 7


def test_the_memetic_search_resumes_from_its_best(tmp_path):
    problem = Uniform(900, 600).read(60)
    search = gpuge.Memetic(generations=0)
    first = gpuge.solve(problem, search=search, checkpoints=Checkpoint(tmp_path, {}, 60, None))
    again = gpuge.solve(problem, search=search, seed=9, checkpoints=Checkpoint(tmp_path, {}, 60, tmp_path))
    assert again.sites == first.sites != gpuge.solve(problem, search=search, seed=9).sites


@pytest.mark.parametrize("goal", [gpuge.Cover(60), gpuge.Center(), gpuge.Fewest(90)], ids=repr)
def test_every_goal_resumes_from_its_best(tmp_path, goal):
    problem = Uniform(900, 600).read(60).under(None, goal)
    first = gpuge.solve(problem, generations=6, runs=2, checkpoints=Checkpoint(tmp_path, {}, 60, None))
    again = gpuge.solve(problem, generations=8, runs=2, checkpoints=Checkpoint(tmp_path, {}, 60, tmp_path))
    for before, after in zip(first.runs, again.runs, strict=True):
        assert after.history[:7, 2].tolist() == before.history[:7, 2].tolist() and len(after.history) >= 9
        assert after.objective == problem.objective(after.medians) <= before.history[6, 2] < before.history[0, 2]
        assert after.initial_mean_distance == before.initial_mean_distance


@pytest.mark.parametrize(("old", "new", "message"), [(": 1,", ": 4,", "upgrade gpuge"), ("}", "", "damaged")])
def test_an_unreadable_result_is_named(tmp_path, old, new, message):
    path = Path(shutil.copy(V1 / "result.json", tmp_path))
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.load_result(tmp_path)


def test_a_failed_write_leaves_the_old_file(write):
    path = write("result.json", "old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(("refusals", "saved"), [(2, True), (6, True), (10**6, False)])
def test_a_locked_checkpoint_does_not_end_the_search(tmp_path, monkeypatch, refusals, saved):
    replace = Path.replace
    tries = count()

    def locked(path, target):
        if next(tries) < refusals:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    checkpoint = Checkpoint(tmp_path, {}, 0, None)
    result = gpuge.solve(PROBLEM, search=SEARCH, runs=2, checkpoints=checkpoint)
    assert result.sites == gpuge.load_result(V1).sites
    assert (tmp_path / "checkpoint.npz").exists() == saved == (checkpoint.failure is None)
