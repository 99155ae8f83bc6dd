"""Reads a planner's own road network, which is a table of edges or a file of lines."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.costs.metrics import look_like_a_place
from gpuge.errors import InputError, require_choice
from gpuge.readers.findings import Findings
from gpuge.readers.questions import Question
from gpuge.readers.roads.columns import UNITS, RoadTable, nearest_unit, unit_size
from gpuge.readers.roads.courses import Courses, read_courses
from gpuge.readers.roads.directions import read_directions
from gpuge.readers.roads.profile import Profile
from gpuge.readers.roads.tags import rank
from gpuge.readers.roads.timing import median_ratio, read_classes, read_lengths, read_minutes
from gpuge.readers.sources import RoadKeys
from gpuge.readers.tables.load import load_table
from gpuge.readers.tables.request import ROADS, Request
from gpuge.readers.tables.table import Table
from gpuge.roads.network import MINOR, Network, lengths, part
from gpuge.roads.segment_index import SegmentIndex

# A line's end meets another line if it is within a metre of it, or within this share of the median segment's length
# if that is less.
_TOUCHING_KM = 0.001
_TOUCHING_SHARE = 0.01
_MAIN_ROAD_SPEED = 1.3  # A road this many times as fast as the median is drawn as a main road. No cost depends on it.


def read_network(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> tuple[Network, Courses, Findings]:
    """Return the network that `keys.roads` holds, the courses of its rows, and what was learnt in reading it.

    `points_in_degrees` says whether the demand's coordinates are degrees. It is None if they could be either.
    """
    roads = RoadTable(_open(keys.roads, ROADS, "the road table"), keys)
    table = roads.table
    nodes = None
    if keys.road_nodes is not None:
        nodes = _open(keys.road_nodes, "nodes", "the node table")
    courses = read_courses(roads, nodes)
    if not len(courses.tail):
        raise InputError(f"{table.source}: none of its lines has two points; export it again")
    km_per_unit = _km_per_unit(roads, courses, points_in_degrees)
    if courses.node_ids is None:
        drawn = lengths(courses.points, courses.tail, courses.head, km_per_unit)
        by_row = totals(courses.row, drawn, len(table))
        km = read_lengths(roads, by_row)
    else:  # Without coordinates each row is one segment, which is given a length of 1.
        drawn = np.ones(len(table))
        by_row = totals(courses.row, drawn, len(table))
        km = read_lengths(roads, None)
    if km is None and keys.road_cost == "km":
        raise InputError(
            f"{table.source}: its roads have no length; add a column of them, or drop problem.road_cost=km"
        )
    class_speeds, classes = read_classes(roads, profile)
    forward, backward = read_minutes(roads, profile, km, class_speeds)
    forward, backward = _with_one_way_rules(roads, courses, profile, forward, backward)
    roads.finish()
    if courses.is_drawn:
        table.found.layout = f"a network of {len(table):,} lines"
    else:
        table.found.layout = f"a network of {len(table):,} edges"

    # A row's length and times are divided among its segments in proportion to their lengths.
    if km is None:
        km = by_row
    start, end = _shares(courses, drawn, by_row)
    km = part(km[courses.row], start, end)
    forward = part(forward[courses.row], start, end)
    backward = part(backward[courses.row], start, end)
    quickest = np.minimum(forward, backward)
    ranks = _ranks(classes, courses, km / np.maximum(quickest, np.finfo(np.float32).tiny))
    has_frontage = np.array([not name.startswith("motorway") for name in classes])[courses.row]
    network = Network(
        courses.points, km_per_unit, courses.tail, courses.head, km, forward, backward, has_frontage, ranks
    )
    network = network.only((quickest < np.inf) & (courses.tail != courses.head))
    if not len(network.tail):
        raise InputError(f"{table.source}: none of its roads can be used; check its times and one-way column")
    if courses.is_drawn:
        network = _with_side_roads_joined(network, table.found)
    return network, courses, table.found


def _with_one_way_rules(
    roads: RoadTable, courses: Courses, profile: Profile, forward: Floats, backward: Floats | None
) -> tuple[Floats, Floats]:
    """Return the minutes [rows] along each row and against it, which are inf where that direction is closed.

    `backward` is None if the table has no times back. If it has, only a one-way column or key closes anything more.
    """
    has_times_back = backward is not None
    if backward is None:
        backward = forward
    if not profile.obeys_oneway and roads.keys.road_columns.oneway is None:
        roads.table.found.notes.append("for this way of travelling, every road is two-way")
        return np.where(forward < np.inf, forward, backward), np.where(backward < np.inf, backward, forward)
    if has_times_back and not roads.has("oneway"):
        return forward, backward
    along, against = read_directions(roads, courses)
    return np.where(along, forward, np.inf), np.where(against, backward, np.inf)


def _ranks(classes: list[str], courses: Courses, speeds: Floats) -> Ints:
    """Return the ranks [segments] for drawing, from classes[rows].

    Where roads have no classes, those with high speeds[segments] are the main ones.
    """
    if not any(classes):
        return np.where(speeds > _MAIN_ROAD_SPEED * np.median(speeds), rank("secondary"), MINOR).astype(np.int8)
    ranks = {name: rank(name) for name in set(classes)}
    return np.asarray(np.array([ranks[name] for name in classes], np.int8)[courses.row])


def _open(given: Any, key: str, frame_name: str) -> Table:
    """Return the table in a file or a data frame. Messages call a data frame `frame_name`."""
    name = frame_name
    if isinstance(given, str | os.PathLike):
        name = os.fspath(given)
    try:
        table = load_table(given, Request(name, key))
    except Question as question:  # The keys that it offers apply only to the other tables.
        fix = question.advice or "save it as UTF-8, with the names of its columns in its first row"
        raise InputError(f"{question.text}; {fix}") from None
    if not isinstance(table, Table):
        raise InputError(f"{name}: it holds costs, not roads; give it as problem.costs, with problem=matrix")
    return table


def _km_per_unit(roads: RoadTable, courses: Courses, points_in_degrees: bool | None) -> float:
    """Return the kilometres in one unit of the network's x and y, or 0 if they are degrees.

    Unless a key gives a planar unit, it is inferred from a column of lengths, or else taken to be the metre.
    """
    table = roads.table
    given = roads.keys.road_units.xy
    key = "problem.road_units.xy"
    if courses.node_ids is not None:
        return 1.0
    if given is not None:
        require_choice(key, given, ["degrees", *UNITS["length"]])
    could_be_degrees = bool((np.abs(courses.points) <= [360, 90]).all())
    seem_degrees = courses.in_degrees or (could_be_degrees and points_in_degrees)
    if given == "degrees" or (given is None and seem_degrees):
        if not could_be_degrees:
            raise InputError(
                f"{table.source}: its coordinates are not longitudes and latitudes; check their order, or set {key}=m"
            )
        return 0
    if given is None and points_in_degrees is None and look_like_a_place(courses.points):
        raise InputError(f"{table.source}: its x and y look like degrees; set {key}=degrees if they are, or {key}=m")
    if given is None and (name := roads.column("length")) and (unit := roads.unit("length", name)):
        drawn = totals(courses.row, lengths(courses.points, courses.tail, courses.head, 1), len(table))
        if ratio := median_ratio(roads.amounts(name, "length") * unit_size("length", unit), drawn):
            given = nearest_unit(UNITS["length"], ratio)
    table.found.notes.append(f"its x and y are taken as {given or 'm'}; {key} says otherwise")
    return unit_size("length", given or "m")


def _shares(courses: Courses, drawn: Floats, by_row: Floats) -> tuple[Floats, Floats]:
    """Return the shares [segments] of its row's length at which each segment starts and ends.

    drawn[segments] holds the segments' lengths, and by_row[rows] their sums.
    """
    is_first = np.append(True, courses.row[1:] != courses.row[:-1])
    so_far = drawn.cumsum()
    before = (so_far - drawn)[np.maximum.accumulate(np.where(is_first, np.arange(len(drawn)), 0))]
    end = np.minimum((so_far - before) / np.maximum(by_row[courses.row], np.finfo(float).tiny), 1)
    end[np.roll(is_first, -1)] = 1
    return np.where(is_first, 0, np.roll(end, 1)), end


def _with_side_roads_joined(network: Network, found: Findings) -> Network:
    """Return the network with each dead end that touches another segment joined to it at no cost.

    A line that is drawn up to the side of another has no vertex in common with it. GIS calls such an end a dangle.
    """
    space = network.in_space(network.points)
    nodes = np.concatenate([network.tail, network.head])
    ends = np.flatnonzero(np.bincount(nodes) == 1)
    median_km = float(np.median(np.linalg.norm(space[network.tail] - space[network.head], axis=1)))
    index = SegmentIndex(space, network.tail, network.head, np.arange(len(network.tail)))
    rows, snapped = index.around(space[ends], min(_TOUCHING_KM, _TOUCHING_SHARE * median_km))
    # Every end touches the segment that it belongs to, which does not count.
    others = np.flatnonzero(
        (network.tail[snapped.segment] != ends[rows]) & (network.head[snapped.segment] != ends[rows])
    )
    if not len(others):
        return network
    ends = ends[rows[others]]
    snapped = snapped.rows(others)
    found.notes.append(f"{len(np.unique(ends)):,} ends of lines touch another line, and are joined to it")
    split, sides = network.with_nodes_at(snapped.segment, snapped.along)
    points = split.points.copy()
    points[sides] = np.where(np.isnan(points[sides]), points[ends], points[sides])
    joints = network.only(snapped.segment)
    nothing = np.zeros(len(ends))
    joints = replace(joints, tail=ends, head=sides, km=nothing, forward=nothing, backward=nothing)
    return replace(split, points=points).joined(joints)
