"""`search=tabu`: tabu search in the swap neighbourhood, a classic to compare with."""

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

_MOVES = 100  # A generation has this many moves.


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
    """One run of tabu search. Each generation goes on from where the last one ended."""

    bound = None
    work = 0.0

    def __init__(self, tenure: int, context: Context, best: ListIncumbent, rng: np.random.Generator) -> None:
        self._tenure = tenure
        self._stop = context.deadline.flag
        self._best = best
        self._medians = best.medians
        self._stream = make_streams([int(rng.integers(2**63))])[0]
        self._rules = context.model.rules
        self._tabu_moves = np.zeros(context.model.n_sites + 1, np.int64)

    def step(self) -> None:
        lists = self._best.lists
        solution = make_swap_state(lists, self._medians, self._rules)
        self._best.offer(_make_moves(lists, solution, self._tabu_moves, self._tenure, self._stream, self._stop))
        self._best.evaluations += _MOVES
        self._medians = solution.medians
        self.work += solution.totals[WORK]


@compiled
def _make_moves(lists: Lists, solution: SwapState, tabu_moves: Ints, tenure: int, stream: Words, stop: Flags) -> Ints:
    """Make one generation's moves, and return the best medians[p] that were met.

    tabu_moves[sites + 1] counts the moves for which each site is still tabu. By the aspiration criterion, a tabu median
    may leave all the same if that gives the best solution of the generation so far.
    """
    best = solution.medians.copy()
    best_cost = solution.totals[COST]
    allowed = np.empty(len(tabu_moves), np.bool_)
    for _ in range(_MOVES):
        for j in range(len(tabu_moves)):
            allowed[j] = tabu_moves[j] == 0
            tabu_moves[j] = max(tabu_moves[j] - 1, 0)
        # Of the sites that share no demand with a median, none is a better replacement than that of largest gain.
        top_site = best_opening(solution, allowed)
        entering = -1
        leaving = -1
        best_saving = -np.inf
        for median in solution.medians:
            if top_site < 0 or stop[0]:
                break
            site, saving = best_replacement(lists, solution, median, allowed)
            if solution.gain[top_site] - solution.loss[median] > saving:
                site = top_site
                saving = solution.gain[top_site] - solution.loss[median]
            meets_aspiration = solution.totals[COST] - saving < best_cost - solution.totals[TOLERANCE]
            if saving > best_saving and (allowed[median] or meets_aspiration):
                entering = site
                leaving = median
                best_saving = saving
        if leaving >= 0:
            swap(lists, solution, entering, leaving)
            tabu_moves[entering] = 1 + below(stream, tenure)
            tabu_moves[leaving] = 1 + below(stream, tenure)
            if solution.totals[COST] < best_cost:
                best = solution.medians.copy()
                best_cost = solution.totals[COST]
    return best
