"""`Result.plot`: the page's map as a still picture, through matplotlib."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from gpuge.errors import require_choice
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.map.colours import INK, ROAD_STYLES, SITE_COLOURS
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.map.layer import UNCOVERED, Sheet, shown_names
from gpuge.reporting.map.scene import Scene, make_scene
from gpuge.reporting.wording import with_unit

_MOST_LABELS = 30  # With more sites, none is named.
_INK_FOR_DEMAND = 12_000  # Square points, shared among its dots.


def plot(allocation: Allocation, axes: Axes | None, by: str) -> Axes:
    require_choice("by", by, ("site", "distance"))
    scene = make_scene([("", "", allocation)])
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(9, 6), layout="constrained").subplots()
    if scene.grid is None:
        _draw_curve(axes, scene)
    else:
        _draw_map(axes, scene, scene.grid, by)
    if scene.credit:
        axes.text(0.995, 0.005, scene.credit, size=7, ha="right", va="bottom", transform=axes.transAxes)
    return axes


def _draw_curve(axes: Axes, scene: Scene) -> None:
    curve = scene.layers[0].curve
    axes.step(np.append(0, curve["distance"]), np.append(0, 100 * curve["share"]), where="post", color=SITE_COLOURS[0])
    axes.set(xlabel=with_unit("distance", scene.unit), ylabel="% of demand within it", ylim=(0, 102))


def _draw_map(axes: Axes, scene: Scene, grid: Grid, by: str) -> None:
    def scatter(sheet: Sheet, rows: Any, **style: Any) -> None:
        if len(points := grid.points(sheet["x"][rows], sheet["y"][rows])):
            axes.scatter(*points.T, **style)

    layer = scene.layers[0]
    sites = scene.layers[0].sites
    classes = scene.distance_classes()
    if "x" in scene.demand:
        if by == "site":
            colours = np.array(SITE_COLOURS)[sites["colour"][layer.demand["site"]]]
        else:
            ends, _, shades = zip(*classes, strict=True)
            colours = np.array(shades)[np.searchsorted(ends, layer.demand["distance"])]
        weights = scene.demand["weight"]
        is_uncovered = layer.demand["marks"] & UNCOVERED > 0
        areas = np.clip(_INK_FOR_DEMAND / len(weights), 1, 30) * np.clip(weights / (weights.mean() or 1), 0.3, 8)
        scatter(scene.demand, ~is_uncovered, s=areas[~is_uncovered], c=colours[~is_uncovered], linewidths=0)
        scatter(scene.demand, is_uncovered, s=areas[is_uncovered], c=INK, marker="x", lw=0.8, label="uncovered demand")
    if scene.candidates:
        unchosen = ~np.isin(scene.candidates["row"], sites["row"])
        scatter(
            scene.candidates, unchosen, s=20, marker="s", c="white", edgecolors=INK, lw=0.6, label="other candidate"
        )
    if scene.sites_are_placed:
        scatter(sites, ~sites["existing"], s=70, c=INK, edgecolors="white", label="chosen site")
        scatter(sites, sites["existing"], s=60, marker="D", c=INK, edgecolors="white", label="existing site")
        scatter(sites, sites["full"], s=220, facecolors="none", edgecolors=INK, label="full")
    if len(sites["row"]) <= _MOST_LABELS:
        _name_sites(axes, sites, grid)
    if scene.streets:
        _draw_streets(axes, scene.streets, grid)
    axes.set_aspect(1 / max(math.cos(math.radians(grid.y)), 0.05) if grid.geographic else 1)
    axes.set(xlabel="longitude" if grid.geographic else "x", ylabel="latitude" if grid.geographic else "y")
    axes.ticklabel_format(useOffset=False)
    handles = axes.get_legend_handles_labels()[0]
    if by == "distance":
        handles += [Patch(color=colour, label=label) for _, label, colour in classes]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _name_sites(axes: Axes, sites: Sheet, grid: Grid) -> None:
    halo = [withStroke(linewidth=3, foreground="white")]
    for name, (x, y) in zip(shown_names(sites), grid.points(sites["x"], sites["y"]), strict=True):
        axes.annotate(
            name, (x, y), (0, 9), textcoords="offset points", ha="center", size=9, parse_math=False, path_effects=halo
        )


def _draw_streets(axes: Axes, streets: Sheet, grid: Grid) -> None:
    segments = grid.points(streets["x"], streets["y"]).reshape(-1, 2, 2)
    for rank, (colour, width) in reversed(list(enumerate(ROAD_STYLES))):
        lines = LineCollection(list(segments[streets["rank"] == rank]), colors=colour, linewidths=width, zorder=0)
        axes.add_collection(lines, autolim=False)
