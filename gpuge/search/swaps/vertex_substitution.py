"""`search=swap`, a classic to compare with."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.arrays import Flags
from gpuge.compiled import compiled
from gpuge.neighbours.lists import Lists
from gpuge.search.swaps.incumbent import Incumbent
from gpuge.search.swaps.interchange import TOLERANCE, WORK, Answer, make_answer, swap
from gpuge.search.swaps.list_search import ListSearch, incumbents, run_generations
from gpuge.search.task import Task, Trace


@dataclass(frozen=True)
class Swap(ListSearch):
    """The vertex substitution of Teitz and Bart (1968). Each generation restarts from random sites."""

    name: ClassVar[str] = "swap"

    def run(self, task: Task) -> list[Trace]:
        return run_generations(self, task, incumbents, partial(_SwapRun, task))


class _SwapRun:
    bound, work = None, 0.0

    def __init__(self, task: Task, best: Incumbent, rng: np.random.Generator) -> None:
        self._task, self._best, self._rng = task, best, rng

    def step(self) -> None:
        medians, changed = self._task.any_answer(self._rng), True
        while changed:
            answer = make_answer(self._best.lists, medians, self._task.problem.rules)
            _substitute(self._best.lists, answer, self._task.deadline.flag)
            medians, changed = answer.medians, self._best.offer(answer.medians)
            self._best.evaluations += 1
            self.work += answer.numbers[WORK]


@compiled
def _substitute(lists: Lists, answer: Answer, stop: Flags) -> None:
    """Try each site in turn in place of every median, until a whole circle of sites brings nothing."""
    sites, extra = len(answer.gain) - 1, np.zeros(len(answer.gain))
    site = idle = 0
    while idle < sites and not stop[0]:
        site, idle = (site + 1) % sites, idle + 1
        if answer.is_open[site]:
            continue
        for at in range(lists.column_start[site], lists.column_start[site + 1]):
            i, rank = lists.column_demand[at], lists.column_rank[at]
            if rank < answer.second[i]:
                row, costs = lists.site[lists.start[i] :], lists.cost[lists.start[i] :]
                extra[row[answer.first[i]]] += costs[answer.second[i]] - costs[max(rank, answer.first[i])]
        answer.numbers[WORK] += lists.column_start[site + 1] - lists.column_start[site] + len(answer.medians)
        leaving, most = -1, answer.numbers[TOLERANCE]
        for median in answer.medians:
            saving = answer.gain[site] - answer.loss[median] + extra[median]
            extra[median] = 0
            if saving > most:
                leaving, most = median, saving
        if leaving >= 0:
            swap(lists, answer, site, leaving)
            idle = 0
