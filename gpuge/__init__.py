"""gpuge: the p-median problem and its relatives, with proven bounds, and grammar evolution on batched evaluators."""

from gpuge.constraints import Constraints, Groups
from gpuge.errors import (
    BackendError,
    GpugeError,
    InfeasibleError,
    InputError,
    InputWarning,
    TooLargeError,
    VerificationWarning,
)
from gpuge.evaluation import Evaluator, make_evaluator
from gpuge.goals import Center, Cover, Fewest, Goal, Median, Objective
from gpuge.model.flows import Flows
from gpuge.outcome import Alternative, Baseline, Run, Service
from gpuge.problem import Problem
from gpuge.readers import read
from gpuge.result import Result, load_result
from gpuge.search import CGE, GA, GE, CGELarge, Generation, Memetic, Swap, Tabu
from gpuge.solver import solve

# The constructors of `Problem` also take paths and data frames, although `problem/` knows nothing of files.
Problem.read_tables = staticmethod(read)

__all__ = [
    "CGE",
    "GA",
    "GE",
    "Alternative",
    "BackendError",
    "Baseline",
    "CGELarge",
    "Center",
    "Constraints",
    "Cover",
    "Evaluator",
    "Fewest",
    "Flows",
    "Generation",
    "Goal",
    "GpugeError",
    "Groups",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Median",
    "Memetic",
    "Objective",
    "Problem",
    "Result",
    "Run",
    "Service",
    "Swap",
    "Tabu",
    "TooLargeError",
    "VerificationWarning",
    "load_result",
    "make_evaluator",
    "read",
    "solve",
]
