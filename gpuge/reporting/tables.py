"""Who is served by which site: sites.csv, assignments.csv and their GeoJSON twins."""

import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.problem import Problem
from gpuge.problem.places import Places
from gpuge.problem.rules import OPEN
from gpuge.reporting.stand_ins import find_stand_ins
from gpuge.result import Alternative, Result, Run
from gpuge.storage.files import atomic, spreadsheet_text

Columns = dict[str, list[Any]]
_TEXTS = ("site", "demand", "name", "stand_in")


@dataclass(frozen=True)
class Allocation:
    problem: Problem
    medians: Ints  # [p]
    nearest: Ints  # [demand]: a place in `medians`.
    distances: Floats  # [demand]; inf for a point that has no route.

    @classmethod
    def of(cls, problem: Problem, medians: Ints) -> "Allocation":
        return cls(problem, medians, *problem.assign(medians))

    def sites(self) -> Columns:
        """Mean and longest distance are over the demand of positive weight; None for a site that serves none."""
        counted, p = self.problem.weights > 0, len(self.medians)
        nearest, weights, distances = self.nearest[counted], self.problem.weights[counted], self.distances[counted]
        served, longest = np.bincount(nearest, weights, p), np.full(p, np.nan)
        np.fmax.at(longest, nearest, distances)
        mean = np.bincount(nearest, weights * distances, p) / np.where(served > 0, served, np.nan)
        existing = self.problem.rules.status[self.medians] == OPEN
        marks = {"existing": np.where(existing, "yes", "no").tolist()} if existing.any() else {}
        return (
            _identity("site", self.problem.sites, self.medians)
            | marks
            | {
                "demand_served": served.tolist(),
                "points_served": np.bincount(self.nearest[self.distances < np.inf], minlength=p).tolist(),
                "mean_distance": _finite(mean),
                "longest_distance": _finite(longest),
            }
        )

    def assignments(self) -> Columns:
        ids, distances = [self.problem.sites.id(site) for site in self.medians.tolist()], _finite(self.distances)
        served = zip(self.nearest.tolist(), distances, strict=True)
        return _identity("demand", self.problem.demand, np.arange(self.problem.n_demand)) | {
            "site": [None if distance is None else ids[place] for place, distance in served],
            "distance": distances,
            "weight": self.problem.weights.tolist(),
        }


def _finite(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]


def _identity(title: str, places: Places, rows: Ints) -> Columns:
    columns = {title: [str(row + 1) for row in rows.tolist()]} if places.ids is None else {}
    for name, texts in (title, places.ids), ("name", places.names):
        if texts is not None:
            columns[name] = np.array(list(texts), object)[rows].tolist()
    return columns


def write_tables(allocation: Allocation, folder: Path, thorough: bool = False) -> None:
    """Only if `thorough` does a large problem get its stand-ins."""
    problem = allocation.problem
    stand_ins = find_stand_ins(problem, allocation.medians, allocation.nearest, allocation.distances, thorough)
    for name, columns, places, rows in (
        ("sites", allocation.sites(), problem.sites, allocation.medians),
        ("assignments", allocation.assignments(), problem.demand, slice(None)),
    ):
        if places.points is not None and places.geographic:
            _write_geojson(folder / f"{name}.geojson", columns, places.points[rows])
        if places.points is not None and name == "sites":
            axes = ("lon", "lat") if places.geographic else ("x", "y")
            columns |= dict(zip(axes, places.points[rows].T.tolist(), strict=True))
        _write_csv(folder / f"{name}.csv", columns | stand_ins if name == "sites" else columns)


def write_alternatives(result: Result, folder: Path) -> None:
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
    _write_csv(folder / "alternatives.csv", dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)))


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


def _write_geojson(path: Path, columns: Columns, points: Floats) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon - 360 * (lon > 180), lat]},
            "properties": dict(zip(columns, values, strict=True)),
        }
        for (lon, lat), *values in zip(points.tolist(), *columns.values(), strict=True)
    ]
    with atomic(path) as file:
        file.write(json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False))
