"""The page of one job."""

import base64
from pathlib import Path

import numpy as np

from gpuge.constraints.site_lists import site_indices
from gpuge.outcome import Outcome, Service
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.convergence import convergence_png, shows_progress
from gpuge.reporting.map.scene import make_scene
from gpuge.reporting.page.rendering import render
from gpuge.reporting.summary import search_text
from gpuge.reporting.tiles import Tiles
from gpuge.reporting.wording import changes, difference, distance, filling, followed, shares_within, verdict
from gpuge.storage.files import atomic

_MOST_ALTERNATIVES = 12  # As layers. All are listed.


def write_page(allocation: Allocation, result: Outcome, command: str, tiles: Tiles | None, folder: Path) -> None:
    """Also writes convergence.png."""
    problem = allocation.problem
    convergence = None
    if len(result.best.history):  # A result that was loaded without history.csv has none.
        with atomic(folder / "convergence.png", "wb") as file:
            file.write(picture := convergence_png(problem, result))
        if shows_progress(result):
            convergence = "data:image/png;base64," + base64.b64encode(picture).decode()
    today = result.baseline
    service = result.service
    distances, weights = allocation.served
    figures = None
    if len(distances):
        half, most, longest = np.quantile(distances, [0.5, 0.9, 1], weights=weights, method="inverted_cdf")
        figures = {"mean": np.average(distances, weights=weights), "half": half, "most": most, "longest": longest}
    scene = make_scene(_views(allocation, result))
    if result.ignored_settings:
        scene.warnings.append(result.settings_warning)
    if result.failed_checks:
        scene.warnings.append(result.verification_warning)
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
        unrouted=1 - weights.sum() / problem.total_weight if result.mean_distance == np.inf else 0,
        distances=figures,
        filling=filling(allocation) if problem.capacities else None,
        shares=shares_within(problem, service) if service else [],
        changes=changes(problem, today, service, brief=True) if today and service else [],
        alternatives=[difference(problem, result, other, brief=True) for other in result.alternatives],
        convergence=convergence,
        command=command,
        notes=problem.reading.notes if problem.reading else problem.notes,
    )


def _views(allocation: Allocation, result: Outcome) -> list[tuple[str, str, Allocation]]:
    problem = allocation.problem
    views = [("Chosen sites", _caption(problem, len(result.sites), result.service), allocation)]
    if today := result.baseline:
        medians = site_indices("baseline", today.sites, problem.sites, problem.n_sites)
        caption = _caption(problem, len(medians), today.service)
        if problem.capacities and today.flows is None:
            caption += "; each point is shown at its nearest site, whatever the capacities"
        views.append(("Today", caption, Allocation.of(problem, medians, today.flows)))
    for number, other in enumerate(result.alternatives[:_MOST_ALTERNATIVES], 1):
        caption = difference(problem, result, other, brief=True)
        views.append((f"Alternative {number}", caption, Allocation.of(problem, other.medians)))
    return views


def _caption(problem: Problem, count: int, service: Service | None) -> str:
    parts = [f"{count:,} site{'' if count == 1 else 's'}"]
    if service and service.mean_distance < np.inf:
        parts.append(f"mean distance {distance(problem, service.mean_distance, brief=True)}")
    return "; ".join([*parts, *(shares_within(problem, service) if service else [])])
