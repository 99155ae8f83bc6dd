"""`constraints.max_distance`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from gpuge.model import Model, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class MaxDistance:
    """With x[i, j] the share of point i that goes to site j: x[i, j] = 0 wherever that is further than `distance`.

    It binds the points that have weight. Under capacities it also binds those that have only load.
    """

    is_about_trips: ClassVar[bool] = True

    distance: float

    def formulate(self, problem: "Problem", model: Model) -> Model:
        labels = model.labels
        if self.distance < labels.limit:  # The goal may have a shorter one.
            model = model.with_limit(problem.threshold(self.distance))
            labels = replace(labels, limit_key="constraints.max_distance", limit=self.distance)
        return model.restricted(f"nobody further than {self.distance:g} {problem.unit}".strip(), labels=labels)

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        if solution.distances.max() > problem.threshold(self.distance):
            yield "some demand is further from its site than max_distance"
