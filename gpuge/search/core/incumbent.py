"""The best answer of a run."""

import copy

import numpy as np

from gpuge.arrays import Ints
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.neighbours.lists import Lists, listed_cost
from gpuge.search.core.context import RunResult
from gpuge.search.core.stopping import Deadline


class Incumbent:
    """Always holds a valid answer and its true cost."""

    def __init__(self, medians: Ints, cost: float, deadline: Deadline, earlier: RunResult | None) -> None:
        self.medians, self.cost, self._deadline = medians, cost, deadline
        self.evaluations = earlier.evaluations if earlier else 1
        self._history: list[list[float]] = earlier.history.tolist() if earlier else []
        self._first = earlier.first if earlier else None

    def keep_if_better(self, medians: Ints, cost: float) -> None:
        if cost <= self.cost:
            self.medians, self.cost = medians.copy(), cost

    def record(self) -> None:
        """End a generation."""
        if not self._history:
            self._first = self.medians
        self._history.append([len(self._history), self._deadline.elapsed, self.cost])

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def result(self) -> RunResult:
        """Changes nothing, so a checkpoint can take one at any time."""
        rows = list(self._history)
        if not rows or rows[-1][2] != self.cost:
            rows.append([len(rows), self._deadline.elapsed, self.cost])
        history = np.array(rows)
        return RunResult(self.medians, history, self.evaluations, searched=bool(self._history), first=self._first)


class ListIncumbent(Incumbent):
    """A record with neighbour lists, which grow to suit the answers that it is offered."""

    def __init__(
        self, candidate_lists: CandidateLists, medians: Ints, deadline: Deadline, earlier: RunResult | None
    ) -> None:
        super().__init__(medians, candidate_lists.costs(medians).true, deadline, earlier)
        self._candidate_lists = copy.copy(candidate_lists)

    @property
    def lists(self) -> Lists:
        return self._candidate_lists.lists

    def offer(self, medians: Ints) -> bool:
        """Keep `medians` if they are better. True if the lists changed, which outdates costs taken from them."""
        if listed_cost(self.lists, medians) > self.cost:
            return False
        costs = self._candidate_lists.costs(medians)
        self.keep_if_better(medians, costs.true)
        return self._candidate_lists.adapt(medians, costs, self.cost)
