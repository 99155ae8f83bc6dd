"""A planner's own network: a table of edges, or a file of lines."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.costs.metrics import look_like_a_place
from gpuge.errors import InputError, require_choice
from gpuge.readers.findings import Findings
from gpuge.readers.questions import Question
from gpuge.readers.roads.columns import UNITS, RoadTable, nearest_unit, size
from gpuge.readers.roads.courses import Courses, read_courses
from gpuge.readers.roads.directions import read_directions
from gpuge.readers.roads.profile import Profile
from gpuge.readers.roads.tags import rank
from gpuge.readers.roads.timing import read_classes, read_lengths, read_minutes, usual_ratio
from gpuge.readers.sources import RoadKeys
from gpuge.readers.tables.load import load_table
from gpuge.readers.tables.request import ROADS, Request
from gpuge.readers.tables.table import Table
from gpuge.roads.network import MINOR, Network, lengths, part
from gpuge.roads.segment_index import SegmentIndex

# A line's end this near to another line meets it: a metre, or less on a map of very short lines.
_TOUCHING_KM = 0.001
_TOUCHING_SHARE = 0.01
_MAIN_ROAD_SPEED = 1.3  # Times the median speed. It only decides how a road is drawn.


def read_own(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> tuple[Network, Courses, Findings]:
    """`points_in_degrees` is of the demand; None if its x and y could be either."""
    roads = RoadTable(_open(keys.roads, ROADS, "the road table"), keys)
    table = roads.table
    courses = read_courses(
        roads, None if keys.road_nodes is None else _open(keys.road_nodes, "nodes", "the node table")
    )
    if not len(courses.tail):
        raise InputError(f"{table.source}: none of its lines has two points; export it again")
    km_per_unit = _km_per_unit(roads, courses, points_in_degrees)
    is_placed = courses.node_ids is None
    drawn = lengths(courses.points, courses.tail, courses.head, km_per_unit) if is_placed else np.ones(len(table))
    by_row = totals(courses.row, drawn, len(table))
    km = read_lengths(roads, by_row if is_placed else None)
    if km is None and keys.road_cost == "km":
        raise InputError(
            f"{table.source}: its roads have no length; add a column of them, or drop problem.road_cost=km"
        )
    usual, classes = read_classes(roads, profile)
    forward, backward = read_minutes(roads, profile, km, usual)
    if not profile.obeys_oneway and keys.road_columns.oneway is None:
        table.found.notes.append("for this way of travelling, every road is two-way")
        backward = forward if backward is None else backward
        forward, backward = (
            np.where(forward < np.inf, forward, backward),
            np.where(backward < np.inf, backward, forward),
        )
    elif backward is None or roads.has("oneway"):
        along, against = read_directions(roads, courses)
        forward, backward = (
            np.where(along, forward, np.inf),
            np.where(against, forward if backward is None else backward, np.inf),
        )
    roads.finish()
    table.found.layout = f"a network of {len(table):,} {'lines' if courses.is_drawn else 'edges'}"

    start, end = _shares(courses, drawn, by_row)
    km, forward, backward = (
        part(own[courses.row], start, end) for own in (by_row if km is None else km, forward, backward)
    )
    ranks = _ranks(classes, courses, km / np.maximum(np.minimum(forward, backward), np.finfo(np.float32).tiny))
    has_frontage = np.array([not name.startswith("motorway") for name in classes])[courses.row]
    network = Network(
        courses.points, km_per_unit, courses.tail, courses.head, km, forward, backward, has_frontage, ranks
    )
    network = network.only((np.minimum(forward, backward) < np.inf) & (courses.tail != courses.head))
    if not len(network.tail):
        raise InputError(f"{table.source}: none of its roads can be used; check its times and one-way column")
    return _with_side_roads_joined(network, table.found) if courses.is_drawn else network, courses, table.found


def _ranks(classes: list[str], courses: Courses, speeds: Floats) -> Ints:
    """[segments]. Where roads have no classes, the fast ones are the main ones."""
    if not any(classes):
        return np.where(speeds > _MAIN_ROAD_SPEED * np.median(speeds), rank("secondary"), MINOR).astype(np.int8)
    ranks = {name: rank(name) for name in set(classes)}
    return np.asarray(np.array([ranks[name] for name in classes], np.int8)[courses.row])


def _open(given: Any, key: str, frame_name: str) -> Table:
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else frame_name
    try:
        table = load_table(given, Request(name, key))
    except Question as question:  # Its keys are those of the other tables.
        fix = question.advice or "save it as UTF-8, with the names of its columns in its first row"
        raise InputError(f"{question.text}; {fix}") from None
    if not isinstance(table, Table):
        raise InputError(f"{name}: it holds costs, not roads; give it as problem.costs, with problem=matrix")
    return table


def _km_per_unit(roads: RoadTable, courses: Courses, points_in_degrees: bool | None) -> float:
    """0 for degrees."""
    table = roads.table
    given = roads.keys.road_units.xy
    key = "problem.road_units.xy"
    if courses.node_ids is not None:
        return 1.0
    if given is not None:
        require_choice(key, given, ["degrees", *UNITS["length"]])
    fits = bool((np.abs(courses.points) <= [360, 90]).all())
    if given == "degrees" or (given is None and (courses.in_degrees or (fits and points_in_degrees))):
        if not fits:
            raise InputError(
                f"{table.source}: its coordinates are not longitudes and latitudes; check their order, or set {key}=m"
            )
        return 0
    if given is None and points_in_degrees is None and look_like_a_place(courses.points):
        raise InputError(f"{table.source}: its x and y look like degrees; set {key}=degrees if they are, or {key}=m")
    if given is None and (name := roads.column("length")) and (unit := roads.unit("length", name)):
        drawn = totals(courses.row, lengths(courses.points, courses.tail, courses.head, 1), len(table))
        if ratio := usual_ratio(roads.amounts(name, "length") * size("length", unit), drawn):
            given = nearest_unit(UNITS["length"], ratio)
    table.found.notes.append(f"its x and y are taken as {given or 'm'}; {key} says otherwise")
    return size("length", given or "m")


def _shares(courses: Courses, drawn: Floats, by_row: Floats) -> tuple[Floats, Floats]:
    """[segments]: the shares of its row's length at which each starts and ends."""
    is_first = np.append(True, courses.row[1:] != courses.row[:-1])
    so_far = drawn.cumsum()
    before = (so_far - drawn)[np.maximum.accumulate(np.where(is_first, np.arange(len(drawn)), 0))]
    end = np.minimum((so_far - before) / np.maximum(by_row[courses.row], np.finfo(float).tiny), 1)
    end[np.roll(is_first, -1)] = 1
    return np.where(is_first, 0, np.roll(end, 1)), end


def _with_side_roads_joined(network: Network, found: Findings) -> Network:
    """A line that is drawn up to the side of another has no vertex in common with it."""
    space = network.in_space(network.points)
    nodes = np.concatenate([network.tail, network.head])
    ends = np.flatnonzero(np.bincount(nodes) == 1)
    usual = float(np.median(np.linalg.norm(space[network.tail] - space[network.head], axis=1)))
    index = SegmentIndex(space, network.tail, network.head, np.arange(len(network.tail)))
    rows, feet = index.around(space[ends], min(_TOUCHING_KM, _TOUCHING_SHARE * usual))
    others = np.flatnonzero((network.tail[feet.segment] != ends[rows]) & (network.head[feet.segment] != ends[rows]))
    if not len(others):
        return network
    ends = ends[rows[others]]
    feet = feet.rows(others)
    found.notes.append(f"{len(np.unique(ends)):,} ends of lines touch another line, and are joined to it")
    split, sides = network.with_nodes_at(feet.segment, feet.along)
    points = split.points.copy()
    points[sides] = np.where(np.isnan(points[sides]), points[ends], points[sides])
    joints = network.only(feet.segment)
    nothing = np.zeros(len(ends))
    joints = replace(joints, tail=ends, head=sides, km=nothing, forward=nothing, backward=nothing)
    return replace(split, points=points).joined(joints)
