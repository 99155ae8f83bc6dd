"""The validated, immutable problem."""

from gpuge.constraints import Constraints, Groups
from gpuge.goals import Center, Cover, Fewest, Median
from gpuge.problem.problem import Problem

__all__ = ["Center", "Constraints", "Cover", "Fewest", "Groups", "Median", "Problem"]
