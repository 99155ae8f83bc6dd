"""Gives a problem on points its costs as shortest paths on a road network.

The network is read from an OpenStreetMap file or from a planner's table of edges. Each point is then snapped to the
nearest road that it can use, and the cost matrix is routed at once if it is small and on request if it is not.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.routed import RoadCosts, Roads, Streets
from gpuge.goals.goal import Goal
from gpuge.problem import Problem
from gpuge.problem.reading import Reading
from gpuge.readers.road_keys import UNITS
from gpuge.readers.roads.joining import (
    USUAL_MAX_SNAP,
    SnappedPlaces,
    check_snapping,
    in_coordinates_of,
    in_degrees,
    named_nodes,
    require_the_region,
)
from gpuge.readers.roads.prepared import Prepared, prepare
from gpuge.readers.roads.profile import Profile, in_words, read_profile
from gpuge.readers.sources import RoadKeys
from gpuge.roads.graph import Graph
from gpuge.roads.router import RoadRouter
from gpuge.roads.snapping import Attached, attach, snap
from gpuge.storage.cache import Arrays, cached, digest

# A table of up to this many costs is routed at once. A larger one waits until it is known which of them are needed.
_MOST_AT_ONCE = 20_000_000


class _Snapping(NamedTuple):
    """The graph with the places attached to it, and what the planner is told about where they joined the roads."""

    attached: Attached
    notes: list[str]
    warnings: list[str]


def on_roads(problem: Problem, keys: RoadKeys, goal: Goal) -> Problem:
    """Return the problem with costs along the roads that the keys describe.

    It is given the `goal` at the same time, since that decides whether demand may be without a route.
    """
    profile = read_profile(keys.travel)
    roads = prepare(keys, profile, _are_degrees(problem, keys))
    demand = problem.demand
    sites = problem.sites
    warnings = [warning.text for warning in roads.found.warnings]
    if roads.node_ids is not None:
        attached = _attach_by_id(problem, roads, keys)
        notes = ["each point is at the node that has its ID"]
        streets = None
    else:
        demand_points, site_points, notes = in_coordinates_of(roads, problem)
        snapping = _snapped(problem, roads, keys, profile, demand_points, site_points)
        attached = snapping.attached
        notes += snapping.notes
        warnings += snapping.warnings
        streets = Streets(*(getattr(roads.network, name) for name in Streets._fields))
        if roads.network.geographic:
            demand = in_degrees(demand, demand_points)
            if problem.sites is problem.demand:
                sites = demand
            else:
                sites = in_degrees(sites, site_points)
    router = RoadRouter(attached)
    costs = _road_costs(router)
    cost_name = keys.road_cost or "minutes"
    direction = "from the demand to the site"
    if _is_outward(keys):
        direction = "from the site to the demand"
    notes.insert(0, f"distances are {cost_name} of {in_words(keys.travel)} on roads, {direction}")
    reading = (problem.reading or Reading(notes=problem.notes)).extended([roads.found.reading()], notes, warnings)
    return problem.changed(
        costs=costs,
        roads=Roads(router, UNITS[cost_name], roads.credit, streets),
        demand=demand,
        sites=sites,
        goal=goal,
        reading=reading,
        notes=reading.lines(),
    )


def _are_degrees(problem: Problem, keys: RoadKeys) -> bool | None:
    """Return whether the demand's coordinates are degrees, or None if its x and y could be either."""
    if problem.demand.geographic:
        return True
    if getattr(keys, "metric", None) == "euclidean":
        return False
    return None


def _is_outward(keys: RoadKeys) -> bool:
    """Return whether trips run from the site to the demand."""
    return keys.direction == "from_site"


def _road_costs(router: RoadRouter) -> MatrixCosts | RoadCosts:
    """Return the whole cost matrix if it is small, and otherwise costs that are routed on request."""
    if np.prod(router.shape) <= _MOST_AT_ONCE:
        return MatrixCosts(frozen(router.table()))
    return RoadCosts(router)


def _attach_by_id(problem: Problem, roads: Prepared, keys: RoadKeys) -> Attached:
    """Return the graph of a network that has no coordinates, with each place at the node that has its ID."""
    nodes = named_nodes(roads, problem)
    network = roads.network
    if _is_outward(keys):
        network = network.reversed()
    return attach(network, nodes, np.zeros(len(nodes)), nodes, problem.n_sites, keys.road_cost == "km")


def _snapped(
    problem: Problem, roads: Prepared, keys: RoadKeys, profile: Profile, demand: Floats, sites: Floats
) -> _Snapping:
    """Snap demand[demand, 2] and sites[sites, 2] to the roads, or fetch that from the cache, and check the result."""
    max_snap = keys.max_snap
    if max_snap is None:
        max_snap = USUAL_MAX_SNAP
    require_the_region(roads, "the demand points", demand, max_snap)
    require_the_region(roads, "the sites", sites, max_snap)
    key = digest(roads.key, demand, sites, _is_outward(keys), keys.road_cost == "km", profile.approach_speed)
    arrays = cached("snapped", key, lambda: _attach(roads, keys, profile, demand, sites))
    demand_rows = slice(len(demand))
    arrival_rows = slice(-len(sites), None)
    if problem.sites is problem.demand:
        groups = [("places", problem.demand, demand, demand_rows)]
    else:
        groups = [("demand points", problem.demand, demand, demand_rows), ("sites", problem.sites, sites, arrival_rows)]
    notes = []
    warnings = []
    for noun, places, points, rows in groups:
        snapped = SnappedPlaces(noun, places, points, arrays["away"][rows], arrays["island"][rows])
        note, new_warnings = check_snapping(roads, snapped, max_snap)
        notes.append(note)
        warnings += new_warnings
    graph = Graph(*(arrays[name] for name in Graph._fields))
    return _Snapping(Attached(graph, arrays["origins"], arrays["ends"]), notes, warnings)


def _attach(roads: Prepared, keys: RoadKeys, profile: Profile, demand: Floats, sites: Floats) -> Arrays:
    """Return the graph with the places snapped to it, as arrays for the cache.

    `away` holds the snapping distances and `island` marks the places on islands. Both are [demand + 2 * sites], in
    the order of `snap`. Trips from the sites are routed as trips to them on the reversed network.
    """
    network = roads.network
    usable = roads.usable
    by_length = keys.road_cost == "km"
    if _is_outward(keys):
        network = network.reversed()
        usable = usable.reversed()
    snapped = snap(network, usable, demand, sites)
    network, nodes = network.with_nodes_at(snapped.segment, snapped.along)
    if by_length:
        approach = snapped.away
    else:
        approach = 60 * snapped.away / profile.approach_speed
    graph, origins, ends = attach(network, nodes, approach, _same_places(demand, sites), len(sites), by_length)
    return graph._asdict() | {
        "origins": origins,
        "ends": ends,
        "away": snapped.away,
        "island": usable.island[snapped.segment],
    }


def _same_places(demand: Floats, sites: Floats) -> Ints:
    """Return numbers [demand + 2 * sites] that are equal for places with the same coordinates."""
    points = np.vstack([demand, sites, sites])
    return np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1]
