"""`time_limit` on a pretend clock, by which every generation of any search, large or small, takes a second."""

from types import SimpleNamespace

import numpy as np
import pytest

import gpuge
from gpuge import Constraints
from gpuge.search import SEARCHES
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.storage.checkpoint import Checkpoint
from gpuge.storage.provenance import job_settings

LIMIT = 20
COSTS = np.random.default_rng(0).random((300, 150))  # With no geometry, no bound comes close in that time.
ROOM = {"capacity": 32}


@pytest.fixture
def timed(monkeypatch):
    """Solves, and returns the result and the seconds that passed."""
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr("gpuge.search.core.deadline.time", SimpleNamespace(perf_counter=lambda: clock.now))

    def takes_a_second(owner, name):
        true = getattr(owner, name)

        def slow(*arguments):
            clock.now += 1
            return true(*arguments)

        monkeypatch.setattr(owner, name, slow)

    takes_a_second(Incumbent, "end_generation")

    def timed(problem, **keys):
        start = clock.now
        if not issubclass(SEARCHES[keys.get("search", "memetic")], gpuge.Memetic | gpuge.Tabu | gpuge.Swap):
            takes_a_second(Context, "report")
        return gpuge.solve(problem, time_limit=LIMIT, **keys), clock.now - start

    return timed


def assert_kept(result, seconds):
    """It may finish the generation that it is in, and may leave unused what was set aside for breaking ties."""
    assert 0.85 * LIMIT <= seconds <= LIMIT + 1 and result.seconds == seconds
    assert result.searched and not result.optimal


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_keeps_to_it(timed, search):
    assert_kept(*timed(gpuge.Problem.from_matrix(COSTS, 10), search=search))


@pytest.mark.parametrize(
    "keys",
    [
        {"goal": gpuge.Cover(0.12)},
        {"goal": gpuge.Center()},
        {"goal": gpuge.Fewest(0.15)},
        {"runs": 3},
        {"alternatives": 3},
        {"gap_limit": 1e-6},
        {"constraints": Constraints(max_distance=0.45, open=[1], groups=gpuge.Groups(np.arange(150) % 2, 4))},
        {"constraints": Constraints(**ROOM)},
        {"constraints": Constraints(**ROOM, split=True)},
        {"constraints": Constraints(**ROOM), "goal": gpuge.Cover(0.12)},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_every_goal_and_every_stage_of_a_job_keeps_to_it(timed, keys):
    assert_kept(*timed(gpuge.Problem.from_matrix(COSTS, 10), **keys))


def test_the_multilevel_search_keeps_to_it(timed, in_miniature):
    points = np.array(list(np.ndindex(25, 25)), float)  # A lattice has a wide gap.
    with in_miniature():
        assert_kept(*timed(gpuge.Problem.from_points(points, p=40, metric="euclidean")))


def test_a_baseline_gets_the_second_half_of_it_even_after_a_resume(timed, tmp_path):
    load = np.random.default_rng(0).uniform(1, 9, 300)
    problem = gpuge.Problem.from_matrix(COSTS, 10, constraints=Constraints(capacity=load.sum() / 9.99, load=load))
    settings = job_settings(problem, gpuge.Memetic(), 0, 1)
    shown = []
    keys = {"baseline": range(10), "progress": lambda *_: shown.append(1)}
    first, seconds = timed(problem, checkpoints=Checkpoint(tmp_path, settings, 60, None), **keys)
    assert_kept(first, seconds)
    assert shown and first.best.history[-1, 1] <= LIMIT / 2 + 1
    again, seconds = timed(problem, checkpoints=Checkpoint(tmp_path, settings, 60, tmp_path), **keys)
    assert seconds >= 0.4 * LIMIT and again.sites == first.sites
    assert again.baseline.service.mean_distance == pytest.approx(first.baseline.service.mean_distance, rel=0.002)
