"""gpuge: the p-median problem by grammar evolution, on batched CPU and GPU evaluators."""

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
from gpuge.model.flows import Flows
from gpuge.outcome import Alternative, Baseline, Run, Service
from gpuge.problem import Center, Constraints, Cover, Fewest, Groups, Median, Problem
from gpuge.readers import read
from gpuge.result import Result, load_result
from gpuge.search import CGE, GA, GE, CGELarge, Memetic, Swap, Tabu
from gpuge.solver import solve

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
    "GpugeError",
    "Groups",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Median",
    "Memetic",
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
