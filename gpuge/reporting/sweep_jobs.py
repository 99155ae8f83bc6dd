"""The jobs of a sweep, their groups, and the figure by which they are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpuge.goals import GOALS, Goal
from gpuge.outcome import Outcome


@dataclass(frozen=True)
class Job:
    """One job of a sweep, whether or not it gave a result."""

    folder: str
    settings: dict[str, str]  # The swept keys only.
    record: dict[str, Any] | None  # The contents of its result.json, if it has one.
    error: str = ""
    outcome: Outcome | None = None  # The same result as `record`, with its runs' histories.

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

    @property
    def label(self) -> str:
        """The settings as they would be typed, without the `search.` in front of a key."""
        return " ".join(f"{key.removeprefix('search.')}={value}" for key, value in self.settings.items())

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
    if all(list(job.settings) == ["seed"] for job in jobs):
        return grouped_despite(jobs, ())
    return grouped_despite(jobs, ("seed",))


def grouped_despite(jobs: Sequence[Job], keys: tuple[str, ...]) -> list[Group]:
    """Return the jobs in groups that differ only in those keys."""
    groups: dict[tuple[str, ...], Group] = {}
    for job in jobs:
        settings = {key: value for key, value in job.settings.items() if key not in keys}
        groups.setdefault(tuple(settings.values()), Group(settings, [])).jobs.append(job)
    return list(groups.values())
