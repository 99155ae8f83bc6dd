"""What all backends share: the protocol, the input checks and the sum over layers."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints
from gpuge.evaluation.layers import Layer
from gpuge.evaluation.reduction import DeviceReduction, Pending, Reduction, repeatable
from gpuge.evaluation.tensors import beside, library_of, to_host
from gpuge.model import Model


class Evaluator(Protocol):
    backend: str
    """The backend that runs."""
    reason: str
    """Why it was chosen, in a few words."""
    device: str
    """What it runs on."""

    def __call__(self, medians: ArrayLike) -> Floats:
        """medians[individuals, p], from 0, to float64 fitness[individuals] in the problem's units.

        They may be a torch or CuPy array, on any device. The fitness is a NumPy array.
        """

    def on_device(self, medians: Any) -> Any:
        """As calling it, but the fitness is of the medians' library and on their device.

        If the backend runs on that device, neither goes through the host.
        """

    def start(self, medians: ArrayLike) -> Pending:
        """As calling it, but a GPU works on while the caller does. Leave `medians` alone until the result is taken.

        The function that it returns may be called again, and gives a new array of the same fitness each time.
        """


class LayeredEvaluator:
    def __init__(
        self,
        model: Model,
        layers: Sequence[Layer],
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
        lowest = self._reductions[0].start(batch)
        return repeatable(lambda: self._fitness(batch, lowest()))

    def _fitness(self, batch: Ints, sums: Floats) -> Floats:
        """From the lowest layer's sums. Only an individual that reaches a layer's cap goes on to the next."""
        fitness = sums * self._units[0]
        rows = None
        for layer in range(1, len(self._reductions)):
            capped = np.flatnonzero(sums >= self._caps[layer - 1])
            if not len(capped):
                break
            rows = capped if rows is None else rows[capped]
            sums = self._reductions[layer](batch[rows])
            fitness[rows] += sums * self._units[layer]
        return fitness

    def on_device(self, medians: Any) -> Any:
        fitness = self._where_they_are(medians) if library_of(medians) else None
        return beside(medians, self(medians) if fitness is None else fitness)

    def _where_they_are(self, medians: Any) -> Any:
        """None if the host must see them: they are on another device, or at fault, which the host puts in words."""
        reductions = [reduce for reduce in self._reductions if isinstance(reduce, DeviceReduction)]
        if not reductions:
            return None
        with reductions[0].holding(medians) as batch:
            if batch is None or not self._are_sites(batch):
                return None
            # An individual that is below a layer's cap sums to 0 in the layers above, so none need be picked out.
            return sum(reduce.on_device(batch) * unit for reduce, unit in zip(reductions, self._units, strict=True))

    def _are_sites(self, batch: Any) -> bool:
        """Only the least and the greatest index are read back."""
        kind = str(batch.dtype).removeprefix("torch.")
        if not kind.startswith("int") and kind != "uint8":  # Torch cannot compare wider unsigned integers.
            return False
        if batch.ndim != 2 or batch.shape[0] == 0 or batch.shape[1] != self._model.p:
            return False
        return int(batch.min()) >= 0 and int(batch.max()) < self._model.n_sites
