"""The map. Demand is a picture, so its size is bounded; sites and their names are left to the page, as text."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from gpuge.arrays import Floats, Ints
from gpuge.problem.metrics import EARTH_RADIUS
from gpuge.problem.rules import OPEN
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.chart import GREY, png

WIDTH = 1000  # Of the page's drawing, in its own units.
_MAX_SPOKES, _MAX_DOTS, _MAX_LABELS = 3000, 200_000, 60
_PIXELS = 1.8  # For each unit. The browser shrinks the picture, which smooths its edges.
_PALETTE = [
    tuple(bytes.fromhex(colour))
    for colour in ("1f77b4", "ff7f0e", "2ca02c", "d62728", "9467bd", "8c564b", "e377c2", "bcbd22", "17becf")
]
_CATCHMENT_OPACITY, _SPOKE_OPACITY, _DOT_OPACITY = 33, 128, 204  # Of 255.
_OUTLINE_ANGLES = np.linspace(0, 2 * math.pi, 72, endpoint=False)
_NEARBY = 24  # The medians whose colours one avoids.
_WORTH_AN_INDEX = 1000  # Medians. Fewer are all compared sooner than SciPy is imported.


class Marker(NamedTuple):
    x: float
    y: float
    site: int
    existing: bool
    label: str  # Empty where it would cover another.


class Map(NamedTuple):
    png: bytes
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

    picture = Image.new("RGB", (round(WIDTH * _PIXELS), round(height * _PIXELS)), "white")
    draw = ImageDraw.Draw(picture, "RGBA")
    if len(homes):
        _draw_catchments(draw, allocation, homes * _PIXELS, candidates[allocation.medians] * _PIXELS)
    if sites.points is not demand.points and len(candidates) <= _MAX_SPOKES:
        half = 3.3 if len(candidates) < 200 else 1.6
        for box in (np.hstack([candidates - half, candidates + half]) * _PIXELS).tolist():
            draw.rectangle(box, outline=GREY, width=round(_PIXELS))
    distance = 10 ** math.floor(math.log10(0.25 * WIDTH / zoom))
    distance *= max(step for step in (1, 2, 5) if step == 1 or step * distance * zoom <= 0.25 * WIDTH)
    return Map(png(picture), height, _markers(allocation, candidates), (distance, distance * zoom), bool(len(homes)))


def _flatten(degrees: Floats) -> Floats:
    """To kilometres, true at the middle latitude, and cut at the emptiest longitude rather than at 180."""
    lon, lat = degrees[:, 0] % 360, degrees[:, 1]
    ordered = np.sort(lon)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    across = (lon - west) % 360 * max(math.cos(math.radians(np.median(lat))), 0.05)
    return np.radians(np.column_stack([across, lat])) * EARTH_RADIUS


def _draw_catchments(draw: ImageDraw.ImageDraw, allocation: Allocation, homes: Floats, medians: Floats) -> None:
    routed = np.flatnonzero(allocation.distances < np.inf)
    shown = np.random.default_rng(0).permutation(routed)[:_MAX_DOTS]
    homes, nearest, weights = homes[shown], allocation.nearest[shown], allocation.problem.weights[shown]
    colours = _colours(medians)
    members = np.split(np.argsort(nearest), np.cumsum(np.bincount(nearest, minlength=len(medians)))[:-1])
    for median, rows, colour in zip(medians, members, colours, strict=True):
        draw.polygon(_outline(np.vstack([median, homes[rows]])).ravel().tolist(), (*colour, _CATCHMENT_OPACITY))
    if len(homes) <= _MAX_SPOKES:
        for spoke, median in zip(np.hstack([homes, medians[nearest]]).tolist(), nearest.tolist(), strict=True):
            draw.line(spoke, (*colours[median], _SPOKE_OPACITY))
    areas = np.clip(30_000 / len(homes), 0.9, 33) * np.clip(weights / (weights.mean() or 1), 0.3, 12)
    radii = np.sqrt(areas / math.pi)[:, None] * _PIXELS
    for box, median in zip(np.hstack([homes - radii, homes + radii]).tolist(), nearest.tolist(), strict=True):
        draw.ellipse(box, (*colours[median], _DOT_OPACITY))


def _outline(points: Floats) -> Floats:
    """The point that is farthest out in each direction: the convex hull, to the eye."""
    directions = np.column_stack([np.cos(_OUTLINE_ANGLES), np.sin(_OUTLINE_ANGLES)])
    return np.asarray(points[(directions @ points.T).argmax(axis=1)])


def _colours(medians: Floats) -> list[tuple[int, ...]]:
    """Each median takes the colour that is farthest from it so far."""
    chosen = np.full(len(medians), -1)
    for median, neighbours in enumerate(_nearby(medians)):
        near = chosen[neighbours].tolist()
        chosen[median] = max(range(len(_PALETTE)), key=lambda c: near.index(c) if c in near else len(near))
    return [_PALETTE[colour] for colour in chosen]


def _nearby(medians: Floats) -> Ints:
    """[p, up to _NEARBY], nearest first."""
    if len(medians) < _WORTH_AN_INDEX:
        return np.asarray(np.linalg.norm(medians[:, None] - medians, axis=2).argsort(axis=1)[:, :_NEARBY])
    from scipy.spatial import KDTree

    return np.asarray(KDTree(medians).query(medians, _NEARBY)[1])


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
