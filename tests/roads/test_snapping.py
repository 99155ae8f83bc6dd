"""Snapping points to the roads. Costs are in km, on maps so simple that they can be checked by eye."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.roads.segment_index import SegmentIndex
from tests.roads.maps import costs_on, degrees, on_map, osm
from tests.tools import need
from tests.truth import matrix_of

STREET = "highway=residential"
MAIN_NODES = {1: (0, 0), 2: (10, 0)}
MAIN_STREET = ([1, 2], STREET)


@pytest.fixture
def beside_main_street(write):
    need("osmium")
    return lambda nodes=None, *ways, **keys: write(
        "map.osm", osm(MAIN_NODES | (nodes or {}), MAIN_STREET, *ways, **keys)
    )


def km(path, demand, sites, **keys):
    return costs_on(path, demand, sites, road_cost="km", **keys).round(3).tolist()


@given(st.integers(0, 2**32))
def test_the_index_finds_the_nearest_point_of_any_segment(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 200))
    starts = rng.uniform(0, 10, (count, 2))
    steps = rng.normal(0, 1, (count, 2)) * rng.lognormal(-2, 2, (count, 1))
    places = rng.uniform(-5, 15, (30, 2))
    offsets = places[:, None] - starts
    along = np.clip((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
    truth = np.linalg.norm(offsets - along[..., None] * steps, axis=2).min(axis=1)
    segments = np.arange(count)
    index = SegmentIndex(np.vstack([starts, starts + steps]), segments, segments + count, segments)
    assert index.nearest(places).away == pytest.approx(truth, abs=2e-6)


def test_a_point_joins_between_junctions_and_the_way_there_counts(beside_main_street):
    path = beside_main_street()
    assert km(path, [(4, 0.1), (6, -0.3)], [(5, 0.2), (10, 0)]) == [[1.3, 6.1], [1.5, 4.3]]
    assert costs_on(path, [(4, 0.1)], [(5, 0.2)]).item() == pytest.approx(60 * (1 / 25 + 0.3 / 15), rel=1e-4)
    notes = on_map(path, [(4, 0.1), (6, -0.3), (7, 0)], [(5, 0.2)]).notes
    assert "the demand points are snapped to the nearest road: median 100 m, 95% within 300 m, furthest 300 m" in notes


def test_a_site_at_the_door_costs_nothing(beside_main_street):
    assert km(beside_main_street(), [(4, 0.1), (4, -0.1)], [(4, 0.1)]) == [[0], [0.2]]


def test_two_points_on_one_one_way_street(write):
    need("osmium")
    nodes = {1: (0, 0), 2: (4, 0), 3: (4, 3), 4: (0, 3)}
    path = write("map.osm", osm(nodes, ([1, 2, 3, 4, 1], f"{STREET}, oneway=yes")))
    assert km(path, [(1, 0), (3, 0)], [(2, 0)]) == [[1], [13]]
    assert km(path, [(1, 0), (3, 0)], [(2, 0)], direction="from_site") == [[13], [1]]


@pytest.mark.parametrize(
    "ways",
    [
        [([3, 4], STREET)],
        [([1, 3, 4], f"{STREET}, oneway=yes")],
        [([1, 3], f"{STREET}, oneway=yes"), ([3, 4], STREET)],
        [([1, 3, 4, 2], "highway=motorway")],
        [([1, 3, 4, 2], f"{STREET}, tunnel=yes")],
        [([1, 3, 4, 2], "route=ferry")],
        [([1, 3, 4, 2], "highway=footway")],
    ],
    ids=["fragment", "one-way dead end", "trap", "motorway", "tunnel", "ferry", "footway"],
)
def test_a_nearer_road_that_is_of_no_use_is_passed_over(beside_main_street, ways):
    assert km(beside_main_street({3: (4.9, 0.2), 4: (5.1, 0.2)}, *ways), [(5, 0.18)], [(8, 0)]) == [[3.18]]


def test_a_site_is_not_put_where_nobody_can_arrive(beside_main_street):
    path = beside_main_street({3: (5, 0.2), 4: (0, 0.2)}, ([3, 4, 1], f"{STREET}, oneway=yes"))
    assert km(path, [(8, 0)], [(4, 0.18)]) == [[4.18]]
    assert km(path, [(8, 0)], [(4, 0.18)], direction="from_site") == [[12.22]]


def test_an_island_keeps_its_own_roads(beside_main_street):
    path = beside_main_street({3: (4, 1), 4: (6, 1)}, ([3, 4], STREET))
    demand = [(1, 0), (4, 1)]
    sites = [(3, 0), (5, 1)]
    assert km(path, demand, sites) == [[2, np.inf], [np.inf, 1]]
    problem = on_map(path, demand, sites)
    assert "'2' is on roads with no link to the main network" in problem.reading.warnings[0]
    assert gpuge.solve(problem.changed(p=2)).objective == pytest.approx(3 * 2.4, rel=1e-4)
    with pytest.raises(gpuge.InfeasibleError, match="reach all demand"):
        gpuge.solve(problem)
    with pytest.raises(gpuge.InfeasibleError, match="no allowed site has a route to demand '2'; add a site"):
        gpuge.solve(on_map(path, demand, sites[:1]))
    assert gpuge.solve(on_map(path, demand, sites[:1], goal=gpuge.Cover(10))).objective == 1


def test_a_ferry_joins_an_island(beside_main_street):
    path = beside_main_street({3: (10, 3), 4: (8, 3)}, ([3, 4], STREET), ([2, 3], "route=ferry"))
    assert km(path, [(9, 3)], [(9, 0)]) == [[5]]


def test_a_way_that_the_edge_cuts_keeps_its_parts(beside_main_street):
    path = beside_main_street({3: (10, 1), 4: (0, 1)}, ([2, 3, 98, 99, 4, 1], STREET), ([96, 97], STREET))
    assert km(path, [(10, 1)], [(0, 1)]) == [[12]]


def test_far_points_are_named(beside_main_street):
    path = beside_main_street(bounds=[(0, -3), (10, 3)])
    problem = on_map(path, [(1, 0), (2, 2), (10.3, 0)], [(5, 0)], demand_ids=["near", "farm", "beyond"], road_cost="km")
    outside, far = problem.reading.warnings
    assert "'beyond' is outside the map, 300 m from" in outside and "'farm' is 2.0 km from a usable road" in far
    assert matrix_of(problem).round(3).ravel().tolist() == [4, 5, 5.3]
    with pytest.raises(gpuge.InputError, match=r"'2' is outside the map, and 7.5 km from .*problem.max_snap=8"):
        on_map(path, [(1, 0), (2, 7.5)], [(5, 0)])
    assert km(path, [(1, 0), (2, 7.5)], [(5, 0)], max_snap=8) == [[4], [10.5]]


def test_a_map_of_another_region(beside_main_street):
    path = beside_main_street()
    with pytest.raises(gpuge.InputError, match=r"map.osm: the map covers longitude 20 .* use a map of their region"):
        on_map(path, [(500, 500)], [(510, 500)])
    with pytest.raises(gpuge.InputError, match="longitude and latitude seem swapped"):
        gpuge.Problem.from_points(degrees((1, 0))[:, ::-1], p=1, metric="great_circle", roads=path)
