"""report.html: one file that works offline."""

import base64
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from gpuge.reporting.allocation import Allocation
from gpuge.reporting.chart import Chart
from gpuge.reporting.convergence import convergence_png
from gpuge.reporting.map import WIDTH, draw_map
from gpuge.reporting.summary import number, warning_rows
from gpuge.reporting.wording import changes, difference, filling, followed, percentages, shares_within, verdict
from gpuge.result import Result
from gpuge.storage.files import atomic
from gpuge.threads import in_parallel

_MAX_ROWS, _BARS = 500, 30


def write_page(allocation: Allocation, result: Result, command: str, folder: Path) -> None:
    """Also writes convergence.png."""
    problem, sites = allocation.problem, allocation.sites()
    trips = allocation.trips
    counted = (trips.weight > 0) & (trips.distance < np.inf)
    distances, weights = trips.distance[counted], trips.weight[counted]
    served = weights.sum() / problem.total_weight
    if not served:  # The page then says so, and gives no distances.
        distances, weights = np.zeros(1), np.ones(1)
    # Pillow lets go of the GIL for most of its work.
    parts: list[Callable[[], Any]] = [
        partial(draw_map, allocation),
        partial(convergence_png, problem, result),
        partial(_histogram, distances, weights, problem.unit),
        _template,
    ]
    drawn, convergence, histogram, template = in_parallel(lambda make: make(), parts)
    with atomic(folder / "convergence.png", "wb") as file:
        file.write(convergence)
    half, most, longest = np.quantile(distances, [0.5, 0.9, 1], weights=weights, method="inverted_cdf")
    rows = [dict(zip(sites, values, strict=True)) for values in zip(*sites.values(), strict=True)]
    page = template.render(
        problem=problem,
        result=result,
        p=len(allocation.medians),
        figure=followed(problem).name,
        verdict=verdict(problem, result),
        unrouted=percentages(1 - served)[0] if result.mean_distance == np.inf else None,
        served=served,
        filling=filling(allocation) if problem.capacities else None,
        mean=np.average(distances, weights=weights) if result.mean_distance == np.inf else result.mean_distance,
        shares=shares_within(problem, result.service) if result.service else [],
        changes=changes(problem, result.baseline, result.service) if result.baseline and result.service else [],
        alternatives=[difference(problem, result, other) for other in result.alternatives],
        unit=f" {problem.unit}".rstrip(),
        quantiles={"half": half, "most": most, "longest": longest},
        rows=sorted(rows, key=lambda row: -row["demand_served"])[:_MAX_ROWS],
        map=drawn,
        width=WIDTH,
        map_picture=drawn and _inline(drawn.png),
        histogram=_inline(histogram),
        convergence=_inline(convergence),
        command=command,
        warnings=[text for _, text in warning_rows(problem, allocation.distances)],
        notes=problem.reading.notes if problem.reading else problem.notes,
    )
    with atomic(folder / "report.html") as file:
        file.write(page)


def _template() -> Template:
    environment = Environment(loader=PackageLoader("gpuge.reporting", "."), autoescape=True, undefined=StrictUndefined)
    environment.filters["number"] = number
    return environment.get_template("report.html")


def _histogram(distances: np.ndarray, weights: np.ndarray, unit: str) -> bytes:
    shares, edges = np.histogram(distances, _BARS, (0, distances.max() or 1), weights=100 * weights / weights.sum())
    title = "distance to the nearest site" + (f" ({unit})" if unit else "")
    chart = Chart((0, edges[-1]), (0, 1.05 * shares.max()), title, "% of demand")
    chart.bars(edges, shares)
    return chart.png()


def _inline(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
