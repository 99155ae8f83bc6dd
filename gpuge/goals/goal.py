"""What a goal has to say about itself. docs/design.md shows how to write one."""

from abc import ABC, abstractmethod
from dataclasses import asdict, is_dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

from gpuge.errors import function_name
from gpuge.goals.phrases import Wording
from gpuge.model import Form, Solution
from gpuge.system.tensors import ArrayLibrary

if TYPE_CHECKING:
    from gpuge.problem import Problem


class Goal(ABC):
    """What is minimised. A goal needs `value` and `formulate`; all else has a default.

    The two are written apart on purpose. Engines minimise the form, and the verification that ends every solve
    compares what they report with the value.
    """

    name: ClassVar[str] = "custom"
    """What messages and stored results call the goal. For a built-in one it is the value of `goal=`."""
    objective_name: ClassVar[str] = "objective"
    """What charts and tables call the figure that shows a search's progress."""
    is_distance: ClassVar[bool] = False
    """Whether the objective is a distance, and so has the unit of the costs."""
    is_total_distance: ClassVar[bool] = False
    """Whether the objective is the weighted sum of distances, which is shown divided by the weight, as a mean."""
    takes_p: ClassVar[bool] = True
    """Whether the user says how many sites to open."""
    needs_routes: ClassVar[bool] = True
    """Whether demand with no route to any site is a fault in the input."""
    advice_on_failure: ClassVar[str] = (
        "See that the goal's `value` and `formulate` agree; if they do, this is a bug in gpuge"
    )
    """What to tell the author of a goal that is not built in, if a result fails the final check."""

    @abstractmethod
    def value(self, problem: "Problem", solution: Solution) -> float:
        """Return the objective of a solution by its definition, in plain float64 NumPy."""

    @abstractmethod
    def formulate(self, problem: "Problem") -> Form:
        """Return the form that engines minimise. It is called while the problem is built, before its constraints."""

    def describe(self, problem: "Problem", value: float, bound: float | None) -> Wording:
        """Put an objective and its lower bound into words. The two are equal if the solution is proven optimal."""
        return Wording(f"{value:,.12g}")

    def coverage_radius(self) -> float | None:
        """Return any distance beyond which demand counts as uncovered. Maps and summaries show it."""
        return None

    def with_array_library(self, arrays: ArrayLibrary) -> "Goal":
        """Return the goal for a backend with these arrays. Only one that hands them to a user's function changes."""
        return self

    def settings(self) -> dict[str, Any]:
        """Return the name and the fields as JSON values, to be stored. Equal goals give equal settings."""
        settings: dict[str, Any] = {"name": self.name}
        if is_dataclass(self):
            settings |= {key: _as_json(value) for key, value in asdict(self).items() if value is not None}
        return settings


def _as_json(value: object) -> object:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if callable(value):
        return function_name(value)
    return repr(value)
