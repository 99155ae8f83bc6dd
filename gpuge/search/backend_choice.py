"""Which backend a search gets.

Only the searches that evaluate whole populations use one. The others run on the CPU, and if the user names another
backend for them, it is used to check their final objectives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuge.compiled import known_fault, load_numba
from gpuge.errors import BackendError
from gpuge.evaluation import Evaluator
from gpuge.evaluation.backends import NUMBA, Backend, Device, choose_backend
from gpuge.model import MinSum, Model
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine, Search
from gpuge.search.core.run_result import RunResult

_EVALUATOR_PRECISION = 2e-6  # An evaluator rounds each cost to a grid, which moves a sum by less than this share.


def open_backend(search: Search | Engine, backend: str, device: Device, assigned: Device = None) -> Backend:
    """Return the backend for a search. See `choose_backend` for `assigned`.

    A GPU takes seconds to open, so the clock should not run meanwhile.
    """
    if isinstance(search, Engine) and search.uses_evaluator:
        load_numba()  # Whatever the backend, breeding is too much for the interpreter.
        return choose_backend(backend, device, assigned)
    on_cpu = f"search={search.name} runs on the CPU"
    # `known_fault` is the reason why Numba cannot be used, if one has been found.
    if backend == "auto" and device in (None, "cpu") and not known_fault():
        return replace(NUMBA, reason=on_cpu)  # Unopened: a small job never needs to load Numba.
    if backend == "auto" and device is None:
        device = "cpu"
    chosen = choose_backend(backend, device, assigned)
    if chosen.name == "numba":
        return replace(chosen, reason=on_cpu)
    return replace(chosen, reason=f"{chosen.reason}; it checks the answer, as {on_cpu}")


def only_checks(engine: Engine, context: Context) -> bool:
    """Return whether the backend, which this engine has no use for, is to check its objectives instead."""
    return not engine.uses_evaluator and context.backend.name != "numba" and isinstance(context.model.form, MinSum)


def check_objectives(evaluate: Evaluator, model: Model, results: Sequence[RunResult]) -> None:
    """Raise `BackendError` unless the evaluator agrees with the input on each result's objective."""
    solutions = [result.medians for result in results]
    objectives = list(map(model.objective, solutions))
    is_close = np.isclose(evaluate(solutions), objectives, rtol=_EVALUATOR_PRECISION, atol=0)
    if (np.isfinite(objectives) & ~is_close).any():
        raise BackendError(f"backend {evaluate.backend} and the input disagree on the answer's cost; report this")
