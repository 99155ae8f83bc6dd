"""The goal of a stored result. One that was defined outside the package is known only by its settings."""

import math
from typing import TYPE_CHECKING, Any, NoReturn

from gpuge.errors import InputError
from gpuge.goals import GOALS, Goal
from gpuge.model import Solution

if TYPE_CHECKING:
    from gpuge.problem import Problem

_ROUNDING = 1e-9  # Two sums of the same costs may differ by this share.


class UnknownGoal(Goal):
    """Stands for a user's goal in a result that was read back. It can be shown and stored again, but not solved."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings

    def __repr__(self) -> str:
        return f"UnknownGoal({self._settings})"

    def settings(self) -> dict[str, Any]:
        return self._settings

    def value(self, problem: "Problem", solution: Solution) -> NoReturn:
        self.formulate(problem)

    def formulate(self, problem: "Problem") -> NoReturn:
        raise InputError(
            f"the stored result has goal={self._settings['name']}, which is not built in; "
            "give a problem that has that goal, as in load_result(folder, problem.under(None, goal))"
        )

    def identified(self, problem: "Problem", solution: Solution, objective: float | None) -> Goal:
        """Return the problem's goal, if it is the stored one.

        Settings may not tell two goals apart, so it must also give the solution its stored `objective`, if any.
        """
        goal = problem.goal
        if goal.name in GOALS:
            self.formulate(problem)
        fix = "give the problem with the goal that the job had"
        if goal.settings() != self._settings:
            raise InputError(f"the stored result has the goal {self._settings}, not {goal.settings()}; {fix}")
        value = goal.value(problem, solution)
        if objective is not None and not math.isclose(value, objective, rel_tol=_ROUNDING):
            raise InputError(f"the stored objective is {objective:,.12g}, but this goal makes it {value:,.12g}; {fix}")
        return goal


def stored_goal(settings: dict[str, Any]) -> Goal:
    """Return the goal whose `settings()` these are."""
    if settings["name"] not in GOALS:
        return UnknownGoal(settings)
    goal: Goal = GOALS[settings["name"]](**{key: value for key, value in settings.items() if key != "name"})
    return goal
