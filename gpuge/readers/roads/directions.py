"""Which ways each row of a planner's own network may be travelled."""

import numpy as np

from gpuge.arrays import Flags
from gpuge.errors import InputError
from gpuge.readers.roads.columns import RoadTable
from gpuge.readers.roads.courses import Courses
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import as_text, encoded

ALL = "all"  # As the value of `problem.road_columns.oneway`: every row is one way.
_FORWARD = (True, False)
_BACKWARD = (False, True)
_BOTH = (True, True)
_CLOSED = (False, False)
_VALUES = {
    **dict.fromkeys(("yes", "y", "true", "1", "ft", "forward", "oneway", "one way", "one-way"), _FORWARD),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), _BACKWARD),
    **dict.fromkeys(("no", "n", "false", "0", "", "b", "both", "twoway", "two way", "two-way"), _BOTH),
    **dict.fromkeys(("nan", "na", "null", "none", "alternating"), _BOTH),
    **dict.fromkeys(("reversible", "closed"), _CLOSED),
}


def read_directions(roads: RoadTable, courses: Courses) -> tuple[Flags, Flags]:
    """[rows]: whether each is open along its course, and against it."""
    table = roads.table
    given = roads.keys.road_columns.oneway
    name = None if given == ALL else roads.column("oneway")
    if name is None:
        is_one_way = given == ALL or (given != NONE and _lists_each_direction(roads, courses))
        return np.ones(len(table), np.bool_), np.full(len(table), not is_one_way)
    texts, index = encoded(as_text(table.columns[name]))
    cells = [text.lower().removesuffix(".0") for text in texts.to_pylist()]
    meanings = _VALUES.copy()
    if {"ft", "tf"} & {*cells}:  # ArcGIS's, where N is no travel.
        meanings["n"] = _CLOSED
    if {"b", "ft", "tf"} & {*cells}:  # Geofabrik's and HERE's. Without a B they could be true and false.
        meanings |= {"f": _FORWARD, "t": _BACKWARD}
    for number, cell in enumerate(cells):
        if cell not in meanings:
            raise InputError(
                f"{table.place(int(np.argmax(np.asarray(index) == number)), name)}: cannot tell which way "
                f"{texts[number].as_py()[:40]!r} means; write yes, no or -1, or set problem.road_columns.oneway={NONE}"
            )
    forward, backward = np.array([meanings[cell] for cell in cells])[np.asarray(index)].T
    return forward, backward


def _lists_each_direction(roads: RoadTable, courses: Courses) -> bool:
    """A table that lists most roads both ways means the others to be one way."""
    nodes = len(courses.points)
    is_road = courses.tail != courses.head
    tail = courses.tail[is_road]
    head = courses.head[is_road]
    paired = np.count_nonzero(np.isin(tail * nodes + head, head * nodes + tail))
    found = roads.table.found
    key = "problem.road_columns.oneway"
    if 2 * paired > len(tail):
        found.notes.append(f"most roads are listed both ways, so each row is one direction; {key}={NONE} undoes that")
    elif paired:
        found.warn(f"every road is taken as two-way, though some are listed both ways; if not, set {key}={ALL}")
    else:
        found.notes.append("it has no one-way column, so every road is two-way")
    return bool(2 * paired > len(tail))
