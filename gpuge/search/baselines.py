"""Two classic searches to compare with, on the same neighbour lists as the memetic search."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import compiled
from gpuge.errors import require_whole
from gpuge.neighbours.lists import Lists
from gpuge.search.incumbent import Incumbent
from gpuge.search.interchange import COST, TOLERANCE, Answer, best_opening, best_replacement, make_answer, swap
from gpuge.search.interface import Task, Trace
from gpuge.search.lockstep import ListSearch, run_on_lists
from gpuge.search.streams import below, make_streams

_MOVES = 100  # Of tabu search, in a generation.


@dataclass(frozen=True)
class Swap(ListSearch):
    """The vertex substitution of Teitz and Bart (1968). Each generation restarts from random sites."""

    name: ClassVar[str] = "swap"

    def run(self, task: Task) -> list[Trace]:
        return run_on_lists(self, task, partial(_SwapRun, task))


class _SwapRun:
    bound = None

    def __init__(self, task: Task, best: Incumbent, rng: np.random.Generator) -> None:
        self._task, self._best, self._rng = task, best, rng

    def step(self) -> None:
        medians, changed = self._task.any_answer(self._rng), True
        while changed:
            answer = make_answer(self._best.lists, medians, self._task.problem.rules)
            _substitute(self._best.lists, answer, self._task.deadline.flag)
            medians, changed = answer.medians, self._best.offer(answer.medians)
            self._best.evaluations += 1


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
        leaving, most = -1, answer.numbers[TOLERANCE]
        for median in answer.medians:
            saving = answer.gain[site] - answer.loss[median] + extra[median]
            extra[median] = 0
            if saving > most:
                leaving, most = median, saving
        if leaving >= 0:
            swap(lists, answer, site, leaving)
            idle = 0


@dataclass(frozen=True)
class Tabu(ListSearch):
    """Tabu search (Glover): always make the best swap, even uphill, but leave lately moved sites alone."""

    name: ClassVar[str] = "tabu"

    tenure: int = 10  # A moved site is left alone for up to this many moves.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.tenure", self.tenure, 1, 10**9)

    def run(self, task: Task) -> list[Trace]:
        return run_on_lists(self, task, partial(_TabuRun, self.tenure, task))


class _TabuRun:
    bound = None

    def __init__(self, tenure: int, task: Task, best: Incumbent, rng: np.random.Generator) -> None:
        self._tenure, self._stop, self._best = tenure, task.deadline.flag, best
        self._medians, self._stream = best.medians, make_streams([int(rng.integers(2**63))])[0]
        self._rules = task.problem.rules
        self._wait = np.zeros(task.problem.n_sites + 1, np.int64)

    def step(self) -> None:
        answer = make_answer(self._best.lists, self._medians, self._rules)
        self._best.offer(_wander(self._best.lists, answer, self._wait, self._tenure, self._stream, self._stop))
        self._best.evaluations += _MOVES
        self._medians = answer.medians


@compiled
def _wander(lists: Lists, answer: Answer, wait: Ints, tenure: int, stream: Words, stop: Flags) -> Ints:
    """Returns the best medians met. wait[sites] counts the moves for which a site is still tabu."""
    best, least, allowed = answer.medians.copy(), answer.numbers[COST], np.empty(len(wait), np.bool_)
    for _ in range(_MOVES):
        for j in range(len(wait)):
            allowed[j], wait[j] = wait[j] == 0, max(wait[j] - 1, 0)
        far = best_opening(answer, allowed)
        entering, leaving, most = -1, -1, -np.inf
        for median in answer.medians:
            if far < 0 or stop[0]:
                break
            site, saving = best_replacement(lists, answer, median, allowed)
            if answer.gain[far] - answer.loss[median] > saving:
                site, saving = far, answer.gain[far] - answer.loss[median]
            aspires = answer.numbers[COST] - saving < least - answer.numbers[TOLERANCE]
            if saving > most and (allowed[median] or aspires):
                entering, leaving, most = site, median, saving
        if leaving >= 0:
            swap(lists, answer, entering, leaving)
            wait[entering], wait[leaving] = 1 + below(stream, tenure), 1 + below(stream, tenure)
            if answer.numbers[COST] < least:
                best, least = answer.medians.copy(), answer.numbers[COST]
    return best
