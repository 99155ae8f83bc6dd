"""`search=tabu`, a classic to compare with."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import compiled
from gpuge.errors import require_whole
from gpuge.neighbours.lists import Lists
from gpuge.search.streams import below, make_streams
from gpuge.search.swaps.incumbent import Incumbent
from gpuge.search.swaps.interchange import (
    COST,
    TOLERANCE,
    WORK,
    Answer,
    best_opening,
    best_replacement,
    make_answer,
    swap,
)
from gpuge.search.swaps.list_search import ListSearch, incumbents, run_generations
from gpuge.search.task import Task, Trace

_MOVES = 100  # Of tabu search, in a generation.


@dataclass(frozen=True)
class Tabu(ListSearch):
    """Tabu search (Glover): always make the best swap, even uphill, but leave lately moved sites alone."""

    name: ClassVar[str] = "tabu"

    tenure: int = 10  # A moved site is left alone for up to this many moves.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.tenure", self.tenure, 1, 10**9)

    def run(self, task: Task) -> list[Trace]:
        return run_generations(self, task, incumbents, partial(_TabuRun, self.tenure, task))


class _TabuRun:
    bound, work = None, 0.0

    def __init__(self, tenure: int, task: Task, best: Incumbent, rng: np.random.Generator) -> None:
        self._tenure, self._stop, self._best = tenure, task.deadline.flag, best
        self._medians, self._stream = best.medians, make_streams([int(rng.integers(2**63))])[0]
        self._rules = task.problem.rules
        self._wait = np.zeros(task.problem.n_sites + 1, np.int64)

    def step(self) -> None:
        answer = make_answer(self._best.lists, self._medians, self._rules)
        self._best.offer(_wander(self._best.lists, answer, self._wait, self._tenure, self._stream, self._stop))
        self._best.evaluations += _MOVES
        self._medians, self.work = answer.medians, self.work + answer.numbers[WORK]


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
