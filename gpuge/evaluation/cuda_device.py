"""One GPU through CuPy: its stream, its memory and the kernels of kernels/reduce.cu."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from gpuge.errors import BackendError, first_line
from gpuge.evaluation.cuda_plan import KERNELS, OPTIONS, THREADS, Launch, kernel_source
from gpuge.system.tensors import DLPACK_CUDA, current_gpu


class CudaDevice:
    """A GPU with the kernels compiled for it, so that making one proves that the driver and the compiler work.

    Copies and launches are queued on one stream, and run in order.
    """

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy = cupy
        self._runtime = cupy.cuda.runtime
        count = self._runtime.getDeviceCount()
        if number >= count:
            raise BackendError(f"there is no GPU {number}, as CUDA counts {count}; set device= to a lower number")
        self._number = number
        self._lock = threading.RLock()
        with self._current():
            properties = self._runtime.getDeviceProperties(number)
            self.name = f"GPU {number}, {properties['name'].decode()}"
            self.processors = int(properties["multiProcessorCount"])
            self._stream = cupy.cuda.Stream(non_blocking=True)
            module = cupy.RawModule(code=kernel_source(), options=OPTIONS)
            self._kernels = {name: module.get_function(name) for name in KERNELS}

    def _current(self) -> AbstractContextManager[None]:
        return current_gpu(self.cupy, self._number)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Make this device and its stream current, for one thread at a time."""
        try:
            with self._lock, self._current(), self._stream:
                yield
        except BackendError:
            raise
        except (RuntimeError, MemoryError) as error:
            raise BackendError(f"{self.name} failed ({first_line(error)}); free it, or use backend=numba") from error

    @contextmanager
    def borrow(self, tensor: Any) -> Iterator[Any]:
        """Yield the tensor as an uncopied CuPy array, or None if it is on another device or requires a gradient.

        Work on that array is ordered as `DeviceReduction.borrow` requires.
        """
        if tuple(tensor.__dlpack_device__()) != (DLPACK_CUDA, self._number) or getattr(tensor, "requires_grad", False):
            yield None
            return
        with self._current():
            callers_stream = self.cupy.cuda.get_current_stream()
        with self.working():
            callers_stream.synchronize()  # CuPy's arrays need this. With torch's, DLPack makes our stream wait.
            if isinstance(tensor, self.cupy.ndarray):
                yield tensor
            else:
                yield self.cupy.from_dlpack(tensor)
            self._stream.synchronize()

    def free_bytes(self) -> int:
        return int(self._runtime.memGetInfo()[0])

    def allocate(self, size: int) -> Any:
        """Return a pointer to `size` bytes on the device.

        They are outside CuPy's pool, so that they go back to the driver with the evaluator.
        """
        return self.cupy.cuda.MemoryPointer(self.cupy.cuda.Memory(size), 0)

    def pinned(self, count: int, dtype: type) -> Any:
        """Return a NumPy array [count] in page-locked host memory, which CUDA can copy asynchronously."""
        return np.frombuffer(self.cupy.cuda.alloc_pinned_memory(count * np.dtype(dtype).itemsize), dtype, count)

    def upload(self, target: Any, array: Any) -> None:
        """Queue a copy of a host array to the device pointer `target`.

        CUDA has read an ordinary array when this returns, and reads a pinned one later.
        """
        kind = self._runtime.memcpyHostToDevice
        self._runtime.memcpyAsync(target.ptr, array.ctypes.data, array.nbytes, kind, self._stream.ptr)

    def clear(self, target: Any, size: int) -> None:
        """Queue the zeroing of `size` bytes at the device pointer `target`."""
        self._runtime.memsetAsync(target.ptr, 0, size, self._stream.ptr)

    def launch(self, plan: Launch, pointers: tuple[Any, ...], sizes: tuple[int, ...]) -> None:
        """Queue the planned kernel, whose arguments are the pointers followed by the sizes."""
        # CuPy passes a Python int as 64 bits, and the kernels take 32.
        arguments = (*pointers, *map(np.int32, sizes))
        self._kernels[plan.kernel](plan.grid, (THREADS,), arguments, shared_mem=plan.shared_bytes)

    def download(self, array: Any, source: Any, filled: Any) -> None:
        """Queue a copy from the device to a pinned array, which may be read once the event `filled` is waited for."""
        kind = self._runtime.memcpyDeviceToHost
        self._runtime.memcpyAsync(array.ctypes.data, source.ptr, array.nbytes, kind, self._stream.ptr)
        filled.record(self._stream)
