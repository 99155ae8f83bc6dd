"""The stepper of the engines whose runs each have an incumbent of their own, and take turns."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.bound import TRIVIAL_BOUND, Bound, best_bound
from gpuge.errors import require_whole
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.driver import Standing, run_generations
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.core.run_result import RunResult, State, as_state, restored_results
from gpuge.search.core.stopping import USUAL_WORK_LIMIT, Stall, WorkLimit

Best = TypeVar("Best", bound=Incumbent)


class SingleRun(Protocol):
    """One run of an engine. It offers the solutions that it finds to its incumbent."""

    @property
    def bound(self) -> Bound | None:
        """The best bound so far."""

    @property
    def work(self) -> float:
        """The entries of neighbour lists that it has read so far."""

    def step(self) -> None:
        """Run one generation."""


@dataclass(frozen=True)
class RunLimits:
    """The settings that every search with independent runs has."""

    generations: int | None = None
    """The most generations of each run, after generation 0, which sets it up. None means no such limit."""
    patience: int = 30
    """So many generations without progress end a search that has no other limit."""

    def __post_init__(self) -> None:
        if self.generations is not None:
            require_whole("search.generations", self.generations, 0)
        require_whole("search.patience", self.patience, 1)


@dataclass(frozen=True)
class RunRecipe(Generic[Best]):
    """How an engine begins a run, in three steps. The last two may raise `OutOfTime`."""

    first_solution: Callable[[np.random.Generator], Ints]
    """Constructs the medians that a new run starts from."""
    incumbent: Callable[[Ints, RunResult | None], Best]
    """Makes the incumbent, from the first solution and any result of the run from before it was resumed."""
    start: Callable[[Best, np.random.Generator], SingleRun]
    """Sets up the run that improves that incumbent. This counts as generation 0."""
    work_limit: WorkLimit = USUAL_WORK_LIMIT


def run_independently(context: Context, limits: RunLimits, recipe: RunRecipe[Best]) -> list[RunResult]:
    """Make a run for each seed. It ends when it is proven optimal, at a limit, or if there is none, when it stalls."""
    earlier_results = restored_results(context.restored, len(context.seeds))
    rngs = []
    starts = []
    for seed, earlier in zip(context.seeds, earlier_results, strict=True):
        if earlier:  # A resumed run draws new numbers, or it would only repeat what it has tried.
            rngs.append(np.random.default_rng([seed, len(earlier.history)]))
            starts.append(earlier.medians)
        else:
            rngs.append(np.random.default_rng([seed]))
            starts.append(recipe.first_solution(rngs[-1]))
    try:
        incumbents = list(map(recipe.incumbent, starts, earlier_results))
    except OutOfTime:
        return [earlier or RunResult.unsearched(start) for start, earlier in zip(starts, earlier_results, strict=True)]
    runs: list[SingleRun] = []
    with suppress(OutOfTime):
        for incumbent, rng in zip(incumbents, rngs, strict=True):
            context.deadline.check()
            runs.append(recipe.start(incumbent, rng))
            if incumbent.generation < 0:
                incumbent.end_generation()
    return run_generations(context, _Turns(context, limits, recipe.work_limit, list(incumbents), runs))


class _Turns:
    """A `Stepper` whose step is one generation of each unfinished run, in turn.

    If time ran out while the runs were being set up, the last incumbents have no run.
    """

    def __init__(
        self,
        context: Context,
        limits: RunLimits,
        work_limit: WorkLimit,
        incumbents: list[Incumbent],
        runs: list[SingleRun],
    ) -> None:
        self._context = context
        self._generations = limits.generations
        self._work_limit = work_limit
        self._incumbents = incumbents
        self._runs = runs
        self._active = list(range(len(runs)))
        self._stalls = [Stall(limits.patience) for _ in runs]
        # A run with a number of generations, or with only a time limit, uses all of it. Any other ends when it stalls.
        has_time_to_use = context.deadline.limit < math.inf and context.most_work == math.inf
        self._ends_by_itself = limits.generations is None and not has_time_to_use

    def goes_on(self) -> bool:
        self._active = [number for number in self._active if not self._has_ended(number)]
        return bool(self._active)

    def _has_ended(self, number: int) -> bool:
        incumbent = self._incumbents[number]
        run = self._runs[number]
        bound = run.bound
        if self._generations is not None and incumbent.generation >= self._generations:
            return True
        if run.work > self._context.most_work or (bound and bound.proves(incumbent.cost)):
            return True
        if not self._ends_by_itself:
            return False
        lower_bound = (bound or TRIVIAL_BOUND).value
        has_worked_enough = self._work_limit.is_reached(run.work, incumbent.cost, lower_bound)
        return has_worked_enough or self._stalls[number].is_reached(incumbent.cost, lower_bound)

    def step(self) -> Standing:
        for number in self._active:
            self._context.deadline.check()
            self._runs[number].step()
            self._incumbents[number].end_generation()
        done = None
        if self._generations:
            done = self._incumbents[self._active[-1]].generation / self._generations
        objective = min(incumbent.cost for incumbent in self._incumbents)
        return Standing(done, objective, best_bound(*(run.bound for run in self._runs)))

    def state(self) -> State:
        return as_state([incumbent.result() for incumbent in self._incumbents])

    def results(self) -> list[RunResult]:
        results = [incumbent.result() for incumbent in self._incumbents]
        for number, run in enumerate(self._runs):
            results[number] = replace(results[number], bound=run.bound, work=run.work)
        return results
