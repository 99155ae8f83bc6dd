"""The results of a sweep side by side, in summary.csv and in a printed table."""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

from gpuge.reporting.run_statistics import STATISTICS, RunSample
from gpuge.reporting.sweep_comparison import Comparison
from gpuge.reporting.sweep_jobs import Job, compared_by, grouped, unit_of
from gpuge.reporting.wording import with_unit
from gpuge.storage.files import atomic, spreadsheet_text

_FIGURES = ("objective", "mean_distance", "lower_bound", "gap", "evaluations", "seconds", "backend")
# The statistics that are printed, with their formats.
_SHOWN_STATISTICS = {
    "runs": ",",
    "mean_objective": ",.7g",
    "median_objective": ",.7g",
    "std_objective": ",.4g",
    "success_rate": ".0%",
    "evaluations_to_target": ",.0f",
}


def write_summary(jobs: Sequence[Job], comparisons: Sequence[Comparison], path: Path) -> None:
    """Write a CSV file with a row for each job. It has a column of units only if some job has a unit."""
    has_units = any(job.record and job.record.get("unit") for job in jobs)
    header = ["job", *jobs[0].settings, "status", *_FIGURES, "error"]
    if has_units:
        header.append("unit")
    # A swept `runs` has its column already.
    further_columns = [name for name in (*STATISTICS, "p_value") if name not in header]
    statistics = _statistics_by_job(comparisons)
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow([*header, *further_columns])
        for job in jobs:
            stored = job.record or dict.fromkeys(_FIGURES)
            figures = [stored[key] for key in _FIGURES]
            settings = map(spreadsheet_text, job.settings.values())
            row = [job.folder, *settings, job.status, *figures, spreadsheet_text(job.error)]
            if has_units:
                row.append(stored.get("unit"))
            writer.writerow([*row, *map(statistics.get(job.folder, {}).get, further_columns)])


def _statistics_by_job(comparisons: Sequence[Comparison]) -> dict[str, dict[str, object]]:
    """Return the statistics of each job's own runs, by its folder, with the p-value of its group."""
    statistics = {}
    for comparison in comparisons:
        for place, group in enumerate(comparison.groups):
            for job in group.jobs:
                if job.outcome:
                    figures = RunSample.of([job.outcome], comparison.target).figures()
                    statistics[job.folder] = figures | {"p_value": comparison.p_value(place)}
    return statistics


def table(jobs: Sequence[Job]) -> str:
    """Return a table of text with a line for each group of jobs.

    Best, mean and worst are over the group's runs. The other figures are means over its jobs.
    """
    groups = grouped(jobs)
    figure = compared_by(jobs)
    best = with_unit(f"best {figure.removeprefix('mean_')}", unit_of(jobs))
    rows = [[*groups[0].settings, best, "mean", "worst", "gap", "evaluations", "seconds", "status"]]
    for group in groups:
        figures = group.run_values(figure)
        faults = [job.status for job in group.jobs if job.status != "ok"]
        spread = [_cell(statistic, figures, ",.6g") for statistic in (min, fmean, max)]
        means = [
            _cell(fmean, group.job_values(key), form)
            for key, form in (("gap", ".3%"), ("evaluations", ",.0f"), ("seconds", ".2f"))
        ]
        status = ", ".join(f"{faults.count(fault)} {fault}" for fault in sorted(set(faults))) or "ok"
        rows.append([*group.settings.values(), *spread, *means, status])
    return _aligned(rows)


def comparison_table(comparison: Comparison) -> str:
    """Return a table of text with the statistics of each group's runs on one problem, and a line that explains it."""
    keys = list(comparison.groups[0].settings)
    rows = [[*keys, "runs", "mean objective", "median", "deviation", "success", "evaluations to it", "p-value"]]
    for place, (group, sample) in enumerate(zip(comparison.groups, comparison.samples, strict=True)):
        figures = sample.figures()
        cells = [_formatted(figures[name], form) for name, form in _SHOWN_STATISTICS.items()]
        p_value = _formatted(comparison.p_value(place), ".2g")
        if place == comparison.leader and comparison.tests:
            p_value = "best"
        rows.append([*group.settings.values(), *cells, p_value])
    target = "the optimum" if comparison.target.is_optimum else "the best known objective"
    return (
        f"{_aligned(rows)}\nSuccess is reaching {target}, {comparison.target.objective:,.12g}. "
        "P-values are against the best mean (Mann-Whitney, with Holm's correction)."
    )


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _formatted(value: object, form: str) -> str:
    """Return the value in this format, or a dash for None."""
    if value is None:
        return "-"
    return format(value, form)


def _cell(statistic: Callable[[list[float]], float], values: list[float], form: str) -> str:
    """Return the statistic of the values in this format, or a dash if there are none."""
    if values:
        return format(statistic(values), form)
    return "-"
