"""report.html: one file that works offline."""

import base64
import io
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from gpuge.reporting.convergence import convergence_figure
from gpuge.reporting.map import WIDTH, draw_map
from gpuge.reporting.summary import number
from gpuge.reporting.tables import Allocation
from gpuge.result import Result
from gpuge.storage.files import atomic, save_figure

_MAX_ROWS = 500


def write_page(allocation: Allocation, result: Result, command: str, folder: Path) -> None:
    """Also writes convergence.png."""
    problem, sites, drawn = allocation.problem, allocation.sites(), draw_map(allocation)
    save_figure(convergence_figure(problem, result), folder / "convergence.png")
    counted = problem.weights > 0
    distances, weights = allocation.distances[counted], problem.weights[counted]
    half, most, longest = np.quantile(distances, [0.5, 0.9, 1], weights=weights, method="inverted_cdf")
    rows = [dict(zip(sites, values, strict=True)) for values in zip(*sites.values(), strict=True)]
    environment = Environment(loader=PackageLoader("gpuge.reporting", "."), autoescape=True, undefined=StrictUndefined)
    environment.filters["number"] = number
    page = environment.get_template("report.html").render(
        problem=problem,
        result=result,
        unit=f" {problem.unit}".rstrip(),
        quantiles={"half": half, "most": most, "longest": longest},
        rows=sorted(rows, key=lambda row: -row["demand_served"])[:_MAX_ROWS],
        map=drawn,
        width=WIDTH,
        map_picture=drawn and _inline(_png(drawn.figure)),
        histogram=_inline(_png(_histogram(distances, weights, problem.unit))),
        convergence=_inline((folder / "convergence.png").read_bytes()),
        command=command,
    )
    with atomic(folder / "report.html") as file:
        file.write(page)


def _histogram(distances: np.ndarray, weights: np.ndarray, unit: str) -> Figure:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.hist(distances, 30, range=(0, distances.max() or 1), weights=100 * weights / weights.sum(), rwidth=0.9)
    axes.set(xlabel="distance to the nearest site" + (f" ({unit})" if unit else ""), ylabel="% of demand")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _png(figure: Figure) -> bytes:
    """In 256 colours, a byte a pixel at most, which bounds the page however much demand there is."""
    from PIL import Image

    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=150, pil_kwargs={"compress_level": 0})
    Image.open(full).convert("RGB").quantize(dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue()


def _inline(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
