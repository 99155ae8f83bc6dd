"""`search=swap`, a classic to compare with."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.arrays import Flags
from gpuge.compiled import compiled
from gpuge.neighbours.lists import Lists
from gpuge.search.core.context import Context
from gpuge.search.core.engine import StudiedSearch
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.interchange.fast_interchange import TOLERANCE, WORK, SwapState, make_swap_state, swap
from gpuge.search.interchange.list_incumbent import ListIncumbent, run_on_lists


@dataclass(frozen=True)
class Swap(RunLimits, StudiedSearch):
    """The vertex substitution of Teitz and Bart (1968). Each generation restarts from random sites."""

    name: ClassVar[str] = "swap"

    def run(self, context: Context) -> list[RunResult]:
        return run_on_lists(context, self, partial(_SwapRun, context))


class _SwapRun:
    bound = None
    work = 0.0

    def __init__(self, context: Context, best: ListIncumbent, rng: np.random.Generator) -> None:
        self._context = context
        self._best = best
        self._rng = rng

    def step(self) -> None:
        medians = self._context.random_solution(self._rng)
        changed = True
        while changed:
            solution = make_swap_state(self._best.lists, medians, self._context.model.rules)
            _substitute(self._best.lists, solution, self._context.deadline.flag)
            medians = solution.medians
            changed = self._best.offer(solution.medians)
            self._best.evaluations += 1
            self.work += solution.numbers[WORK]


@compiled
def _substitute(lists: Lists, solution: SwapState, stop: Flags) -> None:
    """Try each site in turn in place of every median, until a whole circle of sites brings nothing."""
    sites = len(solution.gain) - 1
    extra = np.zeros(len(solution.gain))
    site = idle = 0
    while idle < sites and not stop[0]:
        site = (site + 1) % sites
        idle = idle + 1
        if solution.is_open[site]:
            continue
        for at in range(lists.column_start[site], lists.column_start[site + 1]):
            i = lists.column_demand[at]
            rank = lists.column_rank[at]
            if rank < solution.second[i]:
                row = lists.site[lists.start[i] :]
                costs = lists.cost[lists.start[i] :]
                extra[row[solution.first[i]]] += costs[solution.second[i]] - costs[max(rank, solution.first[i])]
        solution.numbers[WORK] += lists.column_start[site + 1] - lists.column_start[site] + len(solution.medians)
        leaving = -1
        most = solution.numbers[TOLERANCE]
        for median in solution.medians:
            saving = solution.gain[site] - solution.loss[median] + extra[median]
            extra[median] = 0
            if saving > most:
                leaving = median
                most = saving
        if leaving >= 0:
            swap(lists, solution, site, leaving)
            idle = 0
