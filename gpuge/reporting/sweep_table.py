"""Many results side by side: summary.csv, a table and a plot."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from gpuge.goals import GOALS, Goal
from gpuge.reporting.wording import with_unit
from gpuge.storage.files import atomic, spreadsheet_text

_FIGURES = ("objective", "mean_distance", "lower_bound", "gap", "evaluations", "seconds", "backend")


@dataclass(frozen=True)
class Job:
    folder: str
    settings: dict[str, str]  # The swept keys only.
    record: dict[str, Any] | None  # Its result.json, if it has one.
    error: str = ""

    @property
    def status(self) -> str:
        if self.record is None:
            return "failed"
        if self.record.get("interrupted"):
            return "interrupted"
        return "ok"


@dataclass(frozen=True)
class Group:
    """The jobs that differ only in their seed."""

    settings: dict[str, str]
    jobs: list[Job]

    def values(self, key: str) -> list[float]:
        return [job.record[key] for job in self.jobs if job.record and job.record[key] is not None]

    def of_runs(self, key: str) -> list[float]:
        """Of every run of every job."""
        return [run[key] for job in self.jobs if job.record for run in job.record["runs"]]


def compared_by(jobs: Sequence[Job]) -> str:
    """The key of a run that says how good it is."""
    if all(goal.is_total_distance for goal in goals_of(jobs)):
        return "mean_distance"
    return "objective"


def goals_of(jobs: Sequence[Job]) -> set[type[Goal]]:
    """Return the kinds of goal that the jobs had. A result of the first release names none, and is a median's."""
    return {GOALS[job.record.get("goal", {}).get("name", "median")] for job in jobs if job.record}


def unit_of(jobs: Sequence[Job]) -> str:
    """Of that figure, if it is a distance and all jobs agree."""
    units = {job.record.get("unit", "") for job in jobs if job.record}
    goals = goals_of(jobs)
    if len(units) == len(goals) == 1 and all(goal.is_distance or goal.is_total_distance for goal in goals):
        return str(units.pop())
    return ""


def grouped(jobs: Sequence[Job]) -> list[Group]:
    groups: dict[tuple[str, ...], Group] = {}
    for job in jobs:
        settings = {key: value for key, value in job.settings.items() if key != "seed"} or job.settings
        groups.setdefault(tuple(settings.values()), Group(settings, [])).jobs.append(job)
    return list(groups.values())


def write_summary(jobs: Sequence[Job], path: Path) -> None:
    has_units = any(job.record and job.record.get("unit") for job in jobs)
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow(["job", *jobs[0].settings, "status", *_FIGURES, "error", *(["unit"] if has_units else [])])
        for job in jobs:
            figures = [job.record[key] if job.record else None for key in _FIGURES]
            settings = map(spreadsheet_text, job.settings.values())
            unit = [job.record and job.record.get("unit")] if has_units else []
            writer.writerow([job.folder, *settings, job.status, *figures, spreadsheet_text(job.error), *unit])


def table(jobs: Sequence[Job]) -> str:
    """A line for each group. Best, mean and worst are over its runs; the other figures are means over its jobs."""
    groups = grouped(jobs)
    figure = compared_by(jobs)
    best = with_unit(f"best {figure.removeprefix('mean_')}", unit_of(jobs))
    rows = [[*groups[0].settings, best, "mean", "worst", "gap", "evaluations", "seconds", "status"]]
    for group in groups:
        figures = group.of_runs(figure)
        faults = [job.status for job in group.jobs if job.status != "ok"]
        spread = [f"{pick(figures):,.6g}" if figures else "-" for pick in (min, fmean, max)]
        means = [
            format(fmean(values), form) if (values := group.values(key)) else "-"
            for key, form in (("gap", ".3%"), ("evaluations", ",.0f"), ("seconds", ".2f"))
        ]
        status = ", ".join(f"{faults.count(fault)} {fault}" for fault in sorted(set(faults))) or "ok"
        rows.append([*group.settings.values(), *spread, *means, status])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
