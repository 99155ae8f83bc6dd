"""`search=swap`: multistart vertex substitution, a classic to compare with."""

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
    """One run, in which each generation descends from a new random solution."""

    bound = None
    work = 0.0

    def __init__(self, context: Context, best: ListIncumbent, rng: np.random.Generator) -> None:
        self._context = context
        self._best = best
        self._rng = rng

    def step(self) -> None:
        medians = self._context.random_solution(self._rng)
        lists_changed = True
        while lists_changed:
            solution = make_swap_state(self._best.lists, medians, self._context.model.rules)
            _substitute(self._best.lists, solution, self._context.deadline.flag)
            medians = solution.medians
            lists_changed = self._best.offer(medians)
            self._best.evaluations += 1
            self.work += solution.totals[WORK]


@compiled
def _substitute(lists: Lists, solution: SwapState, stop: Flags) -> None:
    """Swap each site in turn for the median whose place it takes best, until a whole round of sites gains nothing."""
    n_sites = len(solution.gain) - 1
    extra = np.zeros(len(solution.gain))  # The present site's row of fast interchange's extra, indexed by median.
    site = 0
    sites_since_swap = 0
    while sites_since_swap < n_sites and not stop[0]:
        site = (site + 1) % n_sites
        sites_since_swap += 1
        if solution.is_open[site]:
            continue
        for at in range(lists.column_start[site], lists.column_start[site + 1]):
            i = lists.column_demand[at]
            rank = lists.column_rank[at]
            if rank < solution.second[i]:
                row = lists.site[lists.start[i] :]
                costs = lists.cost[lists.start[i] :]
                extra[row[solution.first[i]]] += costs[solution.second[i]] - costs[max(rank, solution.first[i])]
        solution.totals[WORK] += lists.column_start[site + 1] - lists.column_start[site] + len(solution.medians)
        leaving = -1
        best_saving = solution.totals[TOLERANCE]
        for median in solution.medians:
            saving = solution.gain[site] - solution.loss[median] + extra[median]
            extra[median] = 0
            if saving > best_saving:
                leaving = median
                best_saving = saving
        if leaving >= 0:
            swap(lists, solution, site, leaving)
            sites_since_swap = 0
