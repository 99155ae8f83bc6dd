"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Any

from gpuge.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Run:
    """One independent run. Solving with its `seed` and `runs=1` repeats it."""

    seed: int
    objective: float
    mean_distance: float
    initial_mean_distance: float
    medians: Ints
    """[p] column indices, from 0, ascending."""
    sites: list[str]
    """The medians' IDs."""
    evaluations: int
    history: Floats = field(repr=False)
    """[generations, 3]: generation, seconds, best mean distance so far."""


@dataclass(frozen=True, eq=False)
class Result:
    runs: list[Run] = field(repr=False)
    search: str
    backend: str
    backend_reason: str
    device: str
    seconds: float
    lower_bound: float | None = None
    optimal: bool = False
    """Whether the bound proves it: exactly if all costs are whole numbers, otherwise to a billionth."""
    interrupted: bool = False
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    """Of a stored result: its settings with a digest of the input, the versions and the threads."""
    searched: bool = True
    """False if time ran out before the search began. The answer is then only constructed."""

    @property
    def best(self) -> Run:
        return min(self.runs, key=lambda run: run.objective)

    @property
    def objective(self) -> float:
        """The weighted sum of costs, recomputed in float64 from the input."""
        return self.best.objective

    @property
    def mean_distance(self) -> float:
        return self.best.mean_distance

    @property
    def medians(self) -> Ints:
        return self.best.medians

    @property
    def sites(self) -> list[str]:
        return self.best.sites

    @property
    def evaluations(self) -> int:
        return sum(run.evaluations for run in self.runs)

    @property
    def gap(self) -> float | None:
        """The most by which the objective can exceed the optimum, as a fraction of the objective."""
        if self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective else 0.0
