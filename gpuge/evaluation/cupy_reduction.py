"""What the reductions on a CUDA device share: moving batches there and back, and keeping each launch short."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.evaluation.cuda_device import CudaDevice
from gpuge.evaluation.reduction import DeviceReduction, Pending, repeatable
from gpuge.threads import blocks


@dataclass(frozen=True)
class BatchTuning:
    max_batch_bytes: int = 1 << 28
    """A larger batch goes to the device in several parts."""
    batch_divisor: int = 16
    """Nor may a part take more than the device's free memory divided by this."""
    costs_per_launch: int = 1 << 32
    """A launch reads at most this many costs. A GPU that drives a display is reset if a launch lasts for 2 s, and these
    17 GB would take a third of a second at the 50 GB/s of a small one."""


TUNING = BatchTuning()


class _Buffers:
    """The medians and the results of one batch, both on the device and in pinned memory on the host."""

    def __init__(self, device: CudaDevice, individuals: int, p: int, columns: int) -> None:
        self.medians = device.allocate(4 * individuals * p)
        self.results = device.allocate(8 * individuals * columns)
        self.host_medians = device.pinned(individuals * p, np.int32).reshape(individuals, p)
        self.host_results = device.pinned(individuals * columns, np.int64).reshape(individuals, columns)
        self.filled = device.cupy.cuda.Event(disable_timing=True)
        self.in_flight = False


class CupyReduction(DeviceReduction):
    """Moves batches to and from the device asynchronously. A subclass launches the kernel."""

    def __init__(self, p: int, device: CudaDevice, costs_read: int, columns: int = 1) -> None:
        """For each individual the kernel reads up to `costs_read` costs, and writes `columns` numbers, a sum first."""
        self._device = device
        self._p = p
        self._buffers: list[_Buffers] = []
        self._columns = columns
        self._per_launch = max(1, TUNING.costs_per_launch // costs_read)
        self._row_bytes = 4 * p + 8 * columns  # An individual has p int32 medians, and int64 results.
        with device.working():
            batch_bytes = min(TUNING.max_batch_bytes, device.free_bytes() // TUNING.batch_divisor)
        self._max_batch = max(1, batch_bytes // self._row_bytes)

    @abstractmethod
    def _launch(self, medians: Any, results: Any, individuals: int) -> None:
        """Queue a kernel for each of `_parts`, given device pointers to the batch's medians and results."""

    def _sums_on_host(self, results: Ints, medians: Ints) -> Floats:
        """Return the sums[individuals] of medians[individuals, p], from the kernel's results[individuals, columns]."""
        return results[:, 0].astype(np.float64)

    def _sums_on_device(self, results: Any, medians: Any) -> Any:
        """Return what `_sums_on_host` does, from and as CuPy's arrays."""
        return results[:, 0].astype(np.float64)

    def _parts(self, medians: Any, results: Any, individuals: int) -> Iterator[tuple[Any, Any, int]]:
        """Yield the arguments of `_launch` for as many parts of the batch as keep each launch short."""
        for part in blocks(individuals, self._per_launch):
            first_median = medians + 4 * self._p * part.start
            first_result = results + 8 * self._columns * part.start
            yield first_median, first_result, part.stop - part.start

    def start(self, medians: Ints) -> Pending:
        """Split the medians into batches that fit, and wait for all of them but the last."""
        *earlier, last = blocks(len(medians), self._max_batch)
        done = [self._start_batch(medians[rows])() for rows in earlier]
        pending = self._start_batch(medians[last])
        if done:
            return lambda: np.concatenate([*done, pending()])
        return pending

    def _start_batch(self, medians: Ints) -> Pending:
        """Queue the upload, the kernels and the download of one batch that fits on the device."""
        device = self._device
        individuals = len(medians)
        with device.working():
            buffers = self._idle_buffers(individuals)
            buffers.in_flight = True
            staged = buffers.host_medians[:individuals]
            results = buffers.host_results[:individuals]
            staged[:] = medians
            device.upload(buffers.medians, staged)
            device.clear(buffers.results, results.nbytes)
            self._launch(buffers.medians, buffers.results, individuals)
            device.download(results, buffers.results, buffers.filled)

        def finish() -> Floats:
            with device.working():
                buffers.filled.synchronize()
                sums = self._sums_on_host(results, staged)
                buffers.in_flight = False
            return sums

        return repeatable(finish)  # Once the result is taken, the buffers belong to later batches.

    def _idle_buffers(self, individuals: int) -> _Buffers:
        """Return buffers that are large enough and not in flight, allocating them if there are none."""
        for buffers in self._buffers:
            if not buffers.in_flight and len(buffers.host_results) >= individuals:
                return buffers
        # Those that are too small are freed first.
        self._buffers = [buffers for buffers in self._buffers if buffers.in_flight]
        self._buffers.append(_Buffers(self._device, individuals, self._p, self._columns))
        return self._buffers[-1]

    def borrow(self, tensor: Any) -> AbstractContextManager[Any]:
        return self._device.borrow(tensor)

    def on_device(self, medians: Any) -> Any:
        cupy = self._device.cupy
        packed = cupy.ascontiguousarray(medians, np.int32)
        results = cupy.zeros((len(medians), self._columns), np.int64)
        self._launch(packed.data, results.data, len(medians))
        return self._sums_on_device(results, packed)
