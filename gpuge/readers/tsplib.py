"""Reads Reinelt's TSPLIB files. Every point is a demand point of weight 1 and a candidate site."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError, require_choice
from gpuge.problem import Problem
from gpuge.readers.text import numbered_lines, parse_number, parse_whole, required_p
from gpuge.system.memory import require_memory

# Each planar EDGE_WEIGHT_TYPE has a metric, and a rounding that TSPLIB prescribes.
_PLANAR = {
    "EUC_2D": ("euclidean", "nearest"),
    "CEIL_2D": ("euclidean", "ceil"),
    "MAN_2D": ("manhattan", "nearest"),
    "ATT": ("att", "ceil"),
}
# Each format fills a triangle row by row, from some diagonal. A symmetric matrix's upper columns are its lower rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "FIXED_EDGES_SECTION")
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*(?::\s*(.*))?")
_TSPLIB_PI = 3.141592
_TSPLIB_EARTH_RADIUS = 6378.388  # It is in kilometres.
_TRUNCATED = "download the file again if it is truncated, or correct DIMENSION"


@dataclass(frozen=True)
class Tsplib:
    """A TSPLIB file. `rounding` is `tsplib` (the format's rule), `floor` (as in the p-median literature) or `none`."""

    path: str
    rounding: str = "tsplib"

    def read(self, p: int | None) -> Problem:
        require_choice("problem.rounding", self.rounding, ("tsplib", "floor", "none"))
        return replace(self._problem(_File(self.path), required_p(p, self.path)), name=Path(self.path).name)

    def _problem(self, file: "_File", p: int) -> Problem:
        """Return a problem on points if the metric is planar, and otherwise one on a matrix of costs."""
        kind = file.choice("EDGE_WEIGHT_TYPE", [*_PLANAR, "GEO", "EXPLICIT"])
        ids = None
        points = None
        if kind != "EXPLICIT":
            ids, points = file.nodes()
        if points is not None and kind in _PLANAR:
            metric, rounding = _PLANAR[kind]
            if self.rounding != "tsplib":
                rounding = self.rounding
            return Problem.from_points(points, p=p, metric=metric, rounding=rounding, demand_ids=ids)
        require_memory(40 * file.size**2, f"{self.path}: the matrix of {file.size:,} points")
        if points is None:
            costs = file.matrix()
        else:
            costs = _geographic(points)
        if kind == "GEO" and self.rounding == "tsplib":
            costs = np.floor(costs + 1)
        # A tour never uses the diagonal, so files put anything there. A site serves its own point for nothing.
        np.fill_diagonal(costs, 0)
        if self.rounding == "floor":
            costs = np.floor(costs)
        return Problem.from_matrix(costs, p, site_ids=ids, demand_ids=ids)


def _geographic(points: Floats) -> Floats:
    """Return the kilometres[n, n] between points[n, 2] given as degrees.minutes, by TSPLIB's GEO formula."""
    degrees = np.trunc(points)
    lat, lon = (_TSPLIB_PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(lon[:, None] - lon)
    cosine = 0.5 * ((1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(lat[:, None] + lat))
    return _TSPLIB_EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))


class _File:
    """A file split into its `KEY : value` lines and its sections. Each line keeps its place, as messages name it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._values: dict[str, tuple[str, str]] = {}
        self._sections: dict[str, list[tuple[str, list[str]]]] = {}
        section = None
        ended = False
        for number, line in numbered_lines(path):
            place = f"{path}, line {number}"
            keyword = _KEYWORD.fullmatch(line)
            key = ""
            if keyword:
                key = keyword[1].upper()
            if ended and key != "EOF":
                raise InputError(f"{place}: there is text after EOF; keep one problem in a file")
            if key == "EOF":
                ended = True
            elif key.endswith("_SECTION"):
                if key not in _SECTIONS:
                    raise InputError(f"{place}: gpuge does not read a {key}; remove it")
                section = self._sections.setdefault(key, [])
                if keyword and keyword[2]:
                    section.append((place, keyword[2].split()))
            elif keyword and keyword[2] is not None:
                _, first_value = self._values.setdefault(key, (place, keyword[2]))
                if key != "COMMENT" and first_value != keyword[2]:
                    raise InputError(f"{place}: {key} is given twice; keep one")
            elif section is None:
                raise InputError(f"{place}: found {line[:40]!r}; a TSPLIB file has `KEY : value` here")
            else:
                section.append((place, line.split()))
        place, size = self._value("DIMENSION")
        self.size = parse_whole(size, place, "DIMENSION", 1)

    def _value(self, key: str) -> tuple[str, str]:
        """Return the place and the value of a `KEY : value` line, which must exist."""
        if key not in self._values:
            raise InputError(f"{self._path}: there is no {key} line; add `{key} : ...` to the header")
        return self._values[key]

    def _section(self, key: str) -> list[tuple[str, list[str]]]:
        """Return the place and the words of each line of a section, which must exist."""
        if not self._sections.get(key):
            raise InputError(f"{self._path}: the {key} is missing or empty; download the file again")
        return self._sections[key]

    def choice(self, key: str, known: list[str]) -> str:
        """Return the value of a key in upper case. It must be one of those `known`."""
        place, value = self._value(key)
        require_choice(f"{place}: {key}", value.upper(), known)
        return value.upper()

    def nodes(self) -> tuple[list[str], Floats]:
        """Return the nodes' numbers, as they are written, and their coordinates[nodes, 2]."""
        points: dict[str, list[float]] = {}
        for place, words in self._section("NODE_COORD_SECTION"):
            if len(words) != 3:
                raise InputError(f"{place}: found {' '.join(words)[:40]!r}; write `number x y`")
            parse_whole(words[0], place, "the node's number", 0)
            if words[0] in points:
                raise InputError(f"{place}: node {words[0]} is listed twice; give each its own number")
            points[words[0]] = [parse_number(word, place, "a coordinate") for word in words[1:]]
        if len(points) != self.size:
            raise InputError(f"{place}: there are {len(points)} nodes but DIMENSION is {self.size}; {_TRUNCATED}")
        return list(points), np.array(list(points.values()))

    def matrix(self) -> Floats:
        """Return the costs[nodes, nodes] that the file lists, in full or as a triangle of a symmetric matrix."""
        form = self.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        size = self.size
        lines = self._section("EDGE_WEIGHT_SECTION")
        values = np.fromiter(
            (parse_number(word, place, "a cost", 0) for place, words in lines for word in words), np.float64
        )
        if form == "FULL_MATRIX":
            needed = size**2
        elif "DIAG" in form:
            needed = size * (size + 1) // 2
        else:
            needed = size * (size - 1) // 2
        if len(values) != needed:
            place, _ = lines[-1]
            raise InputError(
                f"{place}: there are {len(values)} costs but a {form} of DIMENSION {size} has {needed}; {_TRUNCATED}"
            )
        if form == "FULL_MATRIX":
            return values.reshape(size, size)
        indices, offset = _TRIANGLES[form]
        rows, columns = indices(size, offset)
        costs = np.zeros((size, size))
        costs[rows, columns] = values
        costs[columns, rows] = values
        return costs
