"""What all backends share: the protocol, the input checks and the sum over layers."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints, Singles
from gpuge.evaluation.layers import Layer
from gpuge.problem import Problem

# A backend's whole job: checked medians[individuals, p] to the exact sums[individuals] over one layer.
Reduction = Callable[[Ints], Floats]


class Evaluator(Protocol):
    backend: str
    """The backend that runs."""
    reason: str
    """Why it was chosen, in a few words."""

    def __call__(self, medians: ArrayLike) -> Floats:
        """medians[individuals, p], from 0, to float64 fitness[individuals] in the problem's units."""


class LayeredEvaluator:
    def __init__(
        self,
        problem: Problem,
        layers: list[Layer],
        reduction_for: Callable[[Singles], Reduction],
        backend: str,
        reason: str,
    ) -> None:
        self.backend, self.reason = backend, reason
        self._problem = problem
        self._layers = [(reduction_for(layer.tiles), layer.unit, layer.cap) for layer in layers]

    def __call__(self, medians: ArrayLike) -> Floats:
        batch = self._problem.checked_medians(medians)
        fitness = np.zeros(len(batch))
        rows: slice | Ints = slice(None)
        for reduce, unit, cap in self._layers:
            if not len(batch):
                break
            sums = reduce(batch)
            fitness[rows] += sums * unit
            if cap < np.inf:
                capped = sums >= cap
                rows, batch = np.arange(len(fitness))[rows][capped], batch[capped]
        return fitness
