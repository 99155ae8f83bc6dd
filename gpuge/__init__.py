"""gpuge: the p-median problem by grammar evolution, on batched CPU and GPU evaluators."""

from gpuge.errors import BackendError, GpugeError, InfeasibleError, InputError, InputWarning, TooLargeError
from gpuge.evaluation import Evaluator, make_evaluator
from gpuge.problem import Center, Constraints, Cover, Fewest, Groups, Median, Problem
from gpuge.problem.flows import Flows
from gpuge.readers import read
from gpuge.result import Alternative, Baseline, Result, Run, Service
from gpuge.search import CGE, GA, GE, CGELarge, Memetic, Swap, Tabu
from gpuge.solver import solve
from gpuge.storage.record import load_result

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
    "load_result",
    "make_evaluator",
    "read",
    "solve",
]
