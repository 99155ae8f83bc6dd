"""The validated, immutable problem."""

from gpuge.constraints.stated import Constraints, Groups
from gpuge.goals.goal import Center, Cover, Fewest, Median
from gpuge.problem.problem import Problem

__all__ = ["Center", "Constraints", "Cover", "Fewest", "Groups", "Median", "Problem"]
