"""What a search is given, and what it gives back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.branch_and_bound import Bound
from gpuge.compiled.state import known_fault, numba_was_tried
from gpuge.evaluation import Evaluator
from gpuge.evaluation.backends import Backend
from gpuge.model.flows import Flows
from gpuge.problem import Problem
from gpuge.search.core.stopping import Deadline, Gaps

# Told the share of the work done (None if unknown) and the best objective so far.
Progress = Callable[[float | None, float], None]
# A search's named arrays. Every search stores "seconds", the time spent so far.
State = dict[str, Any]


def quiet(*_: object) -> None:
    """A `Progress` that shows nothing."""


class Checkpoints(Protocol):
    @property
    def restored(self) -> State | None:
        """What to continue from."""

    def offer(self, snapshot: Callable[[], State]) -> None:
        """Called between generations; takes the snapshot if one is due."""

    def save(self, state: State, finished: bool) -> None: ...


@dataclass(frozen=True)
class Context:
    problem: Problem
    seeds: Sequence[int]  # One for each run.
    deadline: Deadline
    progress: Progress
    backend: Backend
    feasible_start: Ints | None = None  # medians[p] that obey the problem's rules, if it has any.
    checkpoints: Checkpoints | None = None
    gaps: Gaps = field(default_factory=Gaps)
    start: Ints | None = None  # Medians for a search on lists to go on from.
    most_work: float = math.inf  # In list entries. With any, a search on lists also ends when it stalls.
    may_merge: bool = True  # Whether a large problem's demand may be merged into cells at first.
    may_fail: bool = False  # Whether the job can do without an answer, which then gets no extra time or explanation.
    _evaluators: list[Evaluator] = field(default_factory=list)

    def subproblem(self, problem: Problem, deadline: Deadline, **changes: Any) -> "Context":
        """One run on a related problem, which shows no progress, saves nothing and has a gap of its own."""
        own: dict[str, Any] = {"seeds": [0], "progress": quiet, "checkpoints": None, "gaps": Gaps(), "start": None}
        return replace(self, problem=problem, deadline=deadline, **own | changes)

    @property
    def restored(self) -> State | None:
        return self.checkpoints.restored if self.checkpoints else None

    def checkpoint(self, snapshot: Callable[[], State], last: bool = False) -> None:
        def timed() -> State:
            return snapshot() | {"seconds": self.deadline.elapsed}

        if self.checkpoints and last:
            self.checkpoints.save(timed(), finished=not self.deadline.interrupted)
        elif self.checkpoints:
            self.checkpoints.offer(timed)

    def report(self, done: float | None, objective: float, bound: Bound | None = None) -> None:
        """At the end of a generation. Ends the search if the gap is small enough."""
        if self.gaps.suffice(objective, bound):
            self.deadline.end()
        self.progress(done, objective)

    def random_solution(self, rng: np.random.Generator) -> Ints:
        """medians[p] at random; under rules, the witness."""
        if self.feasible_start is not None:
            return self.feasible_start
        return rng.choice(self.problem.n_sites, self.problem.p, replace=False).astype(np.int32)

    def make_evaluator(self, evaluations: float) -> Evaluator:
        """Raises OutOfTime if the deadline passes meanwhile."""
        self._evaluators.append(self.backend.evaluator(self.problem, evaluations, self.deadline.check))
        return self._evaluators[-1]

    def backend_used(self) -> tuple[str, str, str]:
        """Its name, the reason for it and its device. Under `auto` these are known only after the first batches."""
        if self._evaluators:
            evaluator = self._evaluators[-1]
            return evaluator.backend, evaluator.reason, evaluator.device
        name, reason = self.backend.name, self.backend.reason
        if name == "numba" and not numba_was_tried():
            reason += ", and this job was too small to need compiling"
        elif name == "numba" and (fault := known_fault()):
            name, reason = "numpy", f"{reason}; {fault}"
        return name, reason, self.backend.device


@dataclass(frozen=True)
class RunResult:
    """One run of a search."""

    medians: Ints  # [p], the best found.
    history: Floats  # [generations, 3]: generation, seconds, best objective so far.
    evaluations: int
    bound: Bound | None = None
    searched: bool = True
    first: Ints | None = None  # The best medians of generation 0.
    work: float = 0  # In list entries, of a search on lists.
    flows: Flows | None = None  # Under capacities.

    def improved(self, medians: Ints, objective: float, deadline: Deadline) -> "RunResult":
        """With a better answer that was found after the search, as one more generation."""
        history = np.vstack([self.history, [len(self.history), deadline.elapsed, objective]])
        return replace(self, medians=medians, history=history)

    @classmethod
    def unsearched(cls, medians: Ints) -> "RunResult":
        """For when time runs out during set-up."""
        return cls(medians, np.empty((0, 3)), 1, searched=False)


def pack(results: Sequence[RunResult]) -> State:
    """The state of a search that resumes from its best answers alone."""
    flows = {
        f"flows_{run}_{name}": array
        for run, result in enumerate(results)
        for name, array in (result.flows._asdict() if result.flows else {}).items()
    }
    return flows | {
        "best_medians": _padded([result.medians for result in results]),
        "first_medians": _padded([result.medians if result.first is None else result.first for result in results]),
        "evaluations": np.array([result.evaluations for result in results]),
        "generations": np.array([len(result.history) for result in results]),
        "history": np.concatenate([result.history for result in results]),
    }


def _padded(solutions: list[Ints]) -> Ints:
    """With -1, as runs of `goal=fewest` differ in length."""
    longest = max(map(len, solutions))
    return np.array([np.pad(medians, (0, longest - len(medians)), constant_values=-1) for medians in solutions])


def first_medians(state: State) -> Ints:
    """[runs, p]. The first release did not store them, and its one goal has no use for them."""
    return np.asarray(state.get("first_medians", state["best_medians"]))


def unpack(state: State | None, runs: int) -> Sequence[RunResult | None]:
    if state is None:
        return [None] * runs
    histories = np.split(state["history"], np.cumsum(state["generations"])[:-1])
    parts = zip(state["best_medians"], histories, state["evaluations"].tolist(), first_medians(state), strict=True)
    return [
        RunResult(best[best >= 0], history, count, first=first[first >= 0], flows=_flows(state, run))
        for run, (best, history, count, first) in enumerate(parts)
    ]


def _flows(state: State, run: int) -> Flows | None:
    names = [f"flows_{run}_{name}" for name in Flows._fields]
    return Flows(*(state[name] for name in names)) if names[0] in state else None


class Search(Protocol):
    name: ClassVar[str]
    takes_rules: ClassVar[bool]

    def run(self, context: Context) -> list[RunResult]:
        """One trace for each seed."""
