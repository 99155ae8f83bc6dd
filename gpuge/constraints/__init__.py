"""The constraints, a file for each. A constraint defines what it forbids, and restricts a model accordingly."""

from gpuge.constraints.groups import Groups
from gpuge.constraints.stated import Constraints

__all__ = ["Constraints", "Groups"]
