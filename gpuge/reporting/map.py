"""The map. Demand is a picture, so its size is bounded; sites and their names are left to the page, as text."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, KDTree, QhullError

from gpuge.arrays import Floats
from gpuge.problem.metrics import EARTH_RADIUS
from gpuge.problem.rules import OPEN
from gpuge.reporting.tables import Allocation

WIDTH = 1000  # Of the page's drawing, in its own units.
_MAX_SPOKES, _MAX_DOTS, _MAX_LABELS = 3000, 200_000, 60


class Marker(NamedTuple):
    x: float
    y: float
    site: int
    existing: bool
    label: str  # Empty where it would cover another.


class Map(NamedTuple):
    figure: Figure
    height: float
    markers: list[Marker]
    scale: tuple[float, float]  # A round distance and its length.
    has_demand: bool


def draw_map(allocation: Allocation) -> Map | None:
    """None if the sites have no coordinates."""
    demand, sites = allocation.problem.demand, allocation.problem.sites
    if sites.points is None:
        return None
    own = demand.points if demand.points is not None and demand.geographic == sites.geographic else np.empty((0, 2))
    points = np.vstack([sites.points, own])
    points = _flatten(points) if sites.geographic else points
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    zoom = 0.9 * WIDTH / (max(span[0], span[1] / 0.8) or 1)
    height = max(span[1] * zoom + 0.1 * WIDTH, 0.3 * WIDTH)
    points = (points - low - span / 2) * zoom * [1, -1] + [WIDTH / 2, height / 2]
    candidates, homes = np.split(points, [len(sites.points)])

    figure = Figure(figsize=(10, 10 * height / WIDTH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    if len(homes):
        _draw_catchments(axes, allocation, homes, candidates[allocation.medians])
    if sites.points is not demand.points and len(candidates) <= _MAX_SPOKES:
        axes.scatter(
            candidates[:, 0],
            candidates[:, 1],
            s=22 if len(candidates) < 200 else 5,
            marker="s",
            c="none",
            edgecolors="0.35",
            lw=0.7,
        )
    distance = 10 ** math.floor(math.log10(0.25 * WIDTH / zoom))
    distance *= max(step for step in (1, 2, 5) if step == 1 or step * distance * zoom <= 0.25 * WIDTH)
    return Map(figure, height, _markers(allocation, candidates), (distance, distance * zoom), bool(len(homes)))


def _flatten(degrees: Floats) -> Floats:
    """To kilometres, true at the middle latitude, and cut at the emptiest longitude rather than at 180."""
    lon, lat = degrees[:, 0] % 360, degrees[:, 1]
    ordered = np.sort(lon)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    across = (lon - west) % 360 * max(math.cos(math.radians(np.median(lat))), 0.05)
    return np.radians(np.column_stack([across, lat])) * EARTH_RADIUS


def _draw_catchments(axes: Axes, allocation: Allocation, homes: Floats, medians: Floats) -> None:
    routed = np.flatnonzero(allocation.distances < np.inf)
    shown = np.random.default_rng(0).permutation(routed)[:_MAX_DOTS]
    homes, nearest, weights = homes[shown], allocation.nearest[shown], allocation.problem.weights[shown]
    colours = _colours(medians)
    members = np.split(np.argsort(nearest), np.cumsum(np.bincount(nearest, minlength=len(medians)))[:-1])
    outlines = [_outline(np.vstack([median, homes[rows]])) for median, rows in zip(medians, members, strict=True)]
    axes.add_collection(PolyCollection(outlines, facecolors=colours, alpha=0.13, lw=0), autolim=False)
    if len(homes) <= _MAX_SPOKES:
        spokes = list(np.stack([homes, medians[nearest]], axis=1))
        axes.add_collection(LineCollection(spokes, colors=colours[nearest], lw=0.5, alpha=0.5), autolim=False)
    sizes = np.clip(20_000 / len(homes), 0.6, 22) * np.clip(weights / (weights.mean() or 1), 0.3, 12)
    axes.scatter(homes[:, 0], homes[:, 1], s=sizes, c=colours[nearest], lw=0, alpha=0.8)


def _outline(points: Floats) -> Floats:
    try:
        return np.asarray(points[ConvexHull(points).vertices])
    except QhullError:  # Too few points, or all in a line.
        return points[:1]


def _colours(medians: Floats) -> Floats:
    """[p, 4]: each median takes the colour that is farthest from it so far."""
    palette, chosen = colormaps["tab10"]([0, 1, 2, 3, 4, 5, 6, 8, 9]), np.full(len(medians), -1)
    _, nearby = KDTree(medians).query(medians, range(1, min(len(medians), 24) + 1))
    for median, neighbours in enumerate(np.asarray(nearby)):
        near = chosen[neighbours].tolist()
        chosen[median] = max(range(len(palette)), key=lambda c: near.index(c) if c in near else len(near))
    return np.asarray(palette[chosen])


def _markers(allocation: Allocation, candidates: Floats) -> list[Marker]:
    """The busiest sites are labelled first."""
    served = np.bincount(allocation.nearest, allocation.problem.weights, len(allocation.medians))
    markers: list[Marker] = []
    boxes: list[tuple[float, float, float]] = []
    for site in allocation.medians[np.argsort(-served, kind="stable")].tolist():
        (x, y), label = candidates[site], allocation.problem.sites.name(site)[:28]
        half = 4 * len(label) + 2
        if len(boxes) < _MAX_LABELS and all(abs(x - bx) > half + bh or abs(y - by) > 16 for bx, by, bh in boxes):
            boxes.append((x, y, half))
        else:
            label = ""
        markers.append(Marker(round(x, 1), round(y, 1), site, allocation.problem.rules.status[site] == OPEN, label))
    return markers
