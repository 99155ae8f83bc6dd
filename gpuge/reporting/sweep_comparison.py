"""Compares the jobs of a sweep that solved the same problem: the same data, p, goal and rules."""

import csv
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gpuge.outcome import Outcome
from gpuge.reporting.run_statistics import STATISTICS, RankTest, RunSample, SuccessTarget, rank_tests, target_of
from gpuge.reporting.sweep_jobs import Group, Job, grouped_despite
from gpuge.storage.files import atomic, spreadsheet_text

# The stored settings that say which problem a job solved.
_PROBLEM_KEYS = ("input", "p", "constraints", "goal", "constraints.max_distance", "capacities")


@dataclass(frozen=True)
class Comparison:
    """The groups of a sweep's jobs on one problem. Each has a sample of runs, and all have one target."""

    groups: list[Group]
    target: SuccessTarget

    @cached_property
    def samples(self) -> list[RunSample]:
        return [RunSample.of(_outcomes(group), self.target) for group in self.groups]

    @cached_property
    def tests(self) -> dict[tuple[int, int], RankTest]:
        """The test of each pair of groups, by their places."""
        return rank_tests(self.samples)

    @cached_property
    def leader(self) -> int:
        """The place of the group whose runs have the least mean objective."""
        means = [float(sample.objectives.mean()) for sample in self.samples]
        return means.index(min(means))

    def p_value(self, place: int) -> float | None:
        """Return the corrected p-value of a group against the leader, or None if they were not tested."""
        if test := self.tests.get((min(place, self.leader), max(place, self.leader))):
            return test.p_value
        return None


def compare(jobs: Sequence[Job]) -> list[Comparison]:
    """Return a comparison for each problem that some job solved."""
    by_problem = defaultdict(list)
    for group in grouped_despite(jobs, ("seed", "runs")):
        if outcomes := _outcomes(group):
            settings = outcomes[0].provenance.get("settings", {})
            by_problem[json.dumps([settings.get(key) for key in _PROBLEM_KEYS])].append(group)
    return [
        Comparison(groups, target_of([outcome for group in groups for outcome in _outcomes(group)]))
        for groups in by_problem.values()
    ]


def _outcomes(group: Group) -> list[Outcome]:
    return [job.outcome for job in group.jobs if job.outcome]


def write_statistics(comparisons: Sequence[Comparison], path: Path) -> None:
    """Write a CSV file with a row for each group, with the statistics of all its jobs' runs."""
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow([*comparisons[0].groups[0].settings, *STATISTICS, "p_value"])
        for comparison in comparisons:
            for place, (group, sample) in enumerate(zip(comparison.groups, comparison.samples, strict=True)):
                settings = map(spreadsheet_text, group.settings.values())
                writer.writerow([*settings, *sample.figures().values(), comparison.p_value(place)])


def write_tests(comparisons: Sequence[Comparison], path: Path) -> None:
    """Write a CSV file with a row for each pair of groups that was tested."""
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow(["first", "second", *RankTest._fields])
        for comparison in comparisons:
            for pair, test in comparison.tests.items():
                writer.writerow([*(spreadsheet_text(comparison.groups[place].label) for place in pair), *test])
