"""The settings and the loop that every search of this family has."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from gpuge.bounds.prover import Bound
from gpuge.errors import require_whole
from gpuge.neighbours.landscape import Landscape
from gpuge.search.stopping import OutOfTime, Stall
from gpuge.search.swaps.incumbent import Incumbent
from gpuge.search.swaps.starting_answer import starting_answer
from gpuge.search.task import State, Task, Trace, pack, unpack


class Stepper(Protocol):
    @property
    def bound(self) -> Bound | None: ...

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


def run_on_lists(
    settings: ListSearch, task: Task, start: Callable[[Incumbent, np.random.Generator], Stepper]
) -> list[Trace]:
    """A run ends when it is proven optimal or at a limit; with no limit, when it stalls."""
    problem, deadline, generations = task.problem, task.deadline, settings.generations
    earlier = unpack(task.restored, len(task.seeds))
    # A resumed run draws new numbers, or it would only repeat what it has tried.
    keys = ([seed, len(trace.history)] if trace else [seed] for seed, trace in zip(task.seeds, earlier, strict=True))
    rngs = list(map(np.random.default_rng, keys))
    starts = [trace.medians if trace else starting_answer(task, rng) for rng, trace in zip(rngs, earlier, strict=True)]
    try:
        landscape = Landscape(problem, deadline.check)
    except OutOfTime:
        return list(map(Trace.unsearched, starts))
    bests = [Incumbent(landscape, medians, deadline, trace) for medians, trace in zip(starts, earlier, strict=True)]
    last = math.inf if generations is None else generations
    unlimited = generations is None and deadline.limit == math.inf
    stalls = [Stall(settings.patience if unlimited else math.inf) for _ in bests]
    steppers: list[Stepper] = []

    def goes_on(run: int) -> bool:
        best, bound = bests[run], steppers[run].bound
        if best.generation >= last or (bound and bound.proves(best.cost)):
            return False
        return not stalls[run](best.cost, bound.value if bound else 0)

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
            task.progress(bests[run].generation / generations if generations else None, min(b.cost for b in bests))
            task.checkpoint(snapshot)
    task.checkpoint(snapshot, last=True)
    traces = [best.trace() for best in bests]
    traces[: len(steppers)] = (replace(trace, bound=run.bound) for trace, run in zip(traces, steppers, strict=False))
    return traces
