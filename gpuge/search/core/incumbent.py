"""The incumbent: the best solution that a run has found, with its history."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.run_result import RunResult


class Incumbent:
    """A run's best medians so far. They satisfy the rules, and `cost` is their objective on the model itself."""

    def __init__(self, medians: Ints, cost: float, deadline: Deadline, earlier: RunResult | None) -> None:
        """`earlier` is the run's result from before it was resumed, whose history and count of evaluations go on."""
        self.medians = medians
        self.cost = cost
        self.evaluations = 1
        self._deadline = deadline
        self._history: list[list[float]] = []  # A row for each generation: its number, the seconds and the cost.
        self._first: Ints | None = None  # The best medians of generation 0.
        if earlier:
            self.evaluations = earlier.evaluations
            self._history = earlier.history.tolist()
            self._first = earlier.first

    def keep_if_better(self, medians: Ints, cost: float) -> None:
        """Take the medians unless they are worse. Taking equal ones lets a search drift along a plateau."""
        if cost <= self.cost:
            self.medians = medians.copy()
            self.cost = cost

    def end_generation(self) -> None:
        """Add a row to the history."""
        if not self._history:
            self._first = self.medians
        self._history.append([len(self._history), self._deadline.elapsed, self.cost])

    @property
    def generation(self) -> int:
        """The number of the last generation that has ended. It is -1 before the first."""
        return len(self._history) - 1

    def result(self) -> RunResult:
        """Return the run's result so far. This changes nothing, so a checkpoint can take one at any time."""
        rows = list(self._history)
        if not rows or rows[-1][2] != self.cost:  # A generation that was cut short has no row yet.
            rows.append([len(rows), self._deadline.elapsed, self.cost])
        return RunResult(
            self.medians, np.array(rows), self.evaluations, searched=bool(self._history), first=self._first
        )


def costed_incumbent(context: Context, medians: Ints, earlier: RunResult | None) -> Incumbent:
    """Return an incumbent for medians whose cost is not yet known. Costing them may raise `OutOfTime`."""
    context.deadline.check()
    with context.deadline.reserving():  # Costing the final solution will take as long.
        return Incumbent(medians, context.model.objective(medians), context.deadline, earlier)
