"""A solution's tables of sites and of assignments, written as CSV and GeoJSON, and alternatives.csv."""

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
from gpuge.reporting.wording import axis_names
from gpuge.storage.files import atomic, spreadsheet_text

# These columns hold text from the input, which a spreadsheet must not take for a formula.
_TEXT_COLUMNS = ("site", "demand", "name", "stand_in")
_OUTPUT_FILES = (
    "sites.csv",
    "sites.geojson",
    "assignments.csv",
    "assignments.geojson",
    "alternatives.csv",
    "result.xlsx",
)


@dataclass(frozen=True)
class ResultTable:
    """A table with a row for each median, or for each trip of the demand."""

    name: str  # The name of its files and of its sheet in the workbook.
    columns: Columns
    points: Floats | None  # [rows, 2]
    geographic: bool
    credit: str
    replacements: Columns = field(default_factory=dict)

    def all_columns(self) -> Columns:
        """Return the columns, followed by any coordinates and any columns about replacements."""
        coordinates: Columns = {}
        if self.points is not None:
            coordinates = dict(zip(axis_names(self.geographic), self.points.T.tolist(), strict=True))
        return self.columns | coordinates | self.replacements


def site_table(allocation: Allocation, thorough: bool) -> ResultTable:
    """Return the table of medians. For a large problem it names their replacements only if `thorough` is true."""
    problem = allocation.problem
    medians = allocation.medians
    table = _table("sites", allocation.sites(), problem, problem.sites, medians)
    if problem.capacities:  # With them, finding a swap's cost would take another search.
        return table
    replacements = find_replacements(problem, medians, allocation.nearest, allocation.distances, thorough)
    return replace(table, replacements=replacements)


def assignment_table(allocation: Allocation) -> ResultTable:
    """Return the table with a row for each demand point, or for each share of one that is split."""
    problem = allocation.problem
    return _table("assignments", allocation.assignments(), problem, problem.demand, allocation.trips.demand)


def _table(name: str, columns: Columns, problem: Problem, places: Places, rows: Ints) -> ResultTable:
    points = None if places.points is None else places.points[rows]
    return ResultTable(name, columns | _unit_column(problem, len(rows)), points, places.geographic, problem.credit)


def _unit_column(problem: Problem, rows: int) -> Columns:
    """Return a column that names the unit of the distances for a problem on roads, and no column for any other."""
    if problem.roads:
        return {"unit": [problem.unit] * rows}
    return {}


def require_inputs_safe(problem: Problem, folder: Path) -> None:
    """Raise an InputError if saving to the folder would overwrite an input, as candidates are often in a sites.csv."""
    if not problem.reading:
        return
    for table in problem.reading.tables:
        path = Path(table.source).expanduser()
        if path.name in _OUTPUT_FILES and path.parent.resolve() == folder.resolve():
            raise InputError(f"{table.source} would be overwritten by the answer's {path.name}; choose another folder")


def write_table(table: ResultTable, folder: Path) -> None:
    """Write the table as CSV, and as GeoJSON too if it has longitudes and latitudes."""
    if table.points is not None and table.geographic:
        _write_geojson(folder / f"{table.name}.geojson", table.columns, table.points, table.credit)
    columns = table.columns
    if table.name == "sites":
        columns = table.all_columns()
    _write_csv(folder / f"{table.name}.csv", columns)


def write_alternatives(problem: Problem, result: Outcome, folder: Path) -> None:
    """Write alternatives.csv, with a row for each site of each solution. The chosen solution is number 0."""
    path = folder / "alternatives.csv"
    if not result.alternatives:
        path.unlink(missing_ok=True)  # An earlier job's file would pass for this one's.
        return
    chosen = set(result.sites)
    names = ("alternative", "objective", "extra_cost", "mean_distance", "site", "chosen")
    solutions: list[Run | Alternative] = [result.best, *result.alternatives]
    rows: list[tuple[Any, ...]] = []
    for number, solution in enumerate(solutions):
        mean = None
        if solution.mean_distance < np.inf:
            mean = solution.mean_distance
        figures = number, solution.objective, solution.objective - result.objective, mean
        rows += [(*figures, site, "yes" if site in chosen else "no") for site in solution.sites]
    columns: Columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    _write_csv(path, columns | _unit_column(problem, len(rows)))


def _write_csv(path: Path, columns: Columns) -> None:
    """Write the columns so that a spreadsheet opens them safely and reads their text as it is."""
    cells = []
    for name, values in columns.items():
        if name in _TEXT_COLUMNS:
            cells.append([spreadsheet_text(text or "") for text in values])
        else:
            cells.append(values)
    buffer = io.StringIO()
    csv.writer(buffer).writerows([list(columns), *zip(*cells, strict=True)])
    text = buffer.getvalue()
    encoding = "ascii"
    if not text.isascii():
        encoding = "utf-8-sig"  # Without the byte-order mark Excel misreads names beyond ASCII.
    with atomic(path, encoding=encoding) as file:
        file.write(text)


def _write_geojson(path: Path, columns: Columns, points: Floats, credit: str) -> None:
    """Write a feature for each of points[rows, 2], with that row of the columns as its properties."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon - 360 * (lon > 180), lat]},
            "properties": dict(zip(columns, values, strict=True)),
        }
        for (lon, lat), *values in zip(points.tolist(), *columns.values(), strict=True)
    ]
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if credit:
        collection["attribution"] = credit
    collection["features"] = features
    with atomic(path) as file:
        file.write(json.dumps(collection, ensure_ascii=False))
