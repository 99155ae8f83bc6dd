"""The few lines that end a job."""

from statistics import fmean

from gpuge.problem import Problem
from gpuge.result import Result

_SITES_SHOWN = 20


def summary(problem: Problem, result: Result) -> list[tuple[str, str]]:
    """Rows of label and text."""
    sites = ", ".join(result.sites[:_SITES_SHOWN])
    if len(result.sites) > _SITES_SHOWN:
        sites += f" and {len(result.sites) - _SITES_SHOWN:,} more"
    rows = [
        ("problem", f"{problem.name}: {problem.n_demand:,} demand points, {problem.n_sites:,} sites, p={problem.p}"),
        ("search", f"{result.search}: {result.evaluations:,} evaluations in {result.seconds:.2f} s"),
        ("backend", f"{result.backend} ({result.backend_reason})"),
        ("objective", f"{result.objective:,.12g} (mean distance {result.mean_distance:,.6g})"),
        ("quality", quality(result)),
    ]
    if len(result.runs) > 1:
        means = [run.mean_distance for run in result.runs]
        spread = f"best {min(means):,.6g}, mean {fmean(means):,.6g}, worst {max(means):,.6g}"
        rows.append(("runs", f"{len(means)}, by mean distance: {spread}"))
    return [*rows, ("sites", sites)]


def quality(result: Result) -> str:
    if result.optimal:
        return "proven optimal"
    if result.gap is None:
        return "no lower bound was computed"
    return f"gap {100 * result.gap:.3g}%: no answer costs less than {result.lower_bound:,.12g}"
