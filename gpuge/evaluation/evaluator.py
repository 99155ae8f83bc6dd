"""What all backends share: the protocol, the input checks and the sum over layers."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints
from gpuge.evaluation.layers import CostLayer
from gpuge.evaluation.reduction import DeviceReduction, Pending, Reduction, repeatable
from gpuge.model import Model
from gpuge.system.tensors import library_of, to_device_of, to_host


class Evaluator(Protocol):
    """Computes the fitness of a whole population at once: each individual's total weighted cost."""

    backend: str
    """The backend that runs."""
    reason: str
    """Why it was chosen, in a few words."""
    device: str
    """What it runs on."""

    def __call__(self, medians: ArrayLike) -> Floats:
        """Return the float64 fitness[individuals], in the problem's units, of medians[individuals, p].

        The medians are site indices from 0, and may be a torch or CuPy array on any device. The fitness is a NumPy
        array.
        """

    def on_device(self, medians: Any) -> Any:
        """Return the fitness[individuals] of medians[individuals, p], in their library and on their device.

        If the backend runs on that device, neither goes through the host.
        """

    def start(self, medians: ArrayLike) -> Pending:
        """Start to evaluate medians[individuals, p], and return a function that waits for their fitness[individuals].

        A GPU works on while the caller does, so leave `medians` alone until the result is taken. The function may be
        called again, and gives a new array of the same fitness each time.
        """


class LayeredEvaluator:
    """An `Evaluator` that adds up the sums of the cost layers, each in its unit. It has a reduction for each layer."""

    def __init__(
        self,
        model: Model,
        layers: Sequence[CostLayer],
        reductions: Sequence[Reduction],
        *,
        backend: str,
        reason: str,
        device: str,
    ) -> None:
        self.backend = backend
        self.reason = reason
        self.device = device
        self._model = model
        self._reductions = reductions
        self._units = [layer.unit for layer in layers]
        self._caps = [layer.cap for layer in layers]

    def __call__(self, medians: ArrayLike) -> Floats:
        return self.start(medians)()

    def start(self, medians: ArrayLike) -> Pending:
        batch = self._model.checked_medians(to_host(medians))
        if not len(batch):
            return lambda: np.zeros(0)
        lowest_sums = self._reductions[0].start(batch)
        return repeatable(lambda: self._fitness(batch, lowest_sums()))

    def _fitness(self, batch: Ints, sums: Floats) -> Floats:
        """Return the fitness[individuals] of batch[individuals, p], given its sums[individuals] in the lowest layer.

        Only an individual that reaches a layer's cap goes on to the next.
        """
        fitness = sums * self._units[0]
        rows = None
        for layer in range(1, len(self._reductions)):
            capped = np.flatnonzero(sums >= self._caps[layer - 1])
            if not len(capped):
                break
            if rows is None:
                rows = capped
            else:
                rows = rows[capped]
            sums = self._reductions[layer](batch[rows])
            fitness[rows] += sums * self._units[layer]
        return fitness

    def on_device(self, medians: Any) -> Any:
        fitness = None
        if library_of(medians):
            fitness = self._fitness_on_device(medians)
        if fitness is None:
            fitness = self(medians)
        return to_device_of(medians, fitness)

    def _fitness_on_device(self, medians: Any) -> Any:
        """Return the fitness of a torch or CuPy array without copying it to the host, or None if the host must see it.

        It must if the medians are not on the backend's device, or if they are invalid, since the host words the error.
        """
        reductions = [reduce for reduce in self._reductions if isinstance(reduce, DeviceReduction)]
        if not reductions:
            return None
        with reductions[0].borrow(medians) as batch:
            if batch is None or not self._is_valid(batch):
                return None
            # An individual that is below a layer's cap sums to 0 in the layers above, so none need be picked out.
            return sum(reduce.on_device(batch) * unit for reduce, unit in zip(reductions, self._units, strict=True))

    def _is_valid(self, batch: Any) -> bool:
        """Return whether a device's array is a batch [individuals, p] of site indices, with at least one individual.

        Only the least and the greatest index are read back to the host.
        """
        kind = str(batch.dtype).removeprefix("torch.")
        if not kind.startswith("int") and kind != "uint8":  # Torch cannot compare wider unsigned integers.
            return False
        if batch.ndim != 2 or batch.shape[0] == 0 or batch.shape[1] != self._model.p:
            return False
        return int(batch.min()) >= 0 and int(batch.max()) < self._model.n_sites
