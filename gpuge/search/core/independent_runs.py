"""The settings and the loop that every search of this family has."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.branch_and_bound import Bound
from gpuge.errors import require_whole
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.search.core.context import Context, RunResult, State, pack, unpack
from gpuge.search.core.incumbent import Incumbent, ListIncumbent
from gpuge.search.core.stopping import OutOfTime, Stall, has_worked_enough
from gpuge.search.interchange.starting_solution import starting_solution

Best = TypeVar("Best", bound=Incumbent)
Keeper = Callable[[Ints, RunResult | None], Best]  # From a run's first medians and its earlier sittings.


class Stepper(Protocol):
    @property
    def bound(self) -> Bound | None: ...

    @property
    def work(self) -> float:
        """So far, in list entries read."""

    def step(self) -> None:
        """Run one generation."""


@dataclass(frozen=True)
class ListSearch:
    """The settings that all searches on neighbour lists have."""

    takes_rules: ClassVar[bool] = False

    generations: int | None = None
    patience: int = 30  # Generations without progress that end a search with no other limit.

    def __post_init__(self) -> None:
        if self.generations is not None:
            require_whole("search.generations", self.generations, 0)
        require_whole("search.patience", self.patience, 1)


def incumbents(context: Context) -> Keeper[ListIncumbent]:
    """All runs start from the same lists."""
    candidate_lists = CandidateLists(context.problem, context.deadline.check)
    return lambda medians, earlier: ListIncumbent(candidate_lists, medians, context.deadline, earlier)


def records(context: Context) -> Keeper[Incumbent]:
    """For runs that keep lists of their own."""

    def record(medians: Ints, earlier: RunResult | None) -> Incumbent:
        context.deadline.check()
        with context.deadline.reserving():  # The result's objective will take as long.
            return Incumbent(medians, context.problem.objective(medians), context.deadline, earlier)

    return record


def run_generations(
    settings: ListSearch,
    context: Context,
    prepare: Callable[[Context], Keeper[Best]],
    start: Callable[[Best, np.random.Generator], Stepper],
) -> list[RunResult]:
    """A run ends when it is proven optimal or at a limit; with no limit, when it stalls or has worked enough."""
    deadline, generations = context.deadline, settings.generations
    earlier = unpack(context.restored, len(context.seeds))
    # A resumed run draws new numbers, or it would only repeat what it has tried.
    keys = (
        [seed, len(result.history)] if result else [seed] for seed, result in zip(context.seeds, earlier, strict=True)
    )
    rngs = list(map(np.random.default_rng, keys))
    starts = [
        result.medians if result else starting_solution(context, rng) for rng, result in zip(rngs, earlier, strict=True)
    ]
    try:
        bests = list(map(prepare(context), starts, earlier))
    except OutOfTime:
        return [result or RunResult.unsearched(medians) for medians, result in zip(starts, earlier, strict=True)]
    last = math.inf if generations is None else generations
    unlimited = generations is None and (deadline.limit == math.inf or context.most_work < math.inf)
    stalls = [Stall(settings.patience if unlimited else math.inf) for _ in bests]
    steppers: list[Stepper] = []

    def goes_on(run: int) -> bool:
        best, bound = bests[run], steppers[run].bound
        if best.generation >= last or steppers[run].work > context.most_work or (bound and bound.proves(best.cost)):
            return False
        least = bound.value if bound else 0
        is_enough = has_worked_enough(steppers[run].work, best.cost, least, bool(context.problem.capacities))
        if unlimited and is_enough:
            return False
        return not stalls[run](best.cost, least)

    def snapshot() -> State:
        return pack([best.result() for best in bests])

    with suppress(OutOfTime):
        for best, rng in zip(bests, rngs, strict=True):
            deadline.check()
            steppers.append(start(best, rng))
            if best.generation < 0:
                best.record()
        active = list(range(len(bests)))
        while active := list(filter(goes_on, active)):
            for run in active:
                deadline.check()
                steppers[run].step()
                bests[run].record()
            done = bests[run].generation / generations if generations else None
            bound = max(filter(None, (stepper.bound for stepper in steppers)), default=None)
            context.report(done, min(best.cost for best in bests), bound)
            context.checkpoint(snapshot)
    context.checkpoint(snapshot, last=True)
    results = [best.result() for best in bests]
    for run, stepper in enumerate(steppers):
        results[run] = replace(results[run], bound=stepper.bound, work=stepper.work)
    return results
