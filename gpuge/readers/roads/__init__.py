"""A problem on points, costed along roads."""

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
    Joined,
    in_coordinates_of,
    in_degrees,
    judge,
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


def on_roads(problem: Problem, keys: RoadKeys, goal: Goal) -> Problem:
    """The `goal` decides whether demand may be without a route."""
    profile = read_profile(keys.travel)
    is_planar = getattr(keys, "metric", None) == "euclidean"
    roads = prepare(keys, profile, problem.demand.geographic or (False if is_planar else None))
    demand = problem.demand
    sites = problem.sites
    notes = []
    warnings = [own.text for own in roads.found.warnings]
    if roads.node_ids is not None:
        nodes = named_nodes(roads, problem)
        network = roads.network.reversed() if _is_outward(keys) else roads.network
        attached = attach(network, nodes, np.zeros(len(nodes)), nodes, problem.n_sites, keys.road_cost == "km")
        notes.append("each point is at the node that has its ID")
    else:
        origins, targets, notes = in_coordinates_of(roads, problem)
        attached, snapping, warned = _snapped(problem, roads, keys, profile, origins, targets)
        notes = notes + snapping
        warnings = warnings + warned
        if roads.network.geographic:
            demand = in_degrees(demand, origins)
            sites = demand if problem.sites is problem.demand else in_degrees(sites, targets)
    router = RoadRouter(attached)
    cost = keys.road_cost or "minutes"
    costs = MatrixCosts(frozen(router.table())) if np.prod(router.shape) <= _MOST_AT_ONCE else RoadCosts(router)
    way = "from the site to the demand" if _is_outward(keys) else "from the demand to the site"
    notes.insert(0, f"distances are {cost} of {in_words(keys.travel)} on roads, {way}")
    streets = Streets(*(getattr(roads.network, name) for name in Streets._fields)) if roads.node_ids is None else None
    own = Roads(router, UNITS[cost], roads.credit, streets)
    reading = (problem.reading or Reading(notes=problem.notes)).extended([roads.found.reading()], notes, warnings)
    return problem.changed(
        costs=costs, roads=own, demand=demand, sites=sites, goal=goal, reading=reading, notes=reading.lines()
    )


def _is_outward(keys: RoadKeys) -> bool:
    return keys.direction == "from_site"


def _snapped(
    problem: Problem, roads: Prepared, keys: RoadKeys, profile: Profile, demand: Floats, sites: Floats
) -> tuple[Attached, list[str], list[str]]:
    """Also notes and warnings."""
    max_snap = USUAL_MAX_SNAP if keys.max_snap is None else keys.max_snap
    sides = [("demand points", problem.demand, demand), ("sites", problem.sites, sites)]
    for word, _, points in sides:
        require_the_region(roads, f"the {word}", points, max_snap)
    key = digest(roads.key, demand, sites, _is_outward(keys), keys.road_cost == "km", profile.approach_speed)
    arrays = cached("snapped", key, lambda: _attach(roads, keys, profile, demand, sites))
    rows = [slice(len(demand)), slice(-len(sites), None)]
    if problem.sites is problem.demand:
        sides = [("places", problem.demand, demand)]
        rows = rows[:1]
    notes = []
    warnings = []
    for side, own in zip(sides, rows, strict=True):
        note, warned = judge(roads, Joined(*side, arrays["away"][own], arrays["island"][own]), max_snap)
        notes.append(note)
        warnings += warned
    graph = Graph(*(arrays[name] for name in Graph._fields))
    return Attached(graph, arrays["origins"], arrays["ends"]), notes, warnings


def _attach(roads: Prepared, keys: RoadKeys, profile: Profile, demand: Floats, sites: Floats) -> Arrays:
    """Trips from the sites are those to them, on a network that is reversed."""
    network = roads.network
    usable = roads.usable
    by_length = keys.road_cost == "km"
    if _is_outward(keys):
        network = network.reversed()
        usable = usable.reversed()
    feet = snap(network, usable, demand, sites)
    network, nodes = network.with_nodes_at(feet.segment, feet.along)
    approach = feet.away if by_length else 60 * feet.away / profile.approach_speed
    graph, origins, ends = attach(network, nodes, approach, _same_places(demand, sites), len(sites), by_length)
    return graph._asdict() | {
        "origins": origins,
        "ends": ends,
        "away": feet.away,
        "island": usable.island[feet.segment],
    }


def _same_places(demand: Floats, sites: Floats) -> Ints:
    points = np.vstack([demand, sites, sites])
    return np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1]
