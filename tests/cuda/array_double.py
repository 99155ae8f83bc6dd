"""The little of cupy.ndarray that gpuge uses. Its values live on the host device, and work on it is in stream order."""

import operator

import numpy as np


def make_array_type(cuda, read, write, log):
    """`read(address, size)` waits for the current stream alone; `write(address, data)` is queued on it."""

    class ndarray:
        def __init__(self, values):
            values = np.asarray(values)
            self.shape = values.shape
            self.dtype = values.dtype
            self.ndim = values.ndim
            self._size = values.nbytes
            self.data = cuda.MemoryPointer(cuda.Memory(max(values.nbytes, 1)), 0)
            self.device = cuda.Device(self.data.mem.device)
            write(self.data.ptr, values.tobytes())

        def _values(self):
            assert cuda.runtime.getDevice() == self.device.id, "the wrong device is current"
            return np.frombuffer(read(self.data.ptr, self._size), self.dtype).reshape(self.shape).copy()

        def get(self):
            log("array download")
            with self.device:
                return self._values()

        def __array__(self, *_, **__):
            raise TypeError("Implicit conversion to a NumPy array is not allowed")

        def __dlpack_device__(self):
            return 2, self.device.id

        def __len__(self):
            return self.shape[0]

        def __int__(self):
            return int(self._values())

        def __float__(self):
            return float(self._values())

        def __setitem__(self, rows, new):
            values = self._values()
            values[rows._values()] = new._values() if type(new) is ndarray else new
            write(self.data.ptr, values.tobytes())

    def on_values(function):
        return lambda *given: ndarray(function(*(one._values() if type(one) is ndarray else one for one in given)))

    for name in "min", "max", "any", "sum", "astype":
        setattr(ndarray, name, on_values(getattr(np.ndarray, name)))
    for name in "getitem", "ge", "gt", "eq", "or", "and", "mul", "add":
        setattr(ndarray, f"__{name}__", on_values(getattr(operator, f"__{name}__")))
    ndarray.__radd__ = ndarray.__add__
    ndarray.__rmul__ = ndarray.__mul__
    return ndarray
