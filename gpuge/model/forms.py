"""The forms that a goal can reduce itself to. Engines know these, and never the goals.

Below, `c[i]` is the transformed cost from demand point i to its site, and `w[i]` is its weight. Points of no weight
play no part. In every form, a solution that leaves some weight without a route has an objective of inf.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model.cost_transform import CostTransform


@dataclass(frozen=True)
class Form(ABC):
    """An objective in two steps: the transform turns each distance into a cost, and `_reduce` combines the costs."""

    transform: CostTransform = field(default_factory=CostTransform)

    @property
    def has_ties(self) -> bool:
        """Whether many solutions with longer and shorter trips share one objective, so that ties are worth breaking."""
        return True

    def objective(self, distances: Floats, weights: Floats, medians: Ints) -> float:
        """Return the objective of a solution, from its medians[p] and its distances[trips] and weights[trips]."""
        is_counted = weights > 0
        return self._reduce(self.transform.apply(distances[is_counted]), weights[is_counted], medians)

    @abstractmethod
    def _reduce(self, costs: Floats, weights: Floats, medians: Ints) -> float:
        """Return the objective from the transformed costs and the weights of the trips that carry weight."""


@dataclass(frozen=True)
class MinSum(Form):
    """Choose p sites to minimise the sum of `w[i] * c[i]`. The p-median and maximal covering have this form."""

    @property
    def has_ties(self) -> bool:
        return self.transform.is_flat

    def _reduce(self, costs: Floats, weights: Floats, medians: Ints) -> float:
        return math.fsum((costs * weights).data)


@dataclass(frozen=True)
class MinMax(Form):
    """Choose p sites to minimise the largest `c[i]`. This is the p-center problem."""

    def _reduce(self, costs: Floats, weights: Floats, medians: Ints) -> float:
        return float(costs.max())


@dataclass(frozen=True)
class SetCover(Form):
    """Choose the fewest sites that put every point within the transform's limit. This is the set cover problem."""

    def _reduce(self, costs: Floats, weights: Floats, medians: Ints) -> float:
        if costs.max() == np.inf:
            return math.inf
        return float(len(medians))
