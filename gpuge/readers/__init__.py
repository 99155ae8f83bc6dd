"""Reads files into a `Problem`. Each source is a small dataclass whose fields are the `problem.*` keys.

A *key* is such a setting. A table goes by the key that gives it: `costs`, `demand` or `sites`. A *place* is a demand
point or a site. A column's *role* is what it is taken for, such as the ID or the weight, and its *evidence* is the
reason. The problem's `Reading` reports both to the user.

Benchmark formats are read directly. Users' tables go through points.py or matrix.py, which infer what the keys leave
open, and in doubt raise a `Question`. settling.py runs those two, and deals with the questions.
"""

import os
import re
import warnings
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from gpuge.errors import InputError, InputWarning, require_choice, suggest
from gpuge.goals import Median, checked_goal
from gpuge.goals.goal import Goal
from gpuge.problem import Constraints, Problem
from gpuge.problem.problem import is_table
from gpuge.problem.reading import Reading
from gpuge.readers.geonames import GeoNames
from gpuge.readers.orlib import OrLibrary
from gpuge.readers.road_keys import require_road_keys
from gpuge.readers.sources import Columns, Headers, Matrix, Points, RoadColumns, RoadKeys, RoadUnits, short_name
from gpuge.readers.text import numbered_lines, required_p
from gpuge.readers.tsplib import Tsplib
from gpuge.readers.uniform import Uniform

Source = Uniform | OrLibrary | Tsplib | Points | Matrix | GeoNames
SOURCES: dict[str, type[Any]] = {
    "uniform": Uniform,
    "orlib": OrLibrary,
    "tsplib": Tsplib,
    "points": Points,
    "matrix": Matrix,
    "places": GeoNames,
}
_GROUPS = {"columns": Columns, "header": Headers, "road_columns": RoadColumns, "road_units": RoadUnits}
_ONLY_FOR_COSTS = {"demand", "layout", "rows", "no_route", "same_places", "mirror", "clock"}


def read_source(
    source: Source, p: int | None, parsed: dict[Any, Any] | None = None, solving: bool = True, goal: Goal | None = None
) -> Problem:
    """Return the problem that a source describes, under the given goal.

    With `p=None` the source's p is taken, where it has one. No p is needed for a goal that takes none, such as
    `Fewest`, nor for a problem that is not meant for `solving`. `parsed` holds any tables that have already been
    parsed.
    """
    if goal is None:
        goal = Median()
    else:
        goal = checked_goal(goal)
    if not goal.takes_p:
        if isinstance(source, Points | Matrix):
            p = None
        else:
            p = 1
        solving = False
    if not isinstance(source, RoadKeys):
        return _read(source, p, parsed, solving, goal).under(None, goal)
    require_road_keys(source)
    problem = _read(source, p, parsed, solving, goal)
    if source.roads is not None:
        from gpuge.readers.roads import on_roads

        problem = on_roads(problem, source, goal)
    if source.save_costs is not None:
        from gpuge.storage.cost_file import save_costs

        note = save_costs(problem, Path(source.save_costs))
        reading = (problem.reading or Reading(notes=problem.notes)).extended(notes=[note])
        problem = problem.changed(reading=reading, notes=reading.lines())
    return problem.under(None, goal)


def _read(source: Source, p: int | None, parsed: dict[Any, Any] | None, solving: bool, goal: Goal) -> Problem:
    """Return the problem as its format's reader gives it, before any roads are applied."""
    if not isinstance(source, Points | Matrix):
        if p is None and not solving and isinstance(source, Tsplib | GeoNames):
            p = 1
        return source.read(p)
    if solving and isinstance(source, Points):
        p = required_p(p, short_name(source.demand))
    elif solving and isinstance(source, Matrix):
        p = required_p(p, short_name(source.costs))
    # The table readers load PyArrow, which other jobs need not wait for.
    from gpuge.readers.settling import Settler

    if isinstance(source, Points):
        from gpuge.readers.points import checked_points_source, read_points

        return Settler(partial(read_points, p=p), checked_points_source(source), parsed or {}).problem()
    from gpuge.readers.matrix import checked_matrix_source, read_matrix

    return Settler(partial(read_matrix, p=p, goal=goal), checked_matrix_source(source), parsed or {}).problem()


def read(
    source: Any = None,
    *,
    p: int | None = None,
    format: str | None = None,
    constraints: Constraints | None = None,
    goal: Goal | None = None,
    **keys: Any,
) -> Problem:
    """Read a path, data frame or array. Further keywords are the `problem.*` keys of its `format`.

    The format is a value of `problem=`. Left out, it is told from the source: a table with coordinates is
    `points`, and any other table or array is a `matrix`.
    """
    for group, schema in _GROUPS.items():
        if isinstance(keys.get(group), dict):
            keys[group] = _build(schema, group, keys[group])
        elif not isinstance(keys.get(group, schema()), schema):
            raise InputError(f"{group} is {keys[group]!r}; give a dict, such as {{{fields(schema)[0].name!r}: ...}}")
    parsed: dict[Any, Any] = {}
    format = format or _evident_format(source, keys)
    if format is None:
        from gpuge.readers.kinds import holds_points

        if holds_points(source, keys, parsed):
            format = "points"
        else:
            format = "matrix"
    require_choice("format", format, SOURCES)
    if source is not None:
        first = next(field for field in fields(SOURCES[format]) if not field.kw_only)
        if isinstance(source, os.PathLike):
            source = os.fspath(source)
        keys[first.name] = source
    problem = read_source(_build(SOURCES[format], f"format {format}", keys), p, parsed, goal=goal).under(constraints)
    if problem.reading:
        for warning in problem.reading.warnings:
            warnings.warn(warning, InputWarning, stacklevel=2)
    return problem


def _build(schema: type[Any], what: str, keys: dict[str, Any]) -> Any:
    """Return the dataclass `schema` filled from `keys`. An error about an unknown or missing key calls it `what`."""
    known = [field.name for field in sorted(fields(schema), key=lambda field: bool(field.kw_only))]
    if unknown := sorted(keys.keys() - known):
        raise InputError(f"{what} has no key {unknown[0]}; {suggest(unknown[0], known)}")
    try:
        return schema(**keys)
    except TypeError:
        raise InputError(f"{what} needs {known[0]}; give it as the first argument") from None


def _evident_format(source: Any, keys: dict[str, Any]) -> str | None:
    """Return the format that the source and keys show, or None for a table whose columns must be seen first."""
    if source is None:
        if "costs" in keys:
            return "matrix"
        if "country" in keys:
            return "places"
        return "points"
    suffix = None
    if isinstance(source, str | os.PathLike):
        suffix = Path(source).suffix.lower()
    header = keys.get("header") or Headers()
    if keys.keys() & {field.name for field in fields(RoadKeys)}:
        return "points"
    if not is_table(source) or suffix == ".npy" or keys.keys() & _ONLY_FOR_COSTS or header.costs is not None:
        return "matrix"
    if keys.keys() & {"metric", "angles"} or header.demand is not None:
        return "points"
    if suffix in (".tsp", ".atsp"):
        return "tsplib"
    if suffix in (".txt", "") and all(re.fullmatch(r"\d+(\s+\d+)+", line) for _, line in numbered_lines(source)[:1]):
        return "orlib"
    return None
