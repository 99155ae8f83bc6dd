"""The validated, immutable problem."""

from gpuge.problem.model import Problem

__all__ = ["Problem"]
