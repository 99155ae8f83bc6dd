"""The validated, immutable problem."""

from gpuge.problem.constraints import Constraints, Groups
from gpuge.problem.goals import Center, Cover, Fewest, Median
from gpuge.problem.model import Problem

__all__ = ["Center", "Constraints", "Cover", "Fewest", "Groups", "Median", "Problem"]
