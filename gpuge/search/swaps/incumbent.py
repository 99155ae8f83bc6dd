"""The best answer of a run on neighbour lists."""

import copy

import numpy as np

from gpuge.arrays import Ints
from gpuge.neighbours.landscape import Landscape
from gpuge.neighbours.lists import Lists, listed_cost
from gpuge.search.stopping import Deadline
from gpuge.search.task import Trace


class Incumbent:
    """Always holds a valid answer and its true cost. The lists grow to suit the answers that it is offered."""

    def __init__(self, landscape: Landscape, medians: Ints, deadline: Deadline, earlier: Trace | None) -> None:
        self._landscape, self._deadline = copy.copy(landscape), deadline
        self.medians, self.cost = medians, landscape.costs(medians).true
        self.evaluations = earlier.evaluations if earlier else 1
        self._history: list[list[float]] = earlier.history.tolist() if earlier else []

    @property
    def lists(self) -> Lists:
        return self._landscape.lists

    def offer(self, medians: Ints) -> bool:
        """Keep `medians` if they are better. True if the lists changed, which outdates costs taken from them."""
        if listed_cost(self.lists, medians) > self.cost:
            return False
        costs = self._landscape.costs(medians)
        if costs.true <= self.cost:
            self.medians, self.cost = medians.copy(), costs.true
        return self._landscape.adapt(medians, costs, self.cost)

    def record(self) -> None:
        """End a generation."""
        self._history.append([len(self._history), self._deadline.elapsed, self.cost])

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def trace(self) -> Trace:
        """Changes nothing, so a checkpoint can take one at any time."""
        unrecorded = not self._history or self._history[-1][2] != self.cost
        last = [[len(self._history), self._deadline.elapsed, self.cost]] * unrecorded
        return Trace(self.medians, np.array(self._history + last), self.evaluations)
