"""The reduction on a CUDA device that skips the medians which cannot matter. near_rows.py defines its terms."""

from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.evaluation.cuda_device import CudaDevice
from gpuge.evaluation.cuda_plan import MOST_SKIPPING_SITES, plan_near_launch
from gpuge.evaluation.cupy_reduction import CupyReduction
from gpuge.evaluation.far_rows import FarRows
from gpuge.evaluation.layers import TILE
from gpuge.evaluation.near_rows import WORD, NearRows

_MOST_MEMORY_SHARE = 0.7  # The near rows may take this share of the device's free memory. Batches need the rest.


def fits_on(device: CudaDevice, near_rows: NearRows, sites: int) -> bool:
    """Return whether the device can hold the near rows, and its kernel a bit for each site."""
    with device.working():
        room = _MOST_MEMORY_SHARE * device.free_bytes()
    return sites <= MOST_SKIPPING_SITES and sum(array.nbytes for array in near_rows) <= room


class CupySkipping(CupyReduction):
    """The reduction over near rows. The rare tile that they do not settle goes on to `far_rows`, on the host."""

    def __init__(self, near_rows: NearRows, far_rows: FarRows, p: int, device: CudaDevice) -> None:
        self._far_rows = far_rows
        self._tiles, near = near_rows.sites.shape
        self._words = near // WORD
        self._arrays = []
        with device.working():
            for array in near_rows.rows, near_rows.sites, near_rows.undominated, near_rows.reach:
                self._arrays.append(device.allocate(array.nbytes))
                device.upload(self._arrays[-1], array)
        rows_per_tile = min(p, near) + 2  # At the worst it reads every near median, and the last two rows.
        doubt_words = -(-self._tiles // WORD)
        super().__init__(p, device, self._tiles * TILE * rows_per_tile, columns=1 + doubt_words)

    def _launch(self, medians: Any, results: Any, individuals: int) -> None:
        sites = self._far_rows.n_sites
        for *pointers, size in self._parts(medians, results, individuals):
            plan = plan_near_launch(self._tiles, sites, size, self._device.processors)
            sizes = (self._tiles, plan.per_block, sites, size, self._p, self._words)
            self._device.launch(plan, (*self._arrays, *pointers), sizes)

    def _sums_on_host(self, results: Ints, medians: Ints) -> Floats:
        sums = results[:, 0].astype(np.float64)
        doubt_bits = results[:, 1:]
        if doubt_bits.any():
            in_doubt = np.unpackbits(doubt_bits.astype("<i8").view(np.uint8), axis=1, bitorder="little")
            sums += self._far_rows.sums(medians, *np.nonzero(in_doubt.T))
        return sums

    def _sums_on_device(self, results: Any, medians: Any) -> Any:
        if int(results[:, 1:].any()):
            return self._device.cupy.asarray(self._sums_on_host(results.get(), medians.get()))
        return super()._sums_on_device(results, medians)
