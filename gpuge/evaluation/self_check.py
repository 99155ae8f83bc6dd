"""Holds a GPU's sums to the reference."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError
from gpuge.evaluation.evaluator import Reduction
from gpuge.evaluation.numpy_backend import NumpyReduction

_SAMPLE = 4


class SelfChecked:
    """Repeats a few rows in NumPy: of the first batch, and of the first of each size, as size picks the kernel."""

    def __init__(self, reduction: Reduction, tiles: Singles, name: str) -> None:
        self._reduction, self._reference, self._name = reduction, NumpyReduction(tiles), name
        self._checked: set[int] = set()

    def __call__(self, medians: Ints) -> Floats:
        sums, size = self._reduction(medians), len(medians).bit_length()
        if size not in self._checked:
            rows = np.unique(np.linspace(0, len(medians) - 1, _SAMPLE).astype(np.int64))
            for row, expected in zip(rows, self._reference(medians[rows]), strict=True):
                if sums[row] != expected:
                    raise BackendError(
                        f"{self._name} summed {sums[row]:.0f} where NumPy sums {expected:.0f} (individual {row}), "
                        "so its results cannot be trusted; use backend=numba and report this"
                    )
            self._checked.add(size)
        return sums
