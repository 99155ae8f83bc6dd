"""`backend=auto` on a machine with a GPU: fitness is the same on both, so each batch goes wherever it is quicker."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints
from gpuge.errors import BackendError
from gpuge.evaluation.evaluator import Evaluator
from gpuge.evaluation.reduction import Pending
from gpuge.evaluation.tensors import beside, library_of, to_host
from gpuge.model import Model

_TRIALS = 3  # The first also loads code and allocates; the best of the next two is a fair time.
_TASTE = 8  # The CPU first tries this fraction of a batch, so that a GPU far ahead is not held up.


@dataclass
class _Times:
    """The least seconds an individual, for batches of about one size."""

    trials: int = 0
    gpu: float = math.inf
    cpu: float = math.inf  # Stays inf if the CPU never got past its taste.


class FastestEvaluator:
    """Times both on the first batches of each size. A GPU that fails, or disagrees with the CPU, is dropped."""

    def __init__(self, model: Model, gpu: Evaluator, cpu: Evaluator) -> None:
        self._model = model
        self._cpu = cpu
        self._gpu: Evaluator | None = gpu
        self._times: dict[int, _Times] = defaultdict(_Times)
        self._name(gpu, gpu.reason)

    def __call__(self, medians: ArrayLike) -> Floats:
        return self.start(medians)()

    def start(self, medians: ArrayLike) -> Pending:
        batch = self._model.checked_medians(to_host(medians))
        gpu = self._gpu
        if gpu is None or not len(batch):
            return self._cpu.start(batch)
        times = self._times[len(batch).bit_length() // 2]  # A GPU's lead grows with the batch.
        try:
            if times.trials < _TRIALS:
                fitness = self._time(gpu, batch, times)
                return lambda: fitness
            pending = self._winner(gpu, times).start(batch)
        except BackendError as error:
            return self._drop_gpu(error).start(batch)

        def finish() -> Floats:
            try:
                return pending()
            except BackendError as error:
                return self._drop_gpu(error)(batch)

        return finish

    def on_device(self, medians: Any) -> Any:
        """Medians on a GPU stay there, untimed."""
        gpu = self._gpu
        if gpu is None or not library_of(medians) or str(medians.device) == "cpu":
            return beside(medians, self(medians))
        try:
            self._name(gpu, f"on {gpu.device}, as the medians are on a GPU")
            return gpu.on_device(medians)
        except BackendError as error:
            return self._drop_gpu(error).on_device(medians)

    def _time(self, gpu: Evaluator, batch: Ints, times: _Times) -> Floats:
        fitness, gpu_seconds = _timed(gpu, batch)
        second_opinion, cpu_seconds = _timed(self._cpu, batch[: 1 + len(batch) // _TASTE])
        if cpu_seconds < gpu_seconds:
            second_opinion, cpu_seconds = _timed(self._cpu, batch)
            times.cpu = min(times.cpu, cpu_seconds / len(batch))
        if not np.array_equal(second_opinion, fitness[: len(second_opinion)]):
            raise BackendError(f"{gpu.device} and the CPU disagree on a fitness; report this")
        times.gpu = min(times.gpu, gpu_seconds / len(batch))
        times.trials += 1
        self._winner(gpu, times)
        return fitness

    def _winner(self, gpu: Evaluator, times: _Times) -> Evaluator:
        winner = self._cpu if times.cpu < times.gpu else gpu
        on_cpu = f"{1e6 * times.cpu:.3g} µs" if times.cpu < math.inf else "far longer"
        on_gpu = f"{1e6 * times.gpu:.3g} µs an individual on {gpu.device}"
        self._name(winner, f"the faster on the first batches: {on_gpu}, and {on_cpu} on the CPU")
        return winner

    def _drop_gpu(self, error: BackendError) -> Evaluator:
        self._gpu = None
        self._name(self._cpu, falling_back(error))
        return self._cpu

    def _name(self, evaluator: Evaluator, reason: str) -> None:
        self.backend = evaluator.backend
        self.device = evaluator.device
        self.reason = reason


def falling_back(error: BackendError) -> str:
    """The reason for taking the CPU: the error's cause, without its fix."""
    return f"fell back to the CPU, as {str(error).rpartition('; ')[0] or error}"


def _timed(evaluate: Evaluator, batch: Ints) -> tuple[Floats, float]:
    start = time.perf_counter()
    return evaluate(batch), time.perf_counter() - start
