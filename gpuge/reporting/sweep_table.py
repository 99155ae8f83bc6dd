"""The results of a sweep side by side, in summary.csv and in a printed table."""

import csv
from collections.abc import Callable, Sequence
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
    """One job of a sweep, whether or not it gave a result."""

    folder: str
    settings: dict[str, str]  # The swept keys only.
    record: dict[str, Any] | None  # The contents of its result.json, if it has one.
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

    def job_values(self, key: str) -> list[float]:
        """Return the value of this key of result.json for each job that has one."""
        return [job.record[key] for job in self.jobs if job.record and job.record[key] is not None]

    def run_values(self, key: str) -> list[float]:
        """Return the value of this key for every run of every job."""
        return [run[key] for job in self.jobs if job.record for run in job.record["runs"]]


def compared_by(jobs: Sequence[Job]) -> str:
    """Return the key of a stored run that says how good it is."""
    if all(goal.is_total_distance for goal in goals_of(jobs)):
        return "mean_distance"
    return "objective"


def goals_of(jobs: Sequence[Job]) -> set[type[Goal]]:
    """Return the kinds of goal that the jobs had. A result of the first release names none, and is a median's."""
    return {GOALS[job.record.get("goal", {}).get("name", "median")] for job in jobs if job.record}


def unit_of(jobs: Sequence[Job]) -> str:
    """Return the unit of the figure that the jobs are compared by. It is empty unless all agree on a distance."""
    units = {job.record.get("unit", "") for job in jobs if job.record}
    goals = goals_of(jobs)
    if len(units) == len(goals) == 1 and all(goal.is_distance or goal.is_total_distance for goal in goals):
        return str(units.pop())
    return ""


def grouped(jobs: Sequence[Job]) -> list[Group]:
    """Return the jobs in groups that differ only in their seed. If only the seed was swept, each job is a group."""
    groups: dict[tuple[str, ...], Group] = {}
    for job in jobs:
        settings = {key: value for key, value in job.settings.items() if key != "seed"} or job.settings
        groups.setdefault(tuple(settings.values()), Group(settings, [])).jobs.append(job)
    return list(groups.values())


def write_summary(jobs: Sequence[Job], path: Path) -> None:
    """Write a CSV file with a row for each job. It has a column of units only if some job has a unit."""
    has_units = any(job.record and job.record.get("unit") for job in jobs)
    header = ["job", *jobs[0].settings, "status", *_FIGURES, "error"]
    if has_units:
        header.append("unit")
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for job in jobs:
            stored = job.record or dict.fromkeys(_FIGURES)
            figures = [stored[key] for key in _FIGURES]
            settings = map(spreadsheet_text, job.settings.values())
            row = [job.folder, *settings, job.status, *figures, spreadsheet_text(job.error)]
            if has_units:
                row.append(stored.get("unit"))
            writer.writerow(row)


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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _cell(statistic: Callable[[list[float]], float], values: list[float], form: str) -> str:
    """Return the statistic of the values in this format, or a dash if there are none."""
    if values:
        return format(statistic(values), form)
    return "-"
