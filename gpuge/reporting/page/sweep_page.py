"""The page of a sweep over p: the curve, and a layer for each p. It is put together from the jobs' pages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuge.reporting.map.scene import Scene
from gpuge.reporting.page.charts import LineChart
from gpuge.reporting.page.rendering import read_scene, render
from gpuge.reporting.sweep_jobs import Job, compared_by, goals_of, grouped, unit_of
from gpuge.reporting.tiles import Tiles
from gpuge.reporting.wording import with_unit

_MOST_LAYERS = 60  # Further steps are listed, and are not on the map.
_HEADROOM = 1.05  # The y axis of the curve ends at this many times the largest value.


class Step(NamedTuple):
    """A point on the sweep's curve, which is the best of the jobs that differ only in their seed."""

    title: str
    line: str  # Its settings other than p.
    p: int
    value: float  # The figure that the jobs are compared by.
    record: dict[str, Any]  # The contents of its result.json.
    folder: str
    layer: int | None = None  # Its layer of the map, if it has one.


def write_sweep_page(jobs: Sequence[Job], tiles: Tiles | None, folder: Path) -> bool:
    """Write the sweep's report.html and return True, or return False if no job has a page to make it from."""
    steps = _steps(jobs)
    scenes = list[Scene]()
    for at, step in enumerate(steps):
        if len(scenes) >= _MOST_LAYERS:
            break
        scene = read_scene(folder / step.folder)
        if scene and (not scenes or _can_share_a_map(scenes[0], scene)):
            steps[at] = step._replace(layer=len(scenes))
            scenes.append(replace(scene, layers=[replace(scene.layers[0], title=step.title)]))
    if not scenes:
        return False
    goals = goals_of(jobs)
    if len(goals) == 1:
        name = goals.pop().objective_name
    else:
        name = compared_by(jobs)
    figure = with_unit(name.replace("_", " "), unit_of(jobs))
    failed = [job for job in jobs if job.record is None]
    render("sweep.html", _merged(scenes), tiles, folder, steps=steps, curve=_curve(steps, figure), failed=failed)
    return True


def _steps(jobs: Sequence[Job]) -> list[Step]:
    """Return a step for each group of jobs that has a result, in order of line and then of p."""
    steps = []
    figure = compared_by(jobs)
    for group in grouped(jobs):
        finished = [(job.record, job.folder) for job in group.jobs if job.record]
        if not finished:
            continue
        stored, folder = min(finished, key=lambda pair: pair[0]["objective"])
        line = ", ".join(f"{key}={value}" for key, value in group.settings.items() if key != "p")
        p = len(stored["sites"])
        title = f"p={p}"
        if line:
            title += f", {line}"
        steps.append(Step(title, line, p, stored[figure], stored, folder))
    return sorted(steps, key=lambda step: (step.line, step.p))


def _can_share_a_map(first: Scene, other: Scene) -> bool:
    """Return whether two scenes have the same places, unit and radius, which another swept key may have changed."""
    facts = ("name", "unit", "total_weight", "n_demand", "n_sites", "reach", "grid")
    if any(getattr(first, fact) != getattr(other, fact) for fact in facts):
        return False
    count = min(len(first.demand["row"]), len(other.demand["row"]))
    demand = first.sampled(count).demand
    other_demand = other.sampled(count).demand
    if demand.keys() != other_demand.keys():
        return False
    return all(np.array_equal(demand[name], other_demand[name]) for name in demand)


def _merged(scenes: Sequence[Scene]) -> Scene:
    """Return one scene with the first layer and the warnings of each, on the demand points that all of them show."""
    count = min(len(scene.demand["row"]) for scene in scenes)
    alike = []
    for scene in scenes:
        if len(scene.demand["row"]) > count:
            alike.append(scene.sampled(count))
        else:
            alike.append(scene)
    warnings = list(dict.fromkeys(warning for scene in alike for warning in scene.warnings))
    return replace(alike[0], layers=[scene.layers[0] for scene in alike], warnings=warnings)


def _curve(steps: Sequence[Step], figure: str) -> LineChart:
    """Return the chart of the steps' values against p, whose y axis has the title `figure`."""
    counts = [step.p for step in steps]
    top = _HEADROOM * max(step.value for step in steps)
    chart = LineChart((min(counts) - 0.5, max(counts) + 0.5), (0, top), "number of sites", figure, whole_x=True)
    for line in dict.fromkeys(step.line for step in steps):
        on_line = [step for step in steps if step.line == line]
        chart.add_line([step.p for step in on_line], [step.value for step in on_line], line)
    chart.dots = [(chart.x_position(step.p), chart.y_position(step.value), step.title, step.layer) for step in steps]
    return chart
