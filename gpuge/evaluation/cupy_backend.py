"""The reduction on a CUDA device: the kernels of kernels/reduce.cu, launched through CuPy."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError, first_line
from gpuge.evaluation.cuda_plan import KERNELS, OPTIONS, THREADS, kernel_source, plan_launch
from gpuge.memory import size_text
from gpuge.threads import blocks

_MAX_BATCH_BYTES = 1 << 28  # A larger batch goes in several launches.
_MAX_WINDOW_BYTES = 1 << 28


class CudaDevice:
    """One GPU with the kernels loaded. Making one proves that the driver and the compiler work."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.runtime = cupy, cupy.cuda.runtime
        count = self.runtime.getDeviceCount()
        if number >= count:
            raise BackendError(f"there is no GPU {number}, as CUDA counts {count}; set device= to a lower number")
        self._number = number
        self._lock = threading.Lock()
        with cupy.cuda.Device(number):
            properties = self.runtime.getDeviceProperties(number)
            self.name = f"GPU {number}, {properties['name'].decode()}"
            self.processors = int(properties["multiProcessorCount"])
            self._stream = cupy.cuda.Stream(non_blocking=True)
            module = cupy.RawModule(code=kernel_source(), options=OPTIONS)
            self.kernels = {name: module.get_function(name) for name in KERNELS}

    @contextmanager
    def working(self) -> Iterator[None]:
        """Make this device and its stream current, for one thread at a time."""
        try:
            with self._lock, self.cupy.cuda.Device(self._number), self._stream:
                yield
        except BackendError:
            raise
        except (RuntimeError, MemoryError) as error:
            raise BackendError(f"{self.name} failed ({first_line(error)}); free it, or use backend=numba") from error

    def allocate(self, size: int) -> Any:
        # Outside CuPy's pool, so that the memory goes back to the driver with the evaluator.
        return self.cupy.cuda.MemoryPointer(self.cupy.cuda.Memory(size), 0)

    def pinned(self, count: int, dtype: type) -> Any:
        return np.frombuffer(self.cupy.cuda.alloc_pinned_memory(count * np.dtype(dtype).itemsize), dtype, count)

    def upload(self, target: Any, array: Any) -> None:
        kind = self.runtime.memcpyHostToDevice
        self.runtime.memcpyAsync(target.ptr, array.ctypes.data, array.nbytes, kind, self._stream.ptr)

    def clear(self, target: Any, size: int) -> None:
        self.runtime.memsetAsync(target.ptr, 0, size, self._stream.ptr)

    def download(self, array: Any, source: Any) -> None:
        """Returns once `array` is filled, and so once all earlier work is done."""
        kind = self.runtime.memcpyDeviceToHost
        self.runtime.memcpyAsync(array.ctypes.data, source.ptr, array.nbytes, kind, self._stream.ptr)
        self._stream.synchronize()


class CupyReduction:
    """Keeps as many tiles on the device as fit. The rest stream through a window on every call."""

    def __init__(self, tiles: Singles, p: int, device: CudaDevice) -> None:
        self._device, self._tiles, self._p = device, tiles, p
        self._capacity = 0
        with device.working():
            free = int(device.runtime.memGetInfo()[0])
            row_bytes, tile_bytes = 4 * p + 8, tiles[0].nbytes
            self._max_batch = max(1, min(_MAX_BATCH_BYTES, free // 8) // row_bytes)
            room = (free - free // 16 - self._max_batch * row_bytes) // tile_bytes
            if room < 1:
                raise BackendError(
                    f"{device.name} has {size_text(free)} free, too little for one {size_text(tile_bytes)} block "
                    f"of the {size_text(tiles.nbytes)} cost table; free it, or use backend=numba"
                )
            self._window_tiles = 0 if room >= len(tiles) else max(1, min(room // 2, _MAX_WINDOW_BYTES // tile_bytes))
            self._resident_tiles = min(len(tiles), room - self._window_tiles)
            if self._window_tiles:
                self._window = device.allocate(self._window_tiles * tile_bytes)
            if self._resident_tiles:
                self._resident = device.allocate(self._resident_tiles * tile_bytes)
                device.upload(self._resident, tiles[: self._resident_tiles])

    def __call__(self, medians: Ints) -> Floats:
        sums = np.empty(len(medians))
        with self._device.working():
            self._reserve(min(len(medians), self._max_batch))
            for rows in blocks(len(medians), self._capacity):
                sums[rows] = self._reduce(medians[rows])
        return sums

    def _reserve(self, individuals: int) -> None:
        if individuals <= self._capacity:
            return
        device, self._capacity = self._device, 0
        self._medians = self._sums = None  # Freed first: there is room for only one set.
        self._medians, self._sums = device.allocate(4 * individuals * self._p), device.allocate(8 * individuals)
        self._host_medians = device.pinned(individuals * self._p, np.int32).reshape(individuals, self._p)
        self._host_sums = device.pinned(individuals, np.int64)
        self._capacity = individuals

    def _reduce(self, medians: Ints) -> Ints:
        device, individuals = self._device, len(medians)
        staged, sums = self._host_medians[:individuals], self._host_sums[:individuals]
        staged[:] = medians
        device.upload(self._medians, staged)
        device.clear(self._sums, sums.nbytes)
        if self._resident_tiles:
            self._launch(self._resident, self._resident_tiles, individuals)
        streamed = self._tiles[self._resident_tiles :]
        for part in blocks(len(streamed), self._window_tiles or 1):
            device.upload(self._window, streamed[part])
            self._launch(self._window, part.stop - part.start, individuals)
        device.download(sums, self._sums)
        return sums

    def _launch(self, tiles: Any, count: int, individuals: int) -> None:
        sites = self._tiles.shape[1]
        plan = plan_launch(count, sites, individuals, self._p, self._device.processors)
        # CuPy passes a Python int as 64 bits, and the kernels take 32.
        sizes = map(np.int32, (count, plan.tiles_per_block, sites, individuals, self._p))
        arguments = (tiles, self._medians, self._sums, *sizes)
        self._device.kernels[plan.kernel](plan.grid, (THREADS,), arguments, shared_mem=plan.shared_bytes)
