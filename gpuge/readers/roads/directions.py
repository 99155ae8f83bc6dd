"""The directions in which each row of a planner's table of roads may be travelled."""

import numpy as np

from gpuge.arrays import Flags
from gpuge.errors import InputError
from gpuge.readers.roads.columns import RoadTable
from gpuge.readers.roads.courses import Courses
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import as_text, encoded

ALL = "all"  # This value of `problem.road_columns.oneway` makes every row one way.
# Each pair says whether a row is open along its course, and against it.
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
    """Return flags [rows] for whether each row is open along its course, and for whether it is open against it."""
    table = roads.table
    given = roads.keys.road_columns.oneway
    name = None
    if given != ALL:
        name = roads.column("oneway")
    if name is None:
        is_one_way = given == ALL or (given != NONE and _lists_each_direction(roads, courses))
        return np.ones(len(table), np.bool_), np.full(len(table), not is_one_way)
    texts, index = encoded(as_text(table.columns[name]))
    cells = [text.lower().removesuffix(".0") for text in texts.to_pylist()]
    meanings = _VALUES.copy()
    if {"ft", "tf"} & {*cells}:  # These are ArcGIS's codes, among which N means no travel.
        meanings["n"] = _CLOSED
    if {"b", "ft", "tf"} & {*cells}:  # Geofabrik and HERE write F and T, which alone could be false and true.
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
    """Return whether each row is one direction of a road, and tell the planner what was assumed.

    A table that lists most roads both ways means the others to be one way.
    """
    n_nodes = len(courses.points)
    is_road = courses.tail != courses.head
    tail = courses.tail[is_road]
    head = courses.head[is_road]
    paired = np.count_nonzero(np.isin(tail * n_nodes + head, head * n_nodes + tail))
    is_mostly_paired = bool(2 * paired > len(tail))
    found = roads.table.found
    key = "problem.road_columns.oneway"
    if is_mostly_paired:
        found.notes.append(f"most roads are listed both ways, so each row is one direction; {key}={NONE} undoes that")
    elif paired:
        found.warn(f"every road is taken as two-way, though some are listed both ways; if not, set {key}={ALL}")
    else:
        found.notes.append("it has no one-way column, so every road is two-way")
    return is_mostly_paired
