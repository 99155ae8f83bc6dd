"""Holds a GPU's sums to the reference."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.reduction import DeviceReduction, Pending
from gpuge.evaluation.tensors import to_host

_SAMPLE = 4


class SelfChecked(DeviceReduction):
    """Repeats a few rows in NumPy: of the first batch, and of the first of each size, as size picks the kernel."""

    def __init__(self, reduction: DeviceReduction, tiles: Singles, name: str) -> None:
        self._reduction = reduction
        self._reference = NumpyReduction(tiles)
        self._name = name
        self._checked: set[int] = set()

    def start(self, medians: Ints) -> Pending:
        pending = self._reduction.start(medians)

        def finish() -> Floats:
            self._check(medians, sums := pending())
            return sums

        return finish

    def holding(self, tensor: Any) -> AbstractContextManager[Any]:
        return self._reduction.holding(tensor)

    def on_device(self, medians: Any) -> Any:
        self._check(medians, sums := self._reduction.on_device(medians))
        return sums

    def _check(self, medians: Any, sums: Any) -> None:
        if (size := len(medians).bit_length()) in self._checked:
            return
        rows = np.unique(np.linspace(0, len(medians) - 1, _SAMPLE).astype(np.int64)).tolist()
        for row, found, expected in zip(
            rows, to_host(sums[rows]), self._reference(to_host(medians[rows])), strict=True
        ):
            if found != expected:
                raise BackendError(
                    f"{self._name} summed {found:.0f} where NumPy sums {expected:.0f} (individual {row}), "
                    "so its results cannot be trusted; use backend=numba and report this"
                )
        self._checked.add(size)
