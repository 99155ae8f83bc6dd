"""Any function of the distances that a user writes. docs/research.md has an example."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from gpuge.errors import InputError, function_name
from gpuge.goals.goal import Goal
from gpuge.model import Solution
from gpuge.model.black_box import BlackBox, ObjectiveFunction
from gpuge.system.tensors import NUMPY, ArrayLibrary

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Objective(Goal):
    """Minimise `function(distances, weights, medians)`, which returns a number for each individual.

    distances[individuals, demand] are to the nearest of the ascending medians[individuals, p], and the weights are
    [demand]. All are arrays of the backend's library. Nothing is known of the function, so there is no lower bound.
    """

    name: ClassVar[str] = "objective"
    advice_on_failure: ClassVar[str] = "Make each individual's value depend on its own row alone"

    function: ObjectiveFunction
    arrays: ArrayLibrary = field(default=NUMPY, kw_only=True)
    """What the function is given. `solve` and `make_evaluator` set this from their backend."""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Objective was given {self.function!r}; give a function(distances, weights, medians)")

    def value(self, problem: "Problem", solution: Solution) -> float:
        return self.formulate(problem).objective(solution.trip_distances, problem.weights, solution.medians)

    def formulate(self, problem: "Problem") -> BlackBox:
        return BlackBox(function=self.function, arrays=self.arrays)

    def with_array_library(self, arrays: ArrayLibrary) -> "Objective":
        return replace(self, arrays=arrays)

    def settings(self) -> dict[str, Any]:
        return {"name": self.name, "function": function_name(self.function)}
