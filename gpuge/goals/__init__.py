"""The goals, a file for each. A goal defines its objective, and reduces itself to a form that engines know."""

from dataclasses import fields
from typing import Any

from gpuge.errors import InputError, function_name
from gpuge.goals.center import Center
from gpuge.goals.cover import Cover
from gpuge.goals.fewest import Fewest
from gpuge.goals.goal import Goal
from gpuge.goals.median import Median
from gpuge.goals.objective import Objective
from gpuge.goals.phrases import Wording

__all__ = ["Center", "Cover", "Fewest", "Goal", "Median", "Objective", "Wording"]

# The values of `goal=` on the command line, which are also the goals that a stored result can name.
GOALS: dict[str, type[Any]] = {goal.name: goal for goal in (Median, Cover, Center, Fewest)}


def checked_goal(goal: object) -> Goal:
    """Return the goal that a caller means. One that has no settings may be given by its name."""
    if isinstance(goal, str) and goal in GOALS and not fields(GOALS[goal]):
        goal = GOALS[goal]()
    if isinstance(goal, type) and issubclass(goal, Goal):
        raise InputError(f"goal is the class {goal.__name__}; give an instance of it, as in {goal.__name__}(...)")
    if callable(goal) and not isinstance(goal, Goal):
        raise InputError(f"goal is the function {function_name(goal)}; wrap it, as in gpuge.Objective(function)")
    if not isinstance(goal, Goal):
        raise InputError(f"goal is {goal!r}; give gpuge.Median(), Cover(radius=...), Center() or Fewest(radius=...)")
    kind = type(goal)
    namesake = GOALS.get(goal.name, kind)
    if (kind.value, kind.formulate) != (namesake.value, namesake.formulate):  # Its results would be misread.
        raise InputError(f"{kind.__name__} has the name of the built-in goal={goal.name}; give it another name")
    return goal
