"""The settings and the loop that every search of this family has."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.prover import Bound
from gpuge.errors import require_whole
from gpuge.neighbours.landscape import Landscape
from gpuge.search.stopping import OutOfTime, Stall, has_worked_enough
from gpuge.search.swaps.incumbent import Incumbent, Record
from gpuge.search.swaps.starting_answer import starting_answer
from gpuge.search.task import State, Task, Trace, pack, unpack

Best = TypeVar("Best", bound=Record)
Keeper = Callable[[Ints, Trace | None], Best]  # From a run's first medians and its earlier sittings.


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


def incumbents(task: Task) -> Keeper[Incumbent]:
    """All runs start from the same lists."""
    landscape = Landscape(task.problem, task.deadline.check)
    return lambda medians, earlier: Incumbent(landscape, medians, task.deadline, earlier)


def records(task: Task) -> Keeper[Record]:
    """For runs that keep lists of their own."""

    def record(medians: Ints, earlier: Trace | None) -> Record:
        task.deadline.check()
        with task.deadline.reserving():  # The result's objective will take as long.
            return Record(medians, task.problem.objective(medians), task.deadline, earlier)

    return record


def run_generations(
    settings: ListSearch,
    task: Task,
    prepare: Callable[[Task], Keeper[Best]],
    start: Callable[[Best, np.random.Generator], Stepper],
) -> list[Trace]:
    """A run ends when it is proven optimal or at a limit; with no limit, when it stalls or has worked enough."""
    deadline, generations = task.deadline, settings.generations
    earlier = unpack(task.restored, len(task.seeds))
    # A resumed run draws new numbers, or it would only repeat what it has tried.
    keys = ([seed, len(trace.history)] if trace else [seed] for seed, trace in zip(task.seeds, earlier, strict=True))
    rngs = list(map(np.random.default_rng, keys))
    starts = [trace.medians if trace else starting_answer(task, rng) for rng, trace in zip(rngs, earlier, strict=True)]
    try:
        bests = list(map(prepare(task), starts, earlier))
    except OutOfTime:
        return [trace or Trace.unsearched(medians) for medians, trace in zip(starts, earlier, strict=True)]
    last = math.inf if generations is None else generations
    unlimited = generations is None and (deadline.limit == math.inf or task.most_work < math.inf)
    stalls = [Stall(settings.patience if unlimited else math.inf) for _ in bests]
    steppers: list[Stepper] = []

    def goes_on(run: int) -> bool:
        best, bound = bests[run], steppers[run].bound
        if best.generation >= last or steppers[run].work > task.most_work or (bound and bound.proves(best.cost)):
            return False
        least = bound.value if bound else 0
        is_enough = has_worked_enough(steppers[run].work, best.cost, least, bool(task.problem.capacities))
        if unlimited and is_enough:
            return False
        return not stalls[run](best.cost, least)

    def snapshot() -> State:
        return pack([best.trace() for best in bests])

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
            task.report(done, min(best.cost for best in bests), bound)
            task.checkpoint(snapshot)
    task.checkpoint(snapshot, last=True)
    traces = [best.trace() for best in bests]
    for run, stepper in enumerate(steppers):
        traces[run] = replace(traces[run], bound=stepper.bound, work=stepper.work)
    return traces
