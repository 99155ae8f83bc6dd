"""All that a map shows: the places and the roads once, and a layer for each set of sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model.places import Places
from gpuge.model.rules import CLOSED
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.axes import round_ticks, widened
from gpuge.reporting.map.colours import DISTANCE_COLOURS
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.map.layer import MapLayer, Sheet, coverage_limit, labels, make_layer, rounded_for_display
from gpuge.reporting.map.streets import background
from gpuge.reporting.summary import warning_rows

# Of more places than these, a map shows a sample. They would only cover each other.
_MOST_POINTS = 250_000
_MOST_CANDIDATES = 50_000
# The distance classes span this share of the demand, since a few far points would leave all others in the first.
_SHARE_IN_CLASSES = 0.98


class View(NamedTuple):
    """What one layer of a scene is made from."""

    title: str
    caption: str
    allocation: Allocation


@dataclass(frozen=True)
class Scene:
    """The data of a map. The names of the fields are keys of the packed scene, which the scripts read."""

    name: str
    unit: str
    credit: str
    warnings: list[str]
    total_weight: float
    n_demand: int
    n_sites: int
    reach: float | None  # Demand that is further is uncovered.
    grid: Grid | None  # None if nothing has coordinates.
    sites_are_placed: bool
    demand: Sheet  # All of it, or a sample. It has x and y only if it can be drawn.
    candidates: Sheet | None  # None if they have no coordinates, or are the demand points.
    streets: Sheet | None
    layers: list[MapLayer]

    def sampled(self, count: int) -> "Scene":
        """Return the scene with a sample of `count` demand points, and with at most that many candidates."""
        kept = np.isin(self.demand["row"], _sample(self.n_demand, count))
        layers = [replace(layer, demand=_rows_where(layer.demand, kept)) for layer in self.layers]
        candidates = self.candidates
        if candidates is not None:
            candidates = _rows_where(candidates, np.isin(candidates["row"], _sample(self.n_sites, count)))
        return replace(self, demand=_rows_where(self.demand, kept), candidates=candidates, layers=layers)

    def distance_classes(self) -> list[tuple[float, str, str]]:
        """Return the upper end, the label and the colour of each class of distances.

        All layers share the classes, so that they can be compared.
        """
        curves = (layer.curve for layer in self.layers if len(layer.curve["share"]))
        ends = []
        for curve in curves:
            last = np.searchsorted(curve["share"], _SHARE_IN_CLASSES * curve["share"][-1])
            ends.append(curve["distance"][last])
        ticks = list(round_ticks(*widened(0, median_low(ends or [0]))).items())[1 : len(DISTANCE_COLOURS)]
        classes = [(end, f"up to {label}") for end, label in ticks] + [(np.inf, f"over {ticks[-1][1]}")]
        shades = np.linspace(0, len(DISTANCE_COLOURS) - 1, len(classes)).round().astype(int)
        return [
            (end, f"{label} {self.unit}".strip(), DISTANCE_COLOURS[shade])
            for (end, label), shade in zip(classes, shades, strict=True)
        ]


def make_scene(views: Sequence[View]) -> Scene:
    """Return a scene with a layer for each view. The first view is that of the chosen solution."""
    chosen = views[0].allocation
    problem = chosen.problem
    shown = _sample(problem.n_demand, _MOST_POINTS)
    demand = labels(problem.demand, shown) | {"weight": rounded_for_display(problem.weights[shown])}
    grid = None
    candidates = None
    streets = None
    sites, demand_points = _drawn_points(problem.sites, problem.demand)
    places = np.vstack([sites, demand_points])
    if len(places):
        geographic = problem.demand.geographic
        if len(sites):
            geographic = problem.sites.geographic
        grid = Grid.around(places, geographic)
        if len(demand_points):
            demand |= grid.columns(demand_points[shown])
        if len(sites) and sites is not demand_points:
            candidates = _candidates(problem, grid, sites)
        if problem.roads and problem.roads.streets:
            streets = background(problem.roads.streets, grid, places)
    limit = coverage_limit(problem)
    return Scene(
        name=problem.name,
        unit=problem.unit,
        credit=problem.credit,
        warnings=[text for _, text in warning_rows(problem, chosen.distances)],
        total_weight=problem.total_weight,
        n_demand=problem.n_demand,
        n_sites=problem.n_sites,
        reach=None if limit is None else float(limit),
        grid=grid,
        sites_are_placed=bool(len(sites)),
        demand=demand,
        candidates=candidates,
        streets=streets,
        layers=[make_layer(*view, grid, shown) for view in views],
    )


def _drawn_points(sites: Places, demand: Places) -> tuple[Floats, Floats]:
    """Return the coordinates [places, 2] of the sites and of the demand. Those that cannot be drawn are empty.

    Degrees and planar coordinates cannot share a map, so where the two differ only the sites are drawn.
    """
    nothing = np.empty((0, 2))
    if sites.points is None:
        if demand.points is None:
            return nothing, nothing
        return nothing, demand.points
    if demand.points is None or demand.geographic != sites.geographic:
        return sites.points, nothing
    return sites.points, demand.points


def _candidates(problem: Problem, grid: Grid, points: Floats) -> Sheet:
    """Return a sheet of the candidate sites, or of a sample of them, which lie at points[sites, 2]."""
    rows = _sample(problem.n_sites, _MOST_CANDIDATES)
    return labels(problem.sites, rows) | grid.columns(points[rows]) | {"closed": problem.rules.status[rows] == CLOSED}


def _sample(total: int, count: int) -> Ints:
    """Return `count` random indices below `total` in rising order, or all if there are no more.

    A smaller sample is part of a larger one, so the jobs of a sweep can share their points.
    """
    if total <= count:
        return np.arange(total)
    return np.sort(np.random.default_rng(0).permutation(total)[:count])


def _rows_where(sheet: Sheet, kept: Flags) -> Sheet:
    """Return a sheet of the rows that kept[rows] marks."""
    selected: Sheet = {}
    for name, column in sheet.items():
        if isinstance(column, list):
            selected[name] = np.array(column, object)[kept].tolist()
        else:
            selected[name] = column[kept]
    return selected
