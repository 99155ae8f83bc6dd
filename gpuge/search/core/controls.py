"""What a researcher can set around a search that evolves populations: a budget, a start, and an observer."""

from collections.abc import Callable
from dataclasses import dataclass

from gpuge.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Generation:
    """One run's population at the end of a generation. The arrays are copies, with a row for each individual."""

    run: int
    """The run's place among the job's runs, from 0."""
    number: int
    """The generation, which is 0 for the initial population."""
    evaluations: int
    """How many individuals the run has evaluated so far."""
    medians: Ints
    """[individuals, p], ascending. A genome that derives no word has a row of -1, and an infinite fitness."""
    fitness: Floats
    """[individuals]: the objective, as the evaluator gives it."""


@dataclass(frozen=True, eq=False)
class Controls:
    """The arguments of `solve` that have these names, once they are checked. None means that one is not given."""

    max_evaluations: int | None = None
    initial: Ints | None = None
    """Ascending medians[individuals, p] that satisfy the rules, which every run's first population is to hold."""
    on_generation: Callable[[Generation], None] | None = None
