"""sites.csv, assignments.csv, their GeoJSON twins, and alternatives.csv."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation, Columns
from gpuge.reporting.stand_ins import find_stand_ins
from gpuge.result import Alternative, Result, Run
from gpuge.storage.files import atomic, spreadsheet_text

_TEXTS = ("site", "demand", "name", "stand_in")


def write_tables(allocation: Allocation, folder: Path, thorough: bool = False) -> None:
    """Only if `thorough` does a large problem get its stand-ins."""
    problem, stand_ins = allocation.problem, {}
    if not problem.capacities:  # With them, a swap's cost would take a search of its own.
        stand_ins = find_stand_ins(problem, allocation.medians, allocation.nearest, allocation.distances, thorough)
    for name, columns, places, rows in (
        ("sites", allocation.sites(), problem.sites, allocation.medians),
        ("assignments", allocation.assignments(), problem.demand, allocation.trips.demand),
    ):
        if problem.roads:
            columns["unit"] = [problem.unit] * len(rows)
        if places.points is not None and places.geographic:
            _write_geojson(folder / f"{name}.geojson", columns, places.points[rows], problem.credit)
        if places.points is not None and name == "sites":
            axes = ("lon", "lat") if places.geographic else ("x", "y")
            columns |= dict(zip(axes, places.points[rows].T.tolist(), strict=True))
        _write_csv(folder / f"{name}.csv", columns | stand_ins if name == "sites" else columns)


def write_alternatives(problem: Problem, result: Result, folder: Path) -> None:
    """A row for each site of each answer. The chosen answer is number 0."""
    if not result.alternatives:
        return (folder / "alternatives.csv").unlink(missing_ok=True)  # An earlier job's would pass for this one's.
    chosen, names = set(result.sites), ("alternative", "objective", "extra_cost", "mean_distance", "site", "chosen")
    answers: list[Run | Alternative] = [result.best, *result.alternatives]
    rows: list[tuple[Any, ...]] = []
    for number, own in enumerate(answers):
        mean = own.mean_distance if own.mean_distance < np.inf else None
        figures = number, own.objective, own.objective - result.objective, mean
        rows += [(*figures, site, "yes" if site in chosen else "no") for site in own.sites]
    columns: Columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    _write_csv(folder / "alternatives.csv", columns | ({"unit": [problem.unit] * len(rows)} if problem.roads else {}))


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
