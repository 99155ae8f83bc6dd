"""A layer of a map, which shows one set of sites and how it serves the demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, totals
from gpuge.model.places import Places
from gpuge.model.rules import OPEN
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation, label_columns
from gpuge.reporting.map.colours import site_colours
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.wording import NEARLY_FULL

Sheet = dict[str, Any]  # A sheet has columns of one length, which are arrays or lists of text.

# These are the bits of a demand point's marks.
UNCOVERED = 1
DIVERTED = 2
SPLIT = 4

_SITE_FIGURES = ("demand_served", "points_served", "mean_distance", "longest_distance", "load", "capacity")


@dataclass(frozen=True)
class MapLayerTuning:
    """The limits on a layer's detail, which keep a page small."""

    longest_name: int = 80
    """Names and IDs are cut to this many characters."""
    furthest_shown: int = 10
    """This many of the worst-served points are listed."""
    curve_steps: int = 200
    """A long curve keeps this many evenly spaced points along each axis."""
    bits_kept: int = 16
    """A small number keeps this many significant bits, since a page shows only three of its digits."""
    whole_from: int = 1000
    """A number this large is kept as a whole number, since a page shows all the digits before its point."""


TUNING = MapLayerTuning()


@dataclass(frozen=True)
class MapLayer:
    """One set of sites on a map. The names of the fields are keys of the packed scene, which the scripts read."""

    title: str
    caption: str
    sites: Sheet  # A row for each median, the busiest first.
    demand: Sheet  # For each point that is shown: `site` as a row of `sites`, `distance` and `marks`.
    curve: Sheet  # Rising `distance`s, and the `share` of all weight that is within each.
    furthest: Sheet  # The worst-served points of all, whether or not they are shown.


def make_layer(title: str, caption: str, allocation: Allocation, grid: Grid | None, shown: Ints) -> MapLayer:
    """Return the layer of an allocation. `shown` holds the indices of the demand points that the map has."""
    problem = allocation.problem
    figures = allocation.sites()
    order = np.argsort(-np.array(figures["demand_served"]), kind="stable")
    medians = allocation.medians[order]
    site = np.argsort(order)[allocation.nearest].astype(np.int32)
    sites = labels(problem.sites, medians) | {"existing": problem.rules.status[medians] == OPEN}
    sites |= {name: np.array(figures[name], np.float64)[order] for name in _SITE_FIGURES if name in figures}
    if problem.capacities:
        sites["full"] = sites["load"] >= NEARLY_FULL * sites["capacity"]
    else:
        sites["full"] = np.zeros_like(order, bool)
    if grid:
        sites |= _site_coordinates(allocation, grid, medians, site)
        sites["colour"] = site_colours(np.column_stack([sites["x"], sites["y"]]))
    distances = allocation.distances
    demand = {
        "site": site[shown],
        "distance": rounded_for_display(distances[shown]),
        "marks": _marks(allocation)[shown],
    }
    return MapLayer(title, caption, sites, demand, _curve(allocation), _furthest(allocation, site))


def _furthest(allocation: Allocation, site: Ints) -> Sheet:
    """Return the points of positive weight that travel furthest. site[demand] is each point's row among the sites."""
    problem = allocation.problem
    distances = allocation.distances
    worst = np.argsort(np.where(problem.weights > 0, -distances, np.inf), kind="stable")[: TUNING.furthest_shown]
    worst = worst[problem.weights[worst] > 0]
    furthest = {"site": site[worst], "distance": distances[worst], "weight": problem.weights[worst]}
    return labels(problem.demand, worst) | furthest


def labels(places: Places, rows: Ints) -> Sheet:
    """Return a sheet of these places with the columns `row` and `id`, and `name` if they have names."""
    sheet: Sheet = {"row": rows.astype(np.int32)}
    for name, texts in label_columns("id", places, rows).items():
        sheet[name] = [text[: TUNING.longest_name] for text in texts]
    return sheet


def shown_names(sheet: Sheet) -> list[str]:
    """Return the name of each place in a sheet, or its ID if it has none."""
    return [name or place_id for name, place_id in zip(sheet.get("name") or sheet["id"], sheet["id"], strict=True)]


def rounded_for_display(values: Floats) -> Floats:
    """Return the values without the digits that are never shown, which would fill most of a large page."""
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.rint(np.ldexp(fraction, TUNING.bits_kept)), exponent - TUNING.bits_kept)
    return np.where(values < TUNING.whole_from, rounded, np.rint(values))


def coverage_limit(problem: Problem) -> float | None:
    """Return the distance beyond which demand counts as uncovered, or None if the problem has no such distance."""
    radius = problem.goal.coverage_radius()
    if radius is None:
        return problem.constraints.max_distance
    return radius


def _site_coordinates(allocation: Allocation, grid: Grid, medians: Ints, site: Ints) -> Sheet:
    """Return the columns x and y of the medians. A site with no coordinates stands in the middle of its demand.

    site[demand] is each point's position in `medians`.
    """
    sites = allocation.problem.sites.points
    demand = allocation.problem.demand.points
    if sites is not None:
        return grid.columns(sites[medians])
    assert demand is not None
    routed = allocation.distances < np.inf
    counts = np.maximum(np.bincount(site[routed], minlength=len(medians)), 1)
    x, y = (totals(site[routed], offsets, len(medians)) / counts for offsets in grid.offsets(demand[routed]).T)
    return {"x": x.astype(np.int32), "y": y.astype(np.int32)}


def _marks(allocation: Allocation) -> NDArray[np.uint8]:
    """Return the bits UNCOVERED, DIVERTED and SPLIT of each demand point, as an array [demand]."""
    problem = allocation.problem
    distances = allocation.distances
    limit = coverage_limit(problem)
    if limit is None:
        is_beyond = np.isinf(distances)
    else:
        is_beyond = distances > problem.threshold(limit)
    marks = (UNCOVERED * (is_beyond & (problem.weights > 0))).astype(np.uint8)
    if allocation.flows is not None:
        marks[allocation.trips.demand[allocation.is_diverted]] |= DIVERTED
        marks[np.bincount(allocation.trips.demand) > 1] |= SPLIT
    return marks


def _curve(allocation: Allocation) -> Sheet:
    """Return the cumulative distribution of the distances by weight, with only some of its points if it has many."""
    distances, weights = allocation.served
    distinct, step = np.unique(distances, return_inverse=True)
    shares = totals(step, weights).cumsum() / allocation.problem.total_weight
    if len(distinct) <= 2 * TUNING.curve_steps:
        return {"distance": distinct, "share": shares}
    by_distance = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], TUNING.curve_steps))
    by_share = np.searchsorted(shares, np.linspace(shares[0], shares[-1], TUNING.curve_steps))
    kept = np.union1d(by_distance, by_share)
    return {"distance": distinct[kept], "share": shares[kept]}
