"""`Result.plot`: the page's map as a still picture, through matplotlib."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from gpuge.arrays import Flags
from gpuge.errors import require_choice
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.map.colours import INK, ROAD_STYLES, SITE_COLOURS
from gpuge.reporting.map.grid import Grid
from gpuge.reporting.map.layer import UNCOVERED, Sheet, shown_names
from gpuge.reporting.map.scene import Scene, View, make_scene
from gpuge.reporting.wording import with_unit


@dataclass(frozen=True)
class PlotTuning:
    """The sizes and limits that keep a still map legible."""

    most_labels: int = 30
    """With more sites than this, none is named."""
    total_dot_area: int = 12_000
    """The dots of the demand share this area, in square points."""
    usual_dot_areas: tuple[float, float] = (1, 30)
    """These are the limits on the area of a dot of mean weight."""
    dot_scales: tuple[float, float] = (0.3, 8)
    """A dot's weight scales its area by a factor within these limits."""
    least_cosine: float = 0.05
    """Near a pole, the cosine of the latitude would stretch the map without limit."""


TUNING = PlotTuning()


def plot(allocation: Allocation, axes: Axes | None, by: str) -> Axes:
    """Draw a map with demand coloured `by` site or distance, or without coordinates the demand within each distance."""
    require_choice("by", by, ("site", "distance"))
    scene = make_scene([View("", "", allocation)])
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
    """Draw the demand, the sites and the roads of a scene's first layer, with a legend."""
    sites = scene.layers[0].sites
    if "x" in scene.demand:
        _draw_demand(axes, scene, grid, by)
    _draw_sites(axes, scene, grid)
    if len(sites["row"]) <= TUNING.most_labels:
        _name_sites(axes, sites, grid)
    if scene.streets:
        _draw_streets(axes, scene.streets, grid)
    if grid.geographic:
        axes.set_aspect(1 / max(math.cos(math.radians(grid.y)), TUNING.least_cosine))
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        axes.set_aspect(1)
        axes.set(xlabel="x", ylabel="y")
    axes.ticklabel_format(useOffset=False)
    handles = axes.get_legend_handles_labels()[0]
    if by == "distance":
        handles += [Patch(color=colour, label=label) for _, label, colour in scene.distance_classes()]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_demand(axes: Axes, scene: Scene, grid: Grid, by: str) -> None:
    """Draw each demand point with an area that grows with its weight, as a dot or, if it is uncovered, a cross."""
    layer = scene.layers[0]
    if by == "site":
        colours = np.array(SITE_COLOURS)[layer.sites["colour"][layer.demand["site"]]]
    else:
        ends, _, shades = zip(*scene.distance_classes(), strict=True)
        colours = np.array(shades)[np.searchsorted(ends, layer.demand["distance"])]
    weights = scene.demand["weight"]
    is_uncovered = layer.demand["marks"] & UNCOVERED > 0
    usual_area = np.clip(TUNING.total_dot_area / len(weights), *TUNING.usual_dot_areas)
    areas = usual_area * np.clip(weights / (weights.mean() or 1), *TUNING.dot_scales)
    scatter = partial(_scatter, axes, grid, scene.demand)
    scatter(~is_uncovered, s=areas[~is_uncovered], c=colours[~is_uncovered], linewidths=0)
    scatter(is_uncovered, s=areas[is_uncovered], c=INK, marker="x", lw=0.8, label="uncovered demand")


def _draw_sites(axes: Axes, scene: Scene, grid: Grid) -> None:
    """Draw the medians and the other candidates, where they have coordinates."""
    sites = scene.layers[0].sites
    scatter = partial(_scatter, axes, grid)
    if candidates := scene.candidates:
        unchosen = ~np.isin(candidates["row"], sites["row"])
        scatter(candidates, unchosen, s=20, marker="s", c="white", edgecolors=INK, lw=0.6, label="other candidate")
    if scene.sites_are_placed:
        scatter(sites, ~sites["existing"], s=70, c=INK, edgecolors="white", label="chosen site")
        scatter(sites, sites["existing"], s=60, marker="D", c=INK, edgecolors="white", label="existing site")
        scatter(sites, sites["full"], s=220, facecolors="none", edgecolors=INK, label="full")


def _scatter(axes: Axes, grid: Grid, sheet: Sheet, rows: Flags, **style: Any) -> None:
    """Draw these rows of a sheet. If there are none, the legend gets no entry for them."""
    points = grid.points(sheet["x"][rows], sheet["y"][rows])
    if len(points):
        axes.scatter(*points.T, **style)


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
