"""The p-center problem (Hakimi 1964)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gpuge.goals.goal import Goal
from gpuge.goals.phrases import Wording, distance_text
from gpuge.model import MinMax, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Center(Goal):
    """The longest distance that any demand of positive weight travels.

    With y[j] = 1 if site j is chosen, and x[i, j] = 1 if demand point i goes to it:

        minimise    r
        subject to  sum over j of distance[i, j] * x[i, j] <= r  for each i of positive weight,
                    sum over j of x[i, j] = 1,  x[i, j] <= y[j],  sum over j of y[j] = p.
    """

    name: ClassVar[str] = "center"
    objective_name: ClassVar[str] = "longest distance"
    is_distance: ClassVar[bool] = True

    def value(self, problem: "Problem", solution: Solution) -> float:
        return float(solution.distances.max())

    def formulate(self, problem: "Problem") -> MinMax:
        return MinMax()

    def describe(self, problem: "Problem", value: float, bound: float | None) -> Wording:
        objective = f"{value:,.12g} {problem.unit}".rstrip() + " at the longest"
        achieved = f"nobody is further than {distance_text(value, problem.unit)}"
        if bound is None:
            return Wording(objective, achieved)
        if bound == value:
            return Wording(objective, achieved, "no choice does better")
        return Wording(objective, achieved, f"no choice does better than {distance_text(bound, problem.unit)}")
