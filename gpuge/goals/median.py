"""The p-median problem (Hakimi 1964), which is equations 1 to 6 of the paper in docs/paper.md."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuge.goals.goal import Goal
from gpuge.model import MinSum, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Median(Goal):
    """The weighted sum of distances.

    With y[j] = 1 if site j is chosen, and x[i, j] the share of demand point i that goes to it:

        minimise    sum over i and j of weight[i] * distance[i, j] * x[i, j]
        subject to  sum over j of x[i, j] = 1,  0 <= x[i, j] <= y[j],  sum over j of y[j] = p.
    """

    name: ClassVar[str] = "median"
    objective_name: ClassVar[str] = "mean distance"
    is_total_distance: ClassVar[bool] = True

    def value(self, problem: "Problem", solution: Solution) -> float:
        return float(np.sum(solution.weights * solution.distances))

    def formulate(self, problem: "Problem") -> MinSum:
        return MinSum()
