"""An answer's two tables; sites.csv, assignments.csv, their GeoJSON twins, and alternatives.csv."""

import csv
import io
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError
from gpuge.model.places import Places
from gpuge.outcome import Alternative, Outcome, Run
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation, Columns
from gpuge.reporting.replacements import find_replacements
from gpuge.storage.files import atomic, spreadsheet_text

_TEXTS = ("site", "demand", "name", "stand_in")
_FILES = ("sites.csv", "sites.geojson", "assignments.csv", "assignments.geojson", "alternatives.csv", "result.xlsx")


@dataclass(frozen=True)
class Table:
    name: str
    columns: Columns
    points: Floats | None  # [rows, 2]
    geographic: bool
    credit: str
    stand_ins: Columns = field(default_factory=dict)

    def whole(self) -> Columns:
        axes = ("lon", "lat") if self.geographic else ("x", "y")
        coordinates = {} if self.points is None else dict(zip(axes, self.points.T.tolist(), strict=True))
        return self.columns | coordinates | self.stand_ins


def site_table(allocation: Allocation, thorough: bool) -> Table:
    """Only if `thorough` does a large problem get its stand-ins."""
    problem = allocation.problem
    medians = allocation.medians
    table = _table("sites", allocation.sites(), problem, problem.sites, medians)
    if problem.capacities:  # With them, a swap's cost would take a search of its own.
        return table
    stand_ins = find_replacements(problem, medians, allocation.nearest, allocation.distances, thorough)
    return replace(table, stand_ins=stand_ins)


def assignment_table(allocation: Allocation) -> Table:
    problem = allocation.problem
    return _table("assignments", allocation.assignments(), problem, problem.demand, allocation.trips.demand)


def _table(name: str, columns: Columns, problem: Problem, places: Places, rows: Ints) -> Table:
    points = None if places.points is None else places.points[rows]
    return Table(name, columns | _unit(problem, len(rows)), points, places.geographic, problem.credit)


def _unit(problem: Problem, rows: int) -> Columns:
    if problem.roads:
        return {"unit": [problem.unit] * rows}
    return {}


def require_inputs_safe(problem: Problem, folder: Path) -> None:
    """A table of candidates is often called sites.csv too."""
    for table in problem.reading.tables if problem.reading else ():
        if (path := Path(table.source).expanduser()).name in _FILES and path.parent.resolve() == folder.resolve():
            raise InputError(f"{table.source} would be overwritten by the answer's {path.name}; choose another folder")


def write_table(table: Table, folder: Path) -> None:
    if table.points is not None and table.geographic:
        _write_geojson(folder / f"{table.name}.geojson", table.columns, table.points, table.credit)
    _write_csv(folder / f"{table.name}.csv", table.whole() if table.name == "sites" else table.columns)


def write_alternatives(problem: Problem, result: Outcome, folder: Path) -> None:
    """A row for each site of each answer. The chosen answer is number 0."""
    if not result.alternatives:
        return (folder / "alternatives.csv").unlink(missing_ok=True)  # An earlier job's would pass for this one's.
    chosen = set(result.sites)
    names = ("alternative", "objective", "extra_cost", "mean_distance", "site", "chosen")
    answers: list[Run | Alternative] = [result.best, *result.alternatives]
    rows: list[tuple[Any, ...]] = []
    for number, own in enumerate(answers):
        mean = own.mean_distance if own.mean_distance < np.inf else None
        figures = number, own.objective, own.objective - result.objective, mean
        rows += [(*figures, site, "yes" if site in chosen else "no") for site in own.sites]
    columns: Columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    _write_csv(folder / "alternatives.csv", columns | _unit(problem, len(rows)))


def _write_csv(path: Path, columns: Columns) -> None:
    cells = [
        [text and spreadsheet_text(text) for text in values] if name in _TEXTS else values
        for name, values in columns.items()
    ]
    buffer = io.StringIO()
    csv.writer(buffer).writerows([list(columns), *zip(*cells, strict=True)])
    text = buffer.getvalue()
    # Without the byte-order mark Excel misreads names beyond ASCII.
    with atomic(path, encoding="ascii" if text.isascii() else "utf-8-sig") as file:
        file.write(text)


def _write_geojson(path: Path, columns: Columns, points: Floats, credit: str) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon - 360 * (lon > 180), lat]},
            "properties": dict(zip(columns, values, strict=True)),
        }
        for (lon, lat), *values in zip(points.tolist(), *columns.values(), strict=True)
    ]
    about = {"attribution": credit} if credit else {}
    with atomic(path) as file:
        file.write(json.dumps({"type": "FeatureCollection", **about, "features": features}, ensure_ascii=False))
