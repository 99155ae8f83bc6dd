"""`search=tabu`, a classic to compare with."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import compiled
from gpuge.errors import require_whole
from gpuge.neighbours.lists import Lists
from gpuge.search.core.context import Context
from gpuge.search.core.engine import StudiedSearch
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.streams import below, make_streams
from gpuge.search.interchange.fast_interchange import (
    COST,
    TOLERANCE,
    WORK,
    SwapState,
    best_opening,
    best_replacement,
    make_swap_state,
    swap,
)
from gpuge.search.interchange.list_incumbent import ListIncumbent, run_on_lists

_MOVES = 100  # Of tabu search, in a generation.


@dataclass(frozen=True)
class Tabu(RunLimits, StudiedSearch):
    """Tabu search (Glover): always make the best swap, even uphill, but leave lately moved sites alone."""

    name: ClassVar[str] = "tabu"

    tenure: int = 10  # A moved site is left alone for up to this many moves.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.tenure", self.tenure, 1, 10**9)

    def run(self, context: Context) -> list[RunResult]:
        return run_on_lists(context, self, partial(_TabuRun, self.tenure, context))


class _TabuRun:
    bound = None
    work = 0.0

    def __init__(self, tenure: int, context: Context, best: ListIncumbent, rng: np.random.Generator) -> None:
        self._tenure = tenure
        self._stop = context.deadline.flag
        self._best = best
        self._medians = best.medians
        self._stream = make_streams([int(rng.integers(2**63))])[0]
        self._rules = context.model.rules
        self._wait = np.zeros(context.model.n_sites + 1, np.int64)

    def step(self) -> None:
        solution = make_swap_state(self._best.lists, self._medians, self._rules)
        self._best.offer(_wander(self._best.lists, solution, self._wait, self._tenure, self._stream, self._stop))
        self._best.evaluations += _MOVES
        self._medians, self.work = solution.medians, self.work + solution.numbers[WORK]


@compiled
def _wander(lists: Lists, solution: SwapState, wait: Ints, tenure: int, stream: Words, stop: Flags) -> Ints:
    """Returns the best medians met. wait[sites] counts the moves for which a site is still tabu."""
    best = solution.medians.copy()
    least = solution.numbers[COST]
    allowed = np.empty(len(wait), np.bool_)
    for _ in range(_MOVES):
        for j in range(len(wait)):
            allowed[j], wait[j] = wait[j] == 0, max(wait[j] - 1, 0)
        far = best_opening(solution, allowed)
        entering = -1
        leaving = -1
        most = -np.inf
        for median in solution.medians:
            if far < 0 or stop[0]:
                break
            site, saving = best_replacement(lists, solution, median, allowed)
            if solution.gain[far] - solution.loss[median] > saving:
                site = far
                saving = solution.gain[far] - solution.loss[median]
            aspires = solution.numbers[COST] - saving < least - solution.numbers[TOLERANCE]
            if saving > most and (allowed[median] or aspires):
                entering = site
                leaving = median
                most = saving
        if leaving >= 0:
            swap(lists, solution, entering, leaving)
            wait[entering], wait[leaving] = 1 + below(stream, tenure), 1 + below(stream, tenure)
            if solution.numbers[COST] < least:
                best = solution.medians.copy()
                least = solution.numbers[COST]
    return best
