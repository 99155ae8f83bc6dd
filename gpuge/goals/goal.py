"""What is minimised."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

from gpuge.errors import InputError, require_choice, require_number

DECAYS = ("none", "linear")


@dataclass(frozen=True)
class Median:
    """The weighted sum of distances."""

    name: ClassVar[str] = "median"


@dataclass(frozen=True)
class Cover:
    """The weight further than `radius` from every chosen site (Church and ReVelle 1974).

    With `decay="linear"` a point counts less with distance, down to 0 at the radius.
    """

    name: ClassVar[str] = "cover"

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


@dataclass(frozen=True)
class Center:
    """The longest distance, over the demand of positive weight (Hakimi 1964)."""

    name: ClassVar[str] = "center"


@dataclass(frozen=True)
class Fewest:
    """The number of sites, with all demand of positive weight within `radius` (Toregas et al. 1971). p is not used."""

    name: ClassVar[str] = "fewest"

    radius: float

    def __post_init__(self) -> None:
        require_number("goal.radius", self.radius, 0)


Goal = Median | Cover | Center | Fewest
GOALS: dict[str, type[Any]] = {goal.name: goal for goal in (Median, Cover, Center, Fewest)}


def checked_goal(goal: object) -> Goal:
    """A goal with no settings may be given by its name."""
    if isinstance(goal, Goal):
        return goal
    if isinstance(goal, str) and goal in GOALS and not fields(GOALS[goal]):
        return checked_goal(GOALS[goal]())
    raise InputError(f"goal is {goal!r}; give gpuge.Median(), Cover(radius=...), Center() or Fewest(radius=...)")


def is_a_sum(goal: Goal) -> bool:
    """Whether the objective adds up a charge for each demand point, as every search and evaluator expects."""
    return isinstance(goal, Median | Cover)


def goal_settings(goal: Goal) -> dict[str, Any]:
    """As JSON values. Equal goals give equal settings."""
    settings: dict[str, Any] = {"name": goal.name}
    if isinstance(goal, Cover | Fewest):
        settings["radius"] = float(goal.radius)
    if isinstance(goal, Cover) and goal.linear:
        settings["decay"] = goal.decay
    return settings
