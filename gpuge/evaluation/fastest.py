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
from gpuge.evaluation.reduction import Pending, repeatable
from gpuge.model import Model
from gpuge.system.tensors import library_of, to_device_of, to_host

_TRIALS = 3  # The first also loads code and allocates; the best of the next two is a fair time.
_CPU_SAMPLE_DIVISOR = 8  # The CPU first tries a batch's size divided by this, so that a GPU far ahead is not held up.


@dataclass
class _Times:
    """The least seconds that an individual has taken on each device, in batches of about one size."""

    trials: int = 0
    gpu: float = math.inf
    cpu: float = math.inf  # This stays infinite while the CPU takes longer for its sample than the GPU for the batch.


class FastestEvaluator:
    """An `Evaluator` that times a GPU and the CPU on the first batches of each size, and then uses the faster.

    A GPU that fails, or disagrees with the CPU, is dropped.
    """

    def __init__(self, model: Model, gpu: Evaluator, cpu: Evaluator) -> None:
        self._model = model
        self._cpu = cpu
        self._gpu: Evaluator | None = gpu
        self._times: dict[int, _Times] = defaultdict(_Times)
        self._report(gpu, gpu.reason)

    def __call__(self, medians: ArrayLike) -> Floats:
        return self.start(medians)()

    def start(self, medians: ArrayLike) -> Pending:
        batch = self._model.checked_medians(to_host(medians))
        gpu = self._gpu
        if gpu is None or not len(batch):
            return self._cpu.start(batch)
        # A GPU's lead grows with the batch, so sizes are timed apart, in classes that each span a factor of four.
        times = self._times[len(batch).bit_length() // 2]
        try:
            if times.trials < _TRIALS:
                fitness = self._run_trial(gpu, batch, times)
                return fitness.copy
            pending = self._choose_faster(gpu, times).start(batch)
        except BackendError as error:
            return self._drop_gpu(error).start(batch)

        def finish() -> Floats:
            try:
                return pending()
            except BackendError as error:
                return self._drop_gpu(error)(batch)

        return repeatable(finish)

    def on_device(self, medians: Any) -> Any:
        """Return the fitness on the medians' device. Medians on a GPU go to the GPU's evaluator, without a trial."""
        gpu = self._gpu
        if gpu is None or not library_of(medians) or str(medians.device) == "cpu":
            return to_device_of(medians, self(medians))
        try:
            self._report(gpu, f"on {gpu.device}, as the medians are on a GPU")
            return gpu.on_device(medians)
        except BackendError as error:
            return self._drop_gpu(error).on_device(medians)

    def _run_trial(self, gpu: Evaluator, batch: Ints, times: _Times) -> Floats:
        """Return the batch's fitness from the GPU, after checking it against the CPU and updating both their times."""
        fitness, gpu_seconds = _timed(gpu, batch)
        sample = batch[: 1 + len(batch) // _CPU_SAMPLE_DIVISOR]
        cpu_fitness, cpu_seconds = _timed(self._cpu, sample)
        if cpu_seconds < gpu_seconds:
            cpu_fitness, cpu_seconds = _timed(self._cpu, batch)
            times.cpu = min(times.cpu, cpu_seconds / len(batch))
        if not np.array_equal(cpu_fitness, fitness[: len(cpu_fitness)]):
            raise BackendError(f"{gpu.device} and the CPU disagree on a fitness; report this")
        times.gpu = min(times.gpu, gpu_seconds / len(batch))
        times.trials += 1
        self._choose_faster(gpu, times)
        return fitness

    def _choose_faster(self, gpu: Evaluator, times: _Times) -> Evaluator:
        """Return the evaluator that has been faster, and report it as the one that runs."""
        faster = gpu
        if times.cpu < times.gpu:
            faster = self._cpu
        on_cpu = "far longer"
        if times.cpu < math.inf:
            on_cpu = f"{1e6 * times.cpu:.3g} µs"
        on_gpu = f"{1e6 * times.gpu:.3g} µs an individual on {gpu.device}"
        self._report(faster, f"the faster on the first batches: {on_gpu}, and {on_cpu} on the CPU")
        return faster

    def _drop_gpu(self, error: BackendError) -> Evaluator:
        """Stop using the GPU because of this error, and return the CPU's evaluator."""
        self._gpu = None
        self._report(self._cpu, fallback_reason(error))
        return self._cpu

    def _report(self, evaluator: Evaluator, reason: str) -> None:
        """Set the attributes that tell a caller which backend runs, where and why."""
        self.backend = evaluator.backend
        self.device = evaluator.device
        self.reason = reason


def fallback_reason(error: BackendError) -> str:
    """Return the reason for falling back to the CPU, which is the error's cause without its fix."""
    cause, _, _ = str(error).rpartition("; ")
    return f"fell back to the CPU, as {cause or error}"


def _timed(evaluate: Evaluator, batch: Ints) -> tuple[Floats, float]:
    """Return the batch's fitness, and the seconds that it took."""
    start = time.perf_counter()
    fitness = evaluate(batch)
    return fitness, time.perf_counter() - start
