"""Files to a `Problem`. Each source is a small dataclass whose fields are the `problem.*` keys."""

import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from gpuge.errors import InputError, require_choice, suggest
from gpuge.problem import Constraints, Problem
from gpuge.problem.model import is_table
from gpuge.readers.geonames import GeoNames
from gpuge.readers.orlib import OrLibrary
from gpuge.readers.sources import Matrix, Opened, Points, short_name
from gpuge.readers.text import numbered_lines, required_p
from gpuge.readers.tsplib import Tsplib
from gpuge.readers.uniform import Uniform
from gpuge.readers.vocabulary import Columns

Source = Uniform | OrLibrary | Tsplib | Points | Matrix | GeoNames
SOURCES: dict[str, type[Any]] = {
    "uniform": Uniform,
    "orlib": OrLibrary,
    "tsplib": Tsplib,
    "points": Points,
    "matrix": Matrix,
    "places": GeoNames,
}


def read_source(source: Source, p: int | None) -> Problem:
    """`p=None` takes the source's own, where it has one."""
    # The table readers load PyArrow, which other jobs need not wait for.
    if isinstance(source, Points):
        from gpuge.readers.points import read_points

        return read_points(source, required_p(p, short_name(source.demand)))
    if isinstance(source, Matrix):
        from gpuge.readers.matrix import read_matrix

        return read_matrix(source, required_p(p, short_name(source.costs)))
    return source.read(p)


def read(
    source: Any = None,
    *,
    p: int | None = None,
    format: str | None = None,
    constraints: Constraints | None = None,
    **keys: Any,
) -> Problem:
    """Read a path, data frame or array. Further keywords are the `problem.*` keys of its `format`.

    The format is a value of `problem=`. Left out, it is told from the source: a table with coordinates is
    `points`, and any other table or array is a `matrix`.
    """
    if isinstance(keys.get("columns"), dict):
        keys["columns"] = _build(Columns, "columns", keys["columns"])
    format = format or _evident_format(source, keys)
    if format is None:
        format, source = _open_table(source, keys)
    require_choice("format", format, SOURCES)
    if source is not None:
        keys[fields(SOURCES[format])[0].name] = os.fspath(source) if isinstance(source, os.PathLike) else source
    return read_source(_build(SOURCES[format], f"format {format}", keys), p).under(constraints)


def _build(schema: type[Any], what: str, keys: dict[str, Any]) -> Any:
    known = [field.name for field in fields(schema)]
    if unknown := sorted(keys.keys() - known):
        raise InputError(f"{what} has no key {unknown[0]}; {suggest(unknown[0], known)}")
    try:
        return schema(**keys)
    except TypeError:
        raise InputError(f"{what} needs {known[0]}; give it as the first argument") from None


def _evident_format(source: Any, keys: dict[str, Any]) -> str | None:
    """None for a table, whose columns must be seen."""
    if source is None:
        return "matrix" if "costs" in keys else "places" if "country" in keys else "points"
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    if not is_table(source) or suffix == ".npy" or "demand" in keys:
        return "matrix"
    if suffix in (".tsp", ".atsp"):
        return "tsplib"
    if suffix in (".txt", "") and all(re.fullmatch(r"\d+(\s+\d+)+", line) for _, line in numbered_lines(source)[:1]):
        return "orlib"
    return None


def _open_table(source: Any, keys: dict[str, Any]) -> tuple[str, Any]:
    """Its format, and the table itself, so that it is parsed only once."""
    from gpuge.readers.roles import Roles
    from gpuge.readers.tables.load import load_table

    table = load_table(source, "demand", keys.get("encoding"), keys.get("decimal"))
    if Roles(table, keys.get("columns") or Columns(), "site_id").has_points():
        return "points", Opened(source, table)
    # A data frame is not parsed, and errors should call it the cost table.
    return "matrix", Opened(source, table) if isinstance(source, str | os.PathLike) else source
