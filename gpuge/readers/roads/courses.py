"""The geometry and topology of a planner's table of roads.

A row's *course* is where it runs: along its line, or straight between its two ends. The ends are given by coordinates
or by the IDs of nodes.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import gpuge.readers.vocabulary as words
from gpuge.arrays import LARGEST, Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.readers.names import called, plain
from gpuge.readers.roads.columns import RoadTable
from gpuge.readers.sources import RoadKeys
from gpuge.readers.tables import maps
from gpuge.readers.tables.cells import as_text, normal_text
from gpuge.readers.tables.table import Shapes, Table
from gpuge.roads.network import segments_of_lines

_WKT_LINE = re.compile(r"(?i)(?:SRID=(\d+);)?(?:MULTI)?LINESTRING\b")
_DECIMALS = 7  # Vertices that agree to so many are one node. In degrees that is a centimetre.
_NODE_IDS = ("id", "node", "node id", "nodeid", "osmid", "junction", "vertex", "name")
# These are the words for each pair of axes, and whether those are degrees. Plain x and y could be either.
_AXES = (((words.LON, words.LAT), True), ((words.X, words.Y), None))


class Courses(NamedTuple):
    """The rows of a table as straight segments between nodes. A row's segments are consecutive and in order."""

    points: Floats  # [nodes, 2]; NaN if nodes have only IDs.
    tail: Ints  # [segments]: the node at which each starts.
    head: Ints  # [segments]: the node at which each ends.
    row: Ints  # [segments]: the row that each is part of.
    in_degrees: bool | None  # None if the file does not say.
    crs: str = ""  # The projection that the file was in.
    node_ids: list[str] | None = None  # The nodes' IDs, if they have no coordinates.
    is_drawn: bool = False  # Whether the rows are lines, whose ends may touch each other's sides.


def read_courses(roads: RoadTable, nodes: Table | None) -> Courses:
    """Return the courses from the rows' lines, or else their ends' coordinates, or else their ends' IDs.

    With a table of `nodes`, only the IDs are used.
    """
    table = roads.table
    if nodes is None:
        if shapes := table.shapes or _wkt_shapes(roads):
            return _from_lines(table, shapes)
        for axes, in_degrees in _AXES:
            if names := roads.end_coordinates(axes):
                ends = _coordinates(roads, names, in_degrees).reshape(-1, 2)
                courses = _from_vertices(ends, 2 * np.arange(len(table) + 1), np.arange(len(table)), in_degrees)
                return _joined_by_ids(roads, courses, ends)
    if (ids := _end_ids(roads)) is None:
        raise InputError(
            f"{table.source}: cannot tell where each road runs: it has {listing(list(table.columns), 20)}; give lines, "
            "or the columns from_lon, from_lat, to_lon and to_lat, or node IDs in from and to"
        )
    return _between_nodes(roads, ids, nodes)


def _coordinates(roads: RoadTable, names: list[str], in_degrees: bool | None) -> Floats:
    """Return the checked coordinates [rows, names] in these columns, which hold x and y in turn."""
    values = np.column_stack([roads.amounts(name, "coordinate", bool(in_degrees)) for name in names])
    limits = np.full(len(names), LARGEST)
    if in_degrees:
        limits = np.resize([360, 90], len(names))
    if len(faults := np.argwhere(~(np.abs(values) <= limits))):
        row, column = faults[0].tolist()
        value = values[row, column]
        if np.isnan(value):
            cause = "is missing; fill it in"
        else:
            cause = f"{value:g} is no place on a map; correct it"
        raise InputError(f"{roads.table.place(row, names[column])}: the coordinate {cause}")
    return values


def _end_ids(roads: RoadTable) -> Any:
    """Return the IDs of all starts and then all ends as Arrow text [2 * rows], or None if a column is lacking."""
    table = roads.table
    columns = []
    for role in "start", "end":
        if (name := roads.column(role)) is None:
            return None
        if empty := table.empty_rows(name):
            raise InputError(f"{table.place(empty[0], name)}: the node's ID is empty; fill it in")
        columns += pa.chunked_array([normal_text(table.columns[name])]).chunks
    return pa.chunked_array(columns).combine_chunks()


def _joined_by_ids(roads: RoadTable, courses: Courses, ends: Floats) -> Courses:
    """Return the courses with a node for each ID, if the ends have IDs as well as the coordinates ends[2 * rows, 2].

    The IDs then say what is joined, since a bridge and the road below it may have nodes at one place.
    """
    if (ids := _end_ids(roads)) is None:
        return courses
    number = ids.dictionary_encode().indices.to_numpy().astype(np.int64)
    points = np.empty((number.max() + 1, 2))
    points[number] = np.vstack([ends[0::2], ends[1::2]])
    tail, head = np.split(number, 2)
    return courses._replace(points=points, tail=tail, head=head, row=np.arange(len(tail)))


def _between_nodes(roads: RoadTable, ids: Any, nodes: Table | None) -> Courses:
    """Return a segment for each row between the nodes of `_end_ids`. Only a table of `nodes` gives them coordinates."""
    table = roads.table
    names = pc.unique(ids)
    points = None
    in_degrees = None
    if nodes is not None:
        names, points, in_degrees = _read_nodes(nodes, roads.keys)
    number = pc.index_in(ids, names)
    if number.null_count:
        assert nodes is not None
        at = pc.index(number.is_null(), True).as_py()
        raise InputError(
            f"{table.source}, {table.row_name(at % len(table))}: node {ids[at].as_py()!r} is not in {nodes.source}; "
            "add it there"
        )
    tail, head = np.split(number.to_numpy().astype(np.int64), 2)
    rows = np.arange(len(tail))
    if points is None:
        return Courses(np.full((len(names), 2), np.nan), tail, head, rows, in_degrees=False, node_ids=names.to_pylist())
    return Courses(points, tail, head, rows, in_degrees)


def _read_nodes(nodes: Table, keys: RoadKeys) -> tuple[Any, Floats, bool | None]:
    """Return the nodes' IDs as Arrow text, their points [nodes, 2], and True if those are known to be degrees."""
    names = list(nodes.columns)
    id_columns = [name for word in _NODE_IDS for name in names if plain(name) == word]
    axes = _coordinate_columns(names)
    if not id_columns or (nodes.geometry is None and not axes):
        raise InputError(
            f"{nodes.source}: cannot tell the nodes' IDs and coordinates: it has {listing(names, 20)}; "
            "call them id, lon and lat, or id, x and y"
        )
    ids = pa.chunked_array([nodes.ids(id_columns[0])]).combine_chunks()
    if nodes.geometry is not None:
        return ids, nodes.geometry, nodes.geographic or None
    assert axes is not None
    columns, in_degrees = axes
    return ids, _coordinates(RoadTable(nodes, keys), columns, in_degrees), in_degrees


def _coordinate_columns(names: list[str]) -> tuple[list[str], bool | None] | None:
    """Return the two names that are of coordinates and True if they mean degrees, or None if no pair is clear."""
    for vocabularies, in_degrees in _AXES:
        across, up = (called(names, vocabulary) for vocabulary in vocabularies)
        if len(across) == len(up) == 1:
            return across + up, in_degrees
    return None


def _wkt_shapes(roads: RoadTable) -> Shapes | None:
    """Return the lines in the first unused column that holds them as well-known text (WKT), or None if none does."""
    table = roads.table
    for name in roads.unused:
        if match := next(filter(None, map(_WKT_LINE.match, table.sample(name))), None):
            texts = as_text(table.columns[roads.claim("the lines", name, "it is WKT")]).to_pylist()
            srid = None
            if match[1]:
                srid = int(match[1])
            series = maps.parsed_wkt(texts, srid, table.source)
            return Shapes(series, series.crs)
    return None


def _from_lines(table: Table, shapes: Shapes) -> Courses:
    """Return the courses of a table that has a line or a multi-line in each row."""
    if maps.is_in_degrees(shapes):
        vertices, start, row = _geojson_lines(table, shapes.items)
        # GeoJSON is degrees by definition, but programs also write planar lines to it.
        could_be_degrees = bool((np.abs(vertices) <= [360, 90]).all())
        courses = _from_vertices(vertices, start, row, could_be_degrees or None)
    else:
        courses = _from_geoseries(table, maps.as_series(shapes, table.source).reset_index(drop=True))
    if not (is_finite := np.isfinite(courses.points.sum(axis=1))).all():
        row = courses.row[(is_finite[courses.tail] & is_finite[courses.head]).argmin()]
        raise InputError(f"{table.source}, {table.row_name(row)}: its line is no place on a map; export it again")
    return courses._replace(is_drawn=True)


def _from_geoseries(table: Table, series: Any) -> Courses:
    """Return the courses of a GeoSeries of lines. They are in degrees if its reference system is one of the earth."""
    is_line = series.geom_type.isin(["LineString", "MultiLineString"]) & ~series.is_empty
    if not is_line.all():
        raise _not_a_line(table, int(is_line.argmin()), series.geom_type[is_line.argmin()])
    crs = ""
    in_degrees = None
    if series.crs is not None and not series.crs.is_engineering:
        if series.crs.is_projected:
            crs = series.crs.to_wkt()
        series = series.to_crs(4326)
        in_degrees = True
    parts = series.explode(index_parts=False)
    start = np.append(0, parts.count_coordinates().cumsum())
    courses = _from_vertices(parts.get_coordinates().to_numpy(), start, parts.index.to_numpy(), in_degrees)
    return courses._replace(crs=crs)


def _geojson_lines(table: Table, shapes: list[Any]) -> tuple[Floats, Ints, Ints]:
    """Return the vertices [vertices, 2] of GeoJSON shapes, the lines' starts [lines + 1] in them, and their rows."""
    vertices: list[tuple[float, float]] = []
    start = [0]
    rows = []
    for row, shape in enumerate(shapes):
        if not shape:
            raise _not_a_line(table, row, None)
        kind = shape["type"]
        if kind not in ("LineString", "MultiLineString") or not shape.get("coordinates"):
            raise _not_a_line(table, row, kind)
        lines = shape["coordinates"]
        if kind == "LineString":
            lines = [lines]
        try:
            for line in lines:
                vertices += [(float(vertex[0]), float(vertex[1])) for vertex in line]
                start.append(len(vertices))
                rows.append(row)
        except (TypeError, ValueError, IndexError, KeyError):
            raise InputError(f"{table.source}, {table.row_name(row)}: its line is damaged; export it again") from None
    return np.array(vertices).reshape(-1, 2), np.array(start), np.array(rows)


def _not_a_line(table: Table, row: int, kind: object) -> InputError:
    """Return the error for a row whose geometry is missing, empty or of another `kind` than a line."""
    what = "has no line"
    if isinstance(kind, str) and "Line" not in kind:
        what = f"is a {kind}, not a line"
    return InputError(f"{table.source}, {table.row_name(row)}: it {what}; delete it, or give a layer of roads alone")


def _from_vertices(vertices: Floats, start: Ints, row: Ints, in_degrees: bool | None) -> Courses:
    """Return the courses of lines, which meet wherever they share a vertex.

    start[lines + 1] says where each line begins in vertices[vertices, 2], and row[lines] is its row of the table.
    """
    rounded = np.round(vertices, _DECIMALS)
    _, first_vertex, node = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_index=True, return_inverse=True)
    first, line = segments_of_lines(start)
    return Courses(vertices[first_vertex], node[first], node[first + 1], row[line], in_degrees)
