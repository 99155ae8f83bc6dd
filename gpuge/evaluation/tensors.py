"""Torch's and CuPy's arrays. Neither library is imported: a caller who holds such an array has done that."""

import sys
from typing import Any

import numpy as np

DLPACK_CUDA = 2  # This is the kind of device that `__dlpack_device__()` gives for a CUDA device.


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
