"""What a constraint has to say about itself."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Protocol

from gpuge.model import Model, Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem


class Constraint(Protocol):
    """One restriction on solutions. Engines obey what `formulate` gives, and the verification asks `violations`.

    A new one also needs a field in `Constraints`, and a place in its `each` and `__or__`.
    """

    is_about_trips: ClassVar[bool]
    """Whether it depends on who goes where, and not only on which sites are chosen."""

    def formulate(self, problem: "Problem", model: Model) -> Model:
        """Return the model with this constraint in its site rules, its limit on distance or its capacities.

        The model already has the constraints that come earlier. What counting shows to be impossible is refused here.
        """

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        """Say in what ways the solution breaks the constraint. The constraint holds if there are none."""
