"""The location set covering problem (Toregas, Swain, ReVelle and Bergman 1971)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gpuge.errors import require_number
from gpuge.goals.goal import Goal
from gpuge.goals.phrases import Wording, distance_text
from gpuge.model import CostTransform, SetCover, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Fewest(Goal):
    """The number of sites that it takes to put all demand of positive weight within `radius`. It does not use p.

    With y[j] = 1 if site j is chosen:

        minimise    sum over j of y[j]
        subject to  sum of y[j] over the sites j within the radius of i >= 1  for each i of positive weight.
    """

    name: ClassVar[str] = "fewest"
    objective_name: ClassVar[str] = "number of sites"
    takes_p: ClassVar[bool] = False

    radius: float

    def __post_init__(self) -> None:
        require_number("goal.radius", self.radius, 0)

    def value(self, problem: "Problem", solution: Solution) -> float:
        if solution.distances.max() > problem.threshold(self.radius):
            return math.inf
        return len(solution.medians)

    def formulate(self, problem: "Problem") -> SetCover:
        return SetCover(CostTransform(limit=problem.threshold(self.radius)))

    def describe(self, problem: "Problem", value: float, bound: float | None) -> Wording:
        radius = distance_text(problem.model.labels.limit, problem.unit)  # max_distance may be the shorter.
        if value == 1:
            objective = "1 site"
            achieved = f"1 site puts everyone within {radius}"
        else:
            objective = f"{value:,.0f} sites"
            achieved = f"{objective} put everyone within {radius}"
        if bound is None:
            return Wording(objective, achieved)
        if bound == value:
            return Wording(objective, achieved, "no fewer do")
        return Wording(objective, achieved, f"it takes at least {bound:,.0f}")

    def coverage_radius(self) -> float:
        return self.radius
