"""What one run of a search gives back, and the form in which a checkpoint holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import Bound
from gpuge.model.flows import Flows
from gpuge.search.core.deadline import Deadline

# The named arrays from which a search can resume. Every search stores "seconds", the time that it has spent so far.
State = dict[str, Any]


@dataclass(frozen=True)
class RunResult:
    """What an engine found with one seed. The final costing turns it into the `Run` that a user sees."""

    medians: Ints
    """[p]: the best solution that was found."""
    history: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """[generations, 3]: the generation, the seconds and the best objective so far."""
    evaluations: int = 0
    bound: Bound | None = None
    searched: bool = True
    """False if time ran out before the search began."""
    first: Ints | None = None
    """The best medians of generation 0."""
    work: float = 0
    """The entries of neighbour lists that the run read."""
    flows: Flows | None = None
    """The assignment, under capacities."""
    reference: Ints | None = None
    """For a search under study, the solution of the default search's run that gave it its bound."""

    def improved(self, medians: Ints, objective: float, deadline: Deadline) -> "RunResult":
        """Return the result with a better solution that was found after the search, as one more generation."""
        history = np.vstack([self.history, [len(self.history), deadline.elapsed, objective]])
        return replace(self, medians=medians, history=history)

    @classmethod
    def unsearched(cls, medians: Ints) -> "RunResult":
        """Return the result of a run whose time ran out while it was being set up."""
        return cls(medians, evaluations=1, searched=False)


def as_state(results: Sequence[RunResult]) -> State:
    """Return the state of a search that resumes from each run's best solution alone."""
    state: State = {}
    for run, result in enumerate(results):
        if result.flows:
            state |= dict(zip(_flow_names(run), result.flows, strict=True))
    return state | {
        "best_medians": _padded([result.medians for result in results]),
        "first_medians": _padded([result.medians if result.first is None else result.first for result in results]),
        "evaluations": np.array([result.evaluations for result in results]),
        "generations": np.array([len(result.history) for result in results]),
        "history": np.concatenate([result.history for result in results]),
    }


def restored_results(state: State | None, runs: int) -> list[RunResult | None]:
    """Return the results that `as_state` stored, or None for each run if there is no state."""
    if state is None:
        return [None] * runs
    histories = np.split(state["history"], np.cumsum(state["generations"])[:-1])
    parts = zip(state["best_medians"], histories, state["evaluations"].tolist(), first_medians(state), strict=True)
    return [
        RunResult(best[best >= 0], history, evaluations, first=first[first >= 0], flows=_stored_flows(state, run))
        for run, (best, history, evaluations, first) in enumerate(parts)
    ]


def first_medians(state: State) -> Ints:
    """Return the medians[runs, p] of generation 0. A checkpoint of the first release has none, and gives its best."""
    return np.asarray(state.get("first_medians", state["best_medians"]))


def _padded(solutions: list[Ints]) -> Ints:
    """Return the solutions as rows of one length. Those of a set cover differ, and the short ones end in -1."""
    longest = max(map(len, solutions))
    return np.array([np.pad(medians, (0, longest - len(medians)), constant_values=-1) for medians in solutions])


def _flow_names(run: int) -> list[str]:
    return [f"flows_{run}_{name}" for name in Flows._fields]


def _stored_flows(state: State, run: int) -> Flows | None:
    names = _flow_names(run)
    if names[0] not in state:
        return None
    return Flows(*(state[name] for name in names))
