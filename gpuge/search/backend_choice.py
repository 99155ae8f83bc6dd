"""Which backend a search gets, and what that backend does for a search that costs no batches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuge.compiled import known_fault, load_numba
from gpuge.errors import BackendError
from gpuge.evaluation import Evaluator
from gpuge.evaluation.backends import NUMBA, Backend, Device, choose_backend
from gpuge.problem import Problem
from gpuge.search.core.context import RunResult, Search
from gpuge.search.evolution.batch_search import BatchSearch


def open_backend(search: Search, backend: str, device: Device, assigned: Device = None) -> Backend:
    """A GPU takes seconds to open, so this is done before the clock starts. See `choose_backend` for `assigned`."""
    if isinstance(search, BatchSearch):
        load_numba()  # Whatever the backend, breeding is too much for the interpreter.
        return choose_backend(backend, device, assigned)
    on_cpu = f"search={search.name} runs on the CPU"
    if backend == "auto" and device in (None, "cpu") and not known_fault():
        return replace(NUMBA, reason=on_cpu)  # Unopened: a small job never needs to load Numba.
    chosen = choose_backend(backend, "cpu" if backend == "auto" and device is None else device, assigned)
    if chosen.name == "numba":
        return replace(chosen, reason=on_cpu)
    return replace(chosen, reason=f"{chosen.reason}; it checks the answer, as {on_cpu}")


def only_checks(search: Search, backend: Backend) -> bool:
    return not isinstance(search, BatchSearch) and backend.name != "numba"


def check_solutions(evaluate: Evaluator, problem: Problem, results: Sequence[RunResult]) -> None:
    solutions = [result.medians for result in results]
    costs = list(map(problem.objective, solutions))
    if (np.isfinite(costs) & ~np.isclose(evaluate(solutions), costs, rtol=2e-6, atol=0)).any():
        raise BackendError(f"backend {evaluate.backend} and the input disagree on the answer's cost; report this")
