"""The page of one job."""

import base64
from pathlib import Path

import numpy as np

from gpuge.arrays import Floats
from gpuge.constraints.site_lists import site_indices
from gpuge.outcome import Outcome, Service
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.convergence import convergence_png, shows_progress
from gpuge.reporting.map.scene import View, make_scene
from gpuge.reporting.page.rendering import render
from gpuge.reporting.summary import search_text
from gpuge.reporting.tiles import Tiles
from gpuge.reporting.wording import (
    capacity_use,
    changes,
    difference,
    distance,
    followed,
    shares_within,
    site_count,
    verdict,
)
from gpuge.storage.files import atomic

_MOST_ALTERNATIVES = 12  # Only this many become layers of the map, though all are listed.


def write_page(allocation: Allocation, result: Outcome, command: str, tiles: Tiles | None, folder: Path) -> None:
    """Write report.html and convergence.png. The page shows `command` as the way to repeat the run."""
    problem = allocation.problem
    convergence = _write_convergence(problem, result, folder)
    scene = make_scene(_views(allocation, result))
    if result.ignored_settings:
        scene.warnings.append(result.settings_warning)
    if result.failed_checks:
        scene.warnings.append(result.verification_warning)
    distances, weights = allocation.served
    unrouted_share = 0.0
    if result.mean_distance == np.inf:
        unrouted_share = 1 - weights.sum() / problem.total_weight
    capacity_text = None
    if problem.capacities:
        capacity_text = capacity_use(allocation)
    shares = []
    baseline_changes = []
    if result.service:
        shares = shares_within(problem, result.service)
        if result.baseline:
            baseline_changes = changes(problem, result.baseline, result.service, brief=True)
    notes = problem.notes
    if problem.reading:
        notes = problem.reading.notes
    render(
        "job.html",
        scene,
        tiles,
        folder,
        problem=problem,
        result=result,
        figure=followed(problem).name,
        search=search_text(result),
        verdict=verdict(problem, result),
        unrouted=unrouted_share,
        distances=_distance_statistics(distances, weights),
        capacity_use=capacity_text,
        shares=shares,
        changes=baseline_changes,
        alternatives=[difference(problem, result, other, brief=True) for other in result.alternatives],
        convergence=convergence,
        command=command,
        notes=notes,
    )


def _write_convergence(problem: Problem, result: Outcome, folder: Path) -> str | None:
    """Write convergence.png, and return it as a data URL for the page unless it shows no progress."""
    if not len(result.best.history):  # A result that was loaded without history.csv has none.
        return None
    with atomic(folder / "convergence.png", "wb") as file:
        picture = convergence_png(problem, result)
        file.write(picture)
    if shows_progress(result):
        return "data:image/png;base64," + base64.b64encode(picture).decode()
    return None


def _distance_statistics(distances: Floats, weights: Floats) -> dict[str, float] | None:
    """Return the weighted mean, median, 90th percentile and maximum of the distances, or None if there are none."""
    if not len(distances):
        return None
    half, most, longest = np.quantile(distances, [0.5, 0.9, 1], weights=weights, method="inverted_cdf")
    return {"mean": np.average(distances, weights=weights), "half": half, "most": most, "longest": longest}


def _views(allocation: Allocation, result: Outcome) -> list[View]:
    """Return the views of the chosen solution, of any baseline, and of the first alternatives."""
    problem = allocation.problem
    views = [View("Chosen sites", _caption(problem, len(result.sites), result.service), allocation)]
    if baseline := result.baseline:
        medians = site_indices("baseline", baseline.sites, problem.sites, problem.n_sites)
        caption = _caption(problem, len(medians), baseline.service)
        if problem.capacities and baseline.flows is None:
            caption += "; each point is shown at its nearest site, whatever the capacities"
        views.append(View("Today", caption, Allocation.of(problem, medians, baseline.flows)))
    for number, other in enumerate(result.alternatives[:_MOST_ALTERNATIVES], 1):
        caption = difference(problem, result, other, brief=True)
        views.append(View(f"Alternative {number}", caption, Allocation.of(problem, other.medians)))
    return views


def _caption(problem: Problem, count: int, service: Service | None) -> str:
    """Return the caption of a layer that has `count` sites and these service metrics."""
    parts = [site_count(count)]
    if service:
        if service.mean_distance < np.inf:
            parts.append(f"mean distance {distance(problem, service.mean_distance, brief=True)}")
        parts += shares_within(problem, service)
    return "; ".join(parts)
