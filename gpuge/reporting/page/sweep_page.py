"""The page of a sweep over p: the curve, and a layer for each p. It is put together from the jobs' own pages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuge.reporting.map.scene import Scene
from gpuge.reporting.page.charts import LineChart
from gpuge.reporting.page.rendering import read_scene, render
from gpuge.reporting.sweep_table import Job, compared_by, goals_of, grouped, unit_of
from gpuge.reporting.tiles import Tiles
from gpuge.reporting.wording import with_unit

_MOST_LAYERS = 60


class Step(NamedTuple):
    """The best of the jobs that differ only in their seed."""

    title: str
    line: str  # Its settings other than p.
    p: int
    value: float  # The figure that the jobs are compared by.
    record: dict[str, Any]
    folder: str
    layer: int | None = None


def write_sweep_page(jobs: Sequence[Job], tiles: Tiles | None, folder: Path) -> bool:
    """False if no job has a page."""
    steps = _steps(jobs)
    scenes = list[Scene]()
    for at, step in enumerate(steps):
        scene = read_scene(folder / step.folder) if len(scenes) < _MOST_LAYERS else None
        if scene and (not scenes or _can_share_a_map(scenes[0], scene)):
            steps[at] = step._replace(layer=len(scenes))
            scenes.append(replace(scene, layers=[replace(scene.layers[0], title=step.title)]))
    if not scenes:
        return False
    goals = goals_of(jobs)
    name = goals.pop().objective_name if len(goals) == 1 else compared_by(jobs)
    figure = with_unit(name.replace("_", " "), unit_of(jobs))
    failed = [job for job in jobs if job.record is None]
    render("sweep.html", _merged(scenes), tiles, folder, steps=steps, curve=_curve(steps, figure), failed=failed)
    return True


def _steps(jobs: Sequence[Job]) -> list[Step]:
    steps = []
    figure = compared_by(jobs)
    for group in grouped(jobs):
        if ended := [(job.record, job.folder) for job in group.jobs if job.record]:
            record, folder = min(ended, key=lambda own: own[0]["objective"])
            line = ", ".join(f"{key}={value}" for key, value in group.settings.items() if key != "p")
            p = len(record["sites"])
            steps.append(Step(f"p={p}, {line}" if line else f"p={p}", line, p, record[figure], record, folder))
    return sorted(steps, key=lambda step: (step.line, step.p))


def _can_share_a_map(first: Scene, other: Scene) -> bool:
    """Another swept key may have changed the places, the unit or the radius."""
    facts = ("name", "unit", "total_weight", "n_demand", "n_sites", "reach", "grid")
    if any(getattr(first, fact) != getattr(other, fact) for fact in facts):
        return False
    count = min(len(first.demand["row"]), len(other.demand["row"]))
    own = first.thinned(count).demand
    others = other.thinned(count).demand
    return own.keys() == others.keys() and all(np.array_equal(own[name], others[name]) for name in own)


def _merged(scenes: Sequence[Scene]) -> Scene:
    count = min(len(scene.demand["row"]) for scene in scenes)
    scenes = [scene.thinned(count) if len(scene.demand["row"]) > count else scene for scene in scenes]
    warnings = list(dict.fromkeys(warning for scene in scenes for warning in scene.warnings))
    return replace(scenes[0], layers=[scene.layers[0] for scene in scenes], warnings=warnings)


def _curve(steps: Sequence[Step], figure: str) -> LineChart:
    counts = [step.p for step in steps]
    top = 1.05 * max(step.value for step in steps)
    chart = LineChart((min(counts) - 0.5, max(counts) + 0.5), (0, top), "number of sites", figure, whole_x=True)
    for line in dict.fromkeys(step.line for step in steps):
        own = [step for step in steps if step.line == line]
        chart.add_line([step.p for step in own], [step.value for step in own], line)
    chart.dots = [(chart.across(step.p), chart.up(step.value), step.title, step.layer) for step in steps]
    return chart
