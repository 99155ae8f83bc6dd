"""A goal from outside the package, in the manner of docs/design.md."""

from dataclasses import dataclass

import numpy as np

import gpuge
from gpuge.goals import Wording
from gpuge.model import CostTransform, MinSum


@dataclass(frozen=True)
class Powers(gpuge.Goal):
    """The weighted sum of the distances to some power."""

    name = "powers"
    objective_name = "sum of powers"

    exponent: float = 2

    def value(self, problem, solution):
        return float(np.sum(solution.weights * solution.distances**self.exponent))

    def formulate(self, problem):
        return MinSum(CostTransform(function=self.power))

    def power(self, distances):
        return distances**self.exponent

    def describe(self, problem, value, bound):
        return Wording(f"{value:,.6g} in powers", f"the powers add up to {value:,.6g}")
