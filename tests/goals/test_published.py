"""Maximal covering and the p-center problem on public data, against known optima."""

import csv

import numpy as np
import pytest

import gpuge
from gpuge import Center, Cover, Problem


def test_san_francisco_is_covered_as_by_enumeration(data):
    folder = data / "san_francisco"
    tables = {"demand": folder / "tracts.csv", "columns": {"weight": "POP2000"}}
    problem = Problem.from_matrix(folder / "road_distances.csv", 4, **tables)
    result = gpuge.solve(problem, goal=Cover(radius=5000))
    assert result.optimal and problem.total_weight - result.objective == 875_247
    assert np.count_nonzero(problem.assign(result.medians)[1] > 5000) == 21


def test_the_or_library_radii_are_found_and_proven(data):
    """This takes every third instance. The benchmark has them all."""
    for entry in list(csv.DictReader((data / "centers/best_known.csv").read_text().splitlines()))[:40:3]:
        result = gpuge.solve(gpuge.read(data / f"orlib/{entry['instance']}.txt", goal=Center()), time_limit=60)
        assert result.optimal and result.objective == int(entry["radius"])


def test_manhattan_is_covered_as_published(data):
    lines = (data / "covering/NewYork.txt").read_text().splitlines()
    count = int(lines[3].partition(":")[2])
    places = np.loadtxt(lines[5 : 5 + count])
    people = np.loadtxt(lines[6 + count : 6 + 2 * count])
    problem = Problem.from_points(places[:, ::-1], p=50, weights=people, metric="great_circle")
    result = gpuge.solve(problem, goal=Cover(0.4 * 6371008.8 / 6378137), generations=8)
    assert result.lower_bound <= people.sum() - 1_153_640 <= result.objective
    assert people.sum() - result.objective == pytest.approx(1_153_640, rel=0.001)
