"""The maximal covering location problem (Church and ReVelle 1974)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuge.errors import InputError, require_choice, require_number
from gpuge.goals.goal import Goal
from gpuge.goals.phrases import Wording, distance_text, percentages
from gpuge.model import CostTransform, MinSum, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem

DECAYS = ("none", "linear")


@dataclass(frozen=True)
class Cover(Goal):
    """The weight that is further than `radius` from its site.

    With d[i] the distance from demand point i to its site, choose p sites to

        minimise  sum over i of weight[i] * u(d[i]),  where u(d) is 1 if d > radius and 0 otherwise.

    With `decay="linear"` a point counts as less covered the further it is, so u(d) = min(d, radius) / radius.
    Either way this is a p-median problem on the costs u(d).
    """

    name: ClassVar[str] = "cover"
    objective_name: ClassVar[str] = "uncovered weight"
    needs_routes: ClassVar[bool] = False

    radius: float
    decay: str | None = None

    def __post_init__(self) -> None:
        require_number("goal.radius", self.radius, 0)
        if self.decay is not None:
            require_choice("goal.decay", self.decay, DECAYS)
        if self.linear and not self.radius:
            raise InputError("goal.radius is 0, so nothing would count under goal.decay=linear; give a larger radius")

    @property
    def linear(self) -> bool:
        return self.decay == "linear"

    def value(self, problem: "Problem", solution: Solution) -> float:
        radius = problem.threshold(self.radius)
        if self.linear:
            return float(np.sum(solution.weights * (np.minimum(solution.distances, radius) / radius)))
        return float(np.sum(solution.weights[solution.distances > radius]))

    def formulate(self, problem: "Problem") -> MinSum:
        return MinSum(CostTransform(radius=problem.threshold(self.radius), linear=self.linear))

    def describe(self, problem: "Problem", value: float, bound: float | None) -> Wording:
        total = problem.total_weight
        radius = distance_text(self.radius, problem.unit)
        covered = max(0.0, 1 - value / total)
        most_coverable = max(0.0, 1 - (bound or 0) / total)
        share, most = percentages(covered, most_coverable)
        objective = f"{value:,.12g} left uncovered, {total - value:,.12g} covered"
        if self.linear:
            achieved = f"{share} of demand is covered, counting it less with distance and not at all at {radius}"
        else:
            achieved = f"{share} of demand is within {radius}"
        if bound is None:
            return Wording(objective, achieved)
        if bound == value:
            return Wording(objective, achieved, "no choice reaches more")
        return Wording(objective, achieved, f"no choice reaches more than {most}")

    def coverage_radius(self) -> float:
        return self.radius

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if not self.linear:  # None and "none" mean the same.
            settings.pop("decay", None)
        return settings
