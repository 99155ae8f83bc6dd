"""The context of a search: its model, its seeds, its limits, and where its progress goes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.bound import Bound, best_bound
from gpuge.compiled.state import known_fault, numba_was_tried
from gpuge.evaluation import Evaluator
from gpuge.evaluation.backends import Backend
from gpuge.model import Model
from gpuge.search.core.controls import Controls
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.run_result import RunResult, State
from gpuge.search.core.stopping import GapLimit

# A callback that is told the share of the work that is done, or None if that is unknown, and the best objective.
Progress = Callable[[float | None, float], None]


def quiet(*_: object) -> None:
    """Take the place of a `Progress`, and show nothing."""


class Checkpoints(Protocol):
    """Where a search saves its state, so that a job that is cut short can be resumed."""

    @property
    def restored(self) -> State | None:
        """The state to continue from, if the job is resumed."""

    def offer(self, snapshot: Callable[[], State]) -> None:
        """Take the snapshot and save it if one is due. This is called between generations."""

    def save(self, state: State, finished: bool) -> None:
        """Save the state with which a search ends."""


@dataclass(frozen=True)
class Context:
    """All that `Engine.run` is given. A stage that needs something else passes on a changed copy."""

    model: Model
    seeds: Sequence[int]
    """One for each run."""
    deadline: Deadline
    backend: Backend
    solve_subproblem: Callable[["Context"], list[RunResult]]
    """Runs the default search, for an engine that needs another model solved, whichever engine that takes."""
    progress: Progress = quiet
    checkpoints: Checkpoints | None = None
    gap_limit: GapLimit = field(default_factory=GapLimit)
    controls: Controls = field(default_factory=Controls)
    bound: Bound | None = None
    """A bound on this model that is known before the search begins."""
    feasible_start: Ints | None = None
    """Medians that satisfy the model's rules, if it has any. They may be poor, and are there to fall back on."""
    start: Ints | None = None
    """Medians for a local search to go on from, in place of a constructed solution."""
    most_work: float = math.inf
    """The most entries of neighbour lists that a run may read. With any such limit, it also ends when it stalls."""
    may_aggregate: bool = True
    """Whether the multilevel scheme may begin on aggregated demand."""
    may_fail: bool = False
    """Whether the job can do without a solution. A failure then gets no extra time and no explanation."""
    _evaluators: list[Evaluator] = field(default_factory=list)
    """Those made so far. All copies of a context share this list, so that `backend_used` sees every stage's."""

    def subproblem(self, model: Model, deadline: Deadline, **changes: Any) -> "Context":
        """Return the context for one run on a related model. It shows no progress, saves nothing and knows no bound.

        It has seed 0, no `start` and no `controls`, unless `changes` gives them. It keeps the `feasible_start`, which a
        caller that changes the rules must replace, as `solve_subproblem` does.
        """
        unwatched = replace(self, progress=quiet, checkpoints=None, gap_limit=GapLimit(), controls=Controls())
        fresh = replace(unwatched, seeds=[0], bound=None, start=None)
        return replace(fresh, model=model, deadline=deadline, **changes)

    @property
    def restored(self) -> State | None:
        """The state to continue from, if the job is resumed."""
        if self.checkpoints is None:
            return None
        return self.checkpoints.restored

    def checkpoint(self, snapshot: Callable[[], State], is_last: bool = False) -> None:
        """Save the search's state if a checkpoint is due, as the last one always is."""

        def with_seconds() -> State:
            return snapshot() | {"seconds": self.deadline.elapsed}

        if self.checkpoints and is_last:
            self.checkpoints.save(with_seconds(), finished=not self.deadline.interrupted)
        elif self.checkpoints:
            self.checkpoints.offer(with_seconds)

    def report(self, done: float | None, objective: float, bound: Bound | None) -> None:
        """Show a generation's progress, and end the search if its gap is small enough."""
        if self.gap_limit.is_reached(objective, best_bound(self.bound, bound)):
            self.deadline.end()
        self.progress(done, objective)

    def random_solution(self, rng: np.random.Generator) -> Ints:
        """Return medians[p] at random. Under rules, which random ones might break, return the feasible start."""
        if self.feasible_start is not None:
            return self.feasible_start
        return rng.choice(self.model.n_sites, self.model.p, replace=False).astype(np.int32)

    def make_evaluator(self, evaluations: float) -> Evaluator:
        """Return an evaluator that suits so many evaluations. Making it may raise `OutOfTime`."""
        self._evaluators.append(self.backend.evaluator(self.model, evaluations, self.deadline.check))
        return self._evaluators[-1]

    def backend_used(self) -> tuple[str, str, str]:
        """Return the backend's name, the reason for it and its device. Under `auto` the first batches decide these."""
        if self._evaluators:
            evaluator = self._evaluators[-1]
            return evaluator.backend, evaluator.reason, evaluator.device
        name = self.backend.name
        reason = self.backend.reason
        if name == "numba" and not numba_was_tried():
            reason += ", and this job was too small to need compiling"
        elif name == "numba" and (fault := known_fault()):
            name = "numpy"
            reason += f"; {fault}"
        return name, reason, self.backend.device
