"""`time_limit` on a pretend clock, by which every generation of any search, large or small, takes a second."""

from types import SimpleNamespace

import numpy as np
import pytest

import gpuge
from gpuge import Constraints
from gpuge.search import SEARCHES
from gpuge.search.swaps.incumbent import Record
from gpuge.search.task import Task

LIMIT = 20
COSTS = np.random.default_rng(0).random((300, 150))  # With no geometry, no bound comes close in that time.
ROOM = {"capacity": 32}


@pytest.fixture
def timed(monkeypatch):
    """Solves, and returns the result and the seconds that passed."""
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr("gpuge.search.stopping.time", SimpleNamespace(perf_counter=lambda: clock.now))

    def takes_a_second(owner, name):
        true = getattr(owner, name)

        def slow(*arguments):
            clock.now += 1
            return true(*arguments)

        monkeypatch.setattr(owner, name, slow)

    def timed(problem, **keys):
        takes_a_second(Record, "record")
        if not issubclass(SEARCHES[keys.get("search", "memetic")], gpuge.Memetic | gpuge.Tabu | gpuge.Swap):
            takes_a_second(Task, "report")
        return gpuge.solve(problem, time_limit=LIMIT, **keys), clock.now - 1000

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
        {"constraints": Constraints(**ROOM), "baseline": range(10)},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_every_goal_and_every_stage_of_a_job_keeps_to_it(timed, keys):
    assert_kept(*timed(gpuge.Problem.from_matrix(COSTS, 10), **keys))


def test_the_multilevel_search_keeps_to_it(timed, in_miniature):
    points = np.array(list(np.ndindex(25, 25)), float)  # A lattice has a wide gap.
    with in_miniature():
        assert_kept(*timed(gpuge.Problem.from_points(points, p=40, metric="euclidean")))
