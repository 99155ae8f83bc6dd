"""Chooses a backend, and says why."""

from collections.abc import Callable
from dataclasses import dataclass

from gpuge.arrays import Singles
from gpuge.compiled import NUMBA_FAULT
from gpuge.errors import BackendError, InputError, install_hint, require_choice
from gpuge.evaluation.evaluator import Evaluator, LayeredEvaluator, Reduction
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.problem import Problem

BACKENDS = ("auto", "torch", "numba", "numpy")

Device = str | int | None
# Takes a layer's tiles, p and the number of evaluations to expect.
ReductionMaker = Callable[[Singles, int, float], Reduction]


@dataclass(frozen=True)
class Backend:
    name: str
    reason: str
    make_reduction: ReductionMaker

    def evaluator(self, problem: Problem, evaluations: float) -> Evaluator:
        return LayeredEvaluator(
            problem, lambda tiles: self.make_reduction(tiles, problem.p, evaluations), self.name, self.reason
        )


def make_evaluator(
    problem: Problem, backend: str = "auto", *, device: Device = None, evaluations: float = 100_000
) -> Evaluator:
    """An evaluator for `problem`. Its fitness is bit-identical on every backend.

    `evaluations`, the number of individuals that it will cost in all, decides how much preparation pays.
    """
    return choose_backend(backend, device).evaluator(problem, evaluations)


def choose_backend(backend: str, device: Device) -> Backend:
    require_choice("backend", backend, BACKENDS)
    reason = "asked for by name"
    if backend == "auto":
        backend, reason = ("numpy", NUMBA_FAULT) if NUMBA_FAULT else ("numba", "the fastest here")
    return Backend(backend, reason, _open(backend, device))


def _open(backend: str, device: Device) -> ReductionMaker:
    if backend == "torch":
        try:
            from gpuge.evaluation.torch_backend import TorchReduction, open_device
        except ImportError as error:
            raise BackendError(f"torch does not import ({error}); {install_hint('torch')}") from None
        opened = open_device(device)
        return lambda tiles, *_: TorchReduction(tiles, opened)
    if device not in (None, "cpu"):
        raise InputError(f"device is {device!r} but backend {backend} runs on the CPU; drop one of them")
    if backend == "numpy":
        return lambda tiles, *_: NumpyReduction(tiles)
    if NUMBA_FAULT:
        raise BackendError(f"{NUMBA_FAULT}; repair Numba or use backend=numpy")
    from gpuge.evaluation.numba_backend import numba_reduction

    return numba_reduction
