"""The validated, immutable problem."""

from gpuge.problem.constraints import Constraints, Groups
from gpuge.problem.model import Problem

__all__ = ["Constraints", "Groups", "Problem"]
