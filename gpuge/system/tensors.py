"""Torch's and CuPy's arrays. Neither library is imported until a caller has such an array, or asks for one."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

DLPACK_CUDA = 2  # This is the kind of device that `__dlpack_device__()` gives for a CUDA device.


class ArrayLibrary(NamedTuple):
    """A library of arrays, which is numpy, torch or cupy, and the device on which they are."""

    name: str
    device: str = "cpu"
    """Torch's name for a device, such as cuda:0."""

    @property
    def module(self) -> Any:
        return import_module(self.name)

    def on_its_device(self) -> AbstractContextManager[None]:
        """Return the context within which its arrays may be made and used."""
        if self.name == "cupy":
            return current_gpu(self.module, int(self.device.removeprefix("cuda:")))
        return nullcontext()

    def from_host(self, array: Any, may_share: bool = False) -> Any:
        """Return a NumPy array as one of this library. It is a copy, unless it `may_share` its memory."""
        if self.name == "cupy":
            return self.module.asarray(array)
        if not may_share:
            array = array.copy()
        if self.name == "numpy":
            return array
        if self.device.startswith("mps") and array.dtype == np.float64:  # Apple's GPUs have no float64.
            array = array.astype(np.float32)
        return self.module.from_numpy(array).to(self.device)


NUMPY = ArrayLibrary("numpy")


@contextmanager
def current_gpu(cupy: Any, number: int) -> Iterator[None]:
    """Make a GPU current, and afterwards restore the one that the thread was using, if any.

    CuPy's `with Device` would go back to GPU 0 even in a thread that has never used it, and so open it.
    """
    runtime = cupy.cuda.runtime
    before = number
    if cupy.cuda.driver.ctxGetCurrent():
        before = runtime.getDevice()
    runtime.setDevice(number)
    try:
        yield
    finally:
        runtime.setDevice(before)


def library_of(array: object) -> Any:
    """Return the torch or cupy module if the array belongs to it, and None for anything else."""
    for name, kind in ("torch", "Tensor"), ("cupy", "ndarray"):
        if isinstance(array, getattr(sys.modules.get(name), kind, ())):
            return sys.modules[name]
    return None


def to_host(array: Any) -> Any:
    """Return a torch or CuPy array as a NumPy array, and anything else as it is."""
    library = library_of(array)
    if library is None:
        return array
    if library.__name__ == "cupy":
        return array.get()
    if array.is_floating_point():
        # NumPy lacks some of torch's floating types, and each is refused as a float anyway.
        array = array.float()
    return array.numpy(force=True)


def to_device_of(medians: Any, fitness: Any) -> Any:
    """Return `fitness` in the library and on the device of `medians`. It is copied only if it comes from the host."""
    library = library_of(medians)
    if library is library_of(fitness):
        return fitness
    if not isinstance(fitness, np.ndarray):
        return library.from_dlpack(fitness)
    if library.__name__ == "cupy":
        with medians.device:
            return library.asarray(fitness)
    device = medians.device
    if device.type == "mps":  # Apple's GPUs have no float64, and float32 would lose the fitness's last digits.
        device = "cpu"
    return library.from_numpy(fitness).to(device)
