"""The searches on the batched evaluator, on roads whose whole table does not fit in memory."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import gpuge
from gpuge.roads.router import RoadRouter

SIDE = 30
JUNCTIONS = np.array(list(np.ndindex(SIDE, SIDE)), float)
MINUTES = cdist(JUNCTIONS, JUNCTIONS, "cityblock")


@pytest.fixture
def problem(monkeypatch):
    def refuse(_):
        raise gpuge.TooLargeError("the whole table")

    monkeypatch.setattr("gpuge.readers.roads._MOST_AT_ONCE", 0)
    monkeypatch.setattr("gpuge.search.road_tables.available_bytes", lambda: 0)
    monkeypatch.setattr(RoadRouter, "table", refuse)
    tail, head = np.nonzero(np.triu(MINUTES == 1))
    points = 100 * JUNCTIONS + 500_000
    streets = pd.DataFrame(np.hstack([points[tail], points[head]]), columns=["x1", "y1", "x2", "y2"])
    return gpuge.Problem.from_points(points, roads=streets.assign(minutes=1.0), p=100)


@pytest.mark.parametrize("search", ["cge", "cge_large", "ge", "ga"])
def test_each_runs_on_lists_and_is_costed_on_the_roads(problem, search):
    result = gpuge.solve(problem, search=search, generations=200)
    assert result.objective == pytest.approx(MINUTES[:, result.medians].min(axis=1).sum())
    assert result.best.history[-1, 2] < result.best.history[0, 2] and result.lower_bound <= result.objective
    assert search != "cge_large" or result.gap < 0.05


def test_a_users_function_is_not_given_understated_distances(problem):
    with pytest.raises(gpuge.TooLargeError):
        gpuge.solve(problem, goal=gpuge.Objective(lambda distances, *_: distances.max(axis=1)))
