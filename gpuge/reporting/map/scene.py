"""All that a map shows: the places and the roads once, and a layer for each set of sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model.places import Places
from gpuge.model.rules import CLOSED
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.axes import round_ticks, widened
from gpuge.reporting.map.colours import DISTANCE_COLOURS
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.map.layer import Layer, Sheet, coarse, labels, make_layer, reach
from gpuge.reporting.map.streets import background
from gpuge.reporting.summary import warning_rows

# More are sampled. They would only cover each other.
_MOST_POINTS = 250_000
_MOST_CANDIDATES = 50_000
_SHARE_IN_CLASSES = 0.98  # Of the demand. A few far points would leave all others in the first class.


@dataclass(frozen=True)
class Scene:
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
    layers: list[Layer]

    def thinned(self, count: int) -> "Scene":
        """With that many of the demand points, and no more candidates."""
        kept = np.isin(self.demand["row"], _sample(self.n_demand, count))
        layers = [replace(layer, demand=_only(layer.demand, kept)) for layer in self.layers]
        candidates = self.candidates
        if candidates is not None:
            candidates = _only(candidates, np.isin(candidates["row"], _sample(self.n_sites, count)))
        return replace(self, demand=_only(self.demand, kept), candidates=candidates, layers=layers)

    def distance_classes(self) -> list[tuple[float, str, str]]:
        """For each, its upper end, its label and its colour. All layers share them, so that they can be compared."""
        curves = (layer.curve for layer in self.layers if len(layer.curve["share"]))
        ends = [own["distance"][np.searchsorted(own["share"], _SHARE_IN_CLASSES * own["share"][-1])] for own in curves]
        ticks = list(round_ticks(*widened(0, median_low(ends or [0]))).items())[1 : len(DISTANCE_COLOURS)]
        classes = [(end, f"up to {label}") for end, label in ticks] + [(np.inf, f"over {ticks[-1][1]}")]
        shades = np.linspace(0, len(DISTANCE_COLOURS) - 1, len(classes)).round().astype(int)
        return [
            (end, f"{label} {self.unit}".strip(), DISTANCE_COLOURS[shade])
            for (end, label), shade in zip(classes, shades, strict=True)
        ]


def make_scene(views: Sequence[tuple[str, str, Allocation]]) -> Scene:
    """Each view is a layer's title, its caption and its sites. The first is the answer."""
    answer = views[0][2]
    problem = answer.problem
    shown = _sample(answer.problem.n_demand, _MOST_POINTS)
    demand = labels(problem.demand, shown) | {"weight": coarse(problem.weights[shown])}
    grid = candidates = streets = None
    sites, homes = _drawn_points(problem.sites, problem.demand)
    if len(places := np.vstack([sites, homes])):
        grid = Grid.around(places, (problem.sites if len(sites) else problem.demand).geographic)
        if len(homes):
            demand |= grid.columns(homes[shown])
        if len(sites) and sites is not homes:
            candidates = _candidates(problem, grid, sites)
        if problem.roads and problem.roads.streets:
            streets = background(problem.roads.streets, grid, places)
    return Scene(
        name=problem.name,
        unit=problem.unit,
        credit=problem.credit,
        warnings=[text for _, text in warning_rows(problem, answer.distances)],
        total_weight=problem.total_weight,
        n_demand=problem.n_demand,
        n_sites=problem.n_sites,
        reach=None if (limit := reach(problem)) is None else float(limit),
        grid=grid,
        sites_are_placed=bool(len(sites)),
        demand=demand,
        candidates=candidates,
        streets=streets,
        layers=[make_layer(*view, grid, shown) for view in views],
    )


def _drawn_points(sites: Places, demand: Places) -> tuple[Floats, Floats]:
    """Degrees and planar coordinates cannot share a map, so the sites' come first."""
    nothing = np.empty((0, 2))
    if sites.points is None:
        return nothing, nothing if demand.points is None else demand.points
    return sites.points, nothing if demand.points is None or demand.geographic != sites.geographic else demand.points


def _candidates(problem: Problem, grid: Grid, points: Floats) -> Sheet:
    rows = _sample(problem.n_sites, _MOST_CANDIDATES)
    return labels(problem.sites, rows) | grid.columns(points[rows]) | {"closed": problem.rules.status[rows] == CLOSED}


def _sample(total: int, count: int) -> Ints:
    """A smaller sample is part of a larger one, so the jobs of a sweep can share their points."""
    if total <= count:
        return np.arange(total)
    return np.sort(np.random.default_rng(0).permutation(total)[:count])


def _only(sheet: Sheet, kept: Flags) -> Sheet:
    return {
        name: np.array(own, object)[kept].tolist() if isinstance(own, list) else own[kept]
        for name, own in sheet.items()
    }
