"""Checks a sample of a GPU's sums against the NumPy reference."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import BackendError
from gpuge.evaluation.reduction import DeviceReduction, Pending
from gpuge.system.tensors import to_host

_ROWS_CHECKED = 4  # Only this many rows of a batch are checked, as the reference is slow.


class SelfChecked(DeviceReduction):
    """Wraps a device's reduction, and repeats a few of its sums in NumPy.

    The size of a batch decides which kernel runs, so the first batch of each size, to a factor of two, is checked.
    """

    def __init__(self, reduction: DeviceReduction, reference: Callable[[Ints], Floats], name: str) -> None:
        self._reduction = reduction
        self._reference = reference
        self._name = name
        self._checked_sizes: set[int] = set()

    def start(self, medians: Ints) -> Pending:
        pending = self._reduction.start(medians)

        def finish() -> Floats:
            sums = pending()
            self._check(medians, sums)
            return sums

        return finish

    def borrow(self, tensor: Any) -> AbstractContextManager[Any]:
        return self._reduction.borrow(tensor)

    def on_device(self, medians: Any) -> Any:
        sums = self._reduction.on_device(medians)
        self._check(medians, sums)
        return sums

    def _check(self, medians: Any, sums: Any) -> None:
        """Raise a `BackendError` if a sampled sum is wrong, unless a batch of this size has passed before."""
        size_class = len(medians).bit_length()
        if size_class in self._checked_sizes:
            return
        rows = np.unique(np.linspace(0, len(medians) - 1, _ROWS_CHECKED).astype(np.int64)).tolist()
        device_sums = to_host(sums[rows])
        reference_sums = self._reference(to_host(medians[rows]))
        for row, found, expected in zip(rows, device_sums, reference_sums, strict=True):
            if found != expected:
                raise BackendError(
                    f"{self._name} summed {found:.0f} where NumPy sums {expected:.0f} (individual {row}), "
                    "so its results cannot be trusted; use backend=numba and report this"
                )
        self._checked_sizes.add(size_class)
