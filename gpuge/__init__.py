"""gpuge: the p-median problem by grammar evolution, on batched CPU and GPU evaluators."""

from gpuge.errors import BackendError, GpugeError, InfeasibleError, InputError, InputWarning, TooLargeError
from gpuge.evaluation import Evaluator, make_evaluator
from gpuge.problem import Constraints, Groups, Problem
from gpuge.readers import read
from gpuge.result import Result, Run
from gpuge.search import CGE, GA, GE, CGELarge, Memetic, Swap, Tabu
from gpuge.solver import solve
from gpuge.storage.record import load_result

__all__ = [
    "CGE",
    "GA",
    "GE",
    "BackendError",
    "CGELarge",
    "Constraints",
    "Evaluator",
    "GpugeError",
    "Groups",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Memetic",
    "Problem",
    "Result",
    "Run",
    "Swap",
    "Tabu",
    "TooLargeError",
    "load_result",
    "make_evaluator",
    "read",
    "solve",
]
