"""One set of sites, and how it serves the demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, totals
from gpuge.model.places import Places
from gpuge.model.rules import OPEN
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation, identity
from gpuge.reporting.map.colours import site_colours
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.wording import NEARLY_FULL

Sheet = dict[str, Any]  # Columns of one length: arrays, or lists of text.

# The bits of a demand point's marks.
UNCOVERED = 1
DIVERTED = 2
SPLIT = 4
_SITE_FIGURES = ("demand_served", "points_served", "mean_distance", "longest_distance", "load", "capacity")
_LONGEST_NAME = 80
_FURTHEST_SHOWN = 10
_CURVE_STEPS = 200  # Along each axis.
# A page shows three digits of a number, or all that stand before its point.
_BITS_KEPT = 16
_WHOLE_FROM = 1000


@dataclass(frozen=True)
class Layer:
    title: str
    caption: str
    sites: Sheet  # The busiest first.
    demand: Sheet  # Of the points that are shown: `site` as a row of `sites`, `distance` and `marks`.
    curve: Sheet  # Rising `distance`s, and the `share` of all weight that is within each.
    furthest: Sheet  # The worst-served points, among all.


def make_layer(title: str, caption: str, allocation: Allocation, grid: Grid | None, shown: Ints) -> Layer:
    """`shown` are the demand points that the map has."""
    problem = allocation.problem
    figures = allocation.sites()
    order = np.argsort(-np.array(figures["demand_served"]), kind="stable")
    medians = allocation.medians[order]
    site = np.argsort(order)[allocation.nearest].astype(np.int32)
    sites = labels(problem.sites, medians) | {"existing": problem.rules.status[medians] == OPEN}
    sites |= {name: np.array(figures[name], np.float64)[order] for name in _SITE_FIGURES if name in figures}
    sites["full"] = (
        sites["load"] >= NEARLY_FULL * sites["capacity"] if problem.capacities else np.zeros_like(order, bool)
    )
    if grid:
        sites |= _site_places(allocation, grid, medians, site)
        sites["colour"] = site_colours(np.column_stack([sites["x"], sites["y"]]))
    distances = allocation.distances
    demand = {"site": site[shown], "distance": coarse(distances[shown]), "marks": _marks(allocation)[shown]}
    worst = np.argsort(np.where(problem.weights > 0, -distances, np.inf), kind="stable")[:_FURTHEST_SHOWN]
    worst = worst[problem.weights[worst] > 0]
    furthest = {"site": site[worst], "distance": distances[worst], "weight": problem.weights[worst]}
    return Layer(title, caption, sites, demand, _curve(allocation), labels(problem.demand, worst) | furthest)


def labels(places: Places, rows: Ints) -> Sheet:
    """Columns `row` and `id`, and `name` if there are names."""
    texts = {key: [text[:_LONGEST_NAME] for text in own] for key, own in identity("id", places, rows).items()}
    return {"row": rows.astype(np.int32), **texts}


def shown_names(sheet: Sheet) -> list[str]:
    """A place with no name is shown by its ID."""
    return [name or own for name, own in zip(sheet.get("name") or sheet["id"], sheet["id"], strict=True)]


def coarse(values: Floats) -> Floats:
    """Without the digits that are never shown, which would fill most of a large page."""
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.rint(np.ldexp(fraction, _BITS_KEPT)), exponent - _BITS_KEPT)
    return np.where(values < _WHOLE_FROM, rounded, np.rint(values))


def reach(problem: Problem) -> float | None:
    """The distance beyond which demand counts as uncovered."""
    radius = problem.goal.coverage_radius()
    if radius is None:
        return problem.constraints.max_distance
    return radius


def _site_places(allocation: Allocation, grid: Grid, medians: Ints, site: Ints) -> Sheet:
    """A site with no coordinates stands in the middle of its demand."""
    sites = allocation.problem.sites.points
    demand = allocation.problem.demand.points
    if sites is not None:
        return grid.columns(sites[medians])
    assert demand is not None
    routed = allocation.distances < np.inf
    counts = np.maximum(np.bincount(site[routed], minlength=len(medians)), 1)
    x, y = (totals(site[routed], own, len(medians)) / counts for own in grid.offsets(demand[routed]).T)
    return {"x": x.astype(np.int32), "y": y.astype(np.int32)}


def _marks(allocation: Allocation) -> NDArray[np.uint8]:
    problem = allocation.problem
    distances = allocation.distances
    is_beyond = np.isinf(distances) if (limit := reach(problem)) is None else distances > problem.threshold(limit)
    marks = (UNCOVERED * (is_beyond & (problem.weights > 0))).astype(np.uint8)
    if allocation.flows is not None:
        marks[allocation.trips.demand[allocation.is_diverted]] |= DIVERTED
        marks[np.bincount(allocation.trips.demand) > 1] |= SPLIT
    return marks


def _curve(allocation: Allocation) -> Sheet:
    distances, weights = allocation.served
    distinct, step = np.unique(distances, return_inverse=True)
    shares = totals(step, weights).cumsum() / allocation.problem.total_weight
    if len(distinct) <= 2 * _CURVE_STEPS:
        return {"distance": distinct, "share": shares}
    evenly = [np.searchsorted(own, np.linspace(own[0], own[-1], _CURVE_STEPS)) for own in (distinct, shares)]
    kept = np.union1d(*evenly)
    return {"distance": distinct[kept], "share": shares[kept]}
