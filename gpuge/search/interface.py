"""What a search is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from gpuge.arrays import Floats, Ints
from gpuge.evaluation import Evaluator
from gpuge.problem import Problem
from gpuge.search.stopping import Deadline

# Told the share of the work done (None if unknown) and the best objective so far.
Progress = Callable[[float | None, float], None]


@dataclass(frozen=True)
class Task:
    problem: Problem
    seeds: Sequence[int]  # One for each run.
    deadline: Deadline
    progress: Progress
    make_evaluator: Callable[[float], Evaluator]  # Takes the number of evaluations to expect.


@dataclass(frozen=True)
class Trace:
    """One run of a search."""

    medians: Ints  # [p], the best found.
    initial: Ints  # [p], the best before the first generation.
    history: Floats  # [generations, 3]: generation, seconds, best objective so far.
    evaluations: int


class Search(Protocol):
    name: ClassVar[str]

    def run(self, task: Task) -> list[Trace]:
        """One trace for each seed."""
