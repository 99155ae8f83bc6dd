"""Torch's and CuPy's arrays. Neither library is imported: a caller who holds such an array has done that."""

import sys
from typing import Any

import numpy as np

DLPACK_CUDA = 2  # A kind of device, in `__dlpack_device__()`.


def library_of(array: object) -> Any:
    """The torch or cupy module, or None for anything else."""
    for name, kind in ("torch", "Tensor"), ("cupy", "ndarray"):
        if isinstance(array, getattr(sys.modules.get(name), kind, ())):
            return sys.modules[name]
    return None


def to_host(array: Any) -> Any:
    if (library := library_of(array)) is None:
        return array
    if library.__name__ == "cupy":
        return array.get()
    # NumPy lacks some of torch's floating types, and each is refused as a float anyway.
    return (array.float() if array.is_floating_point() else array).numpy(force=True)


def beside(model: Any, fitness: Any) -> Any:
    """`fitness` in the library and on the device of `model`. It is copied only if it comes from the host."""
    library = library_of(model)
    if library is library_of(fitness):
        return fitness
    if not isinstance(fitness, np.ndarray):
        return library.from_dlpack(fitness)
    if library.__name__ == "cupy":
        with model.device:
            return library.asarray(fitness)
    # Apple's GPUs have no float64, and float32 would lose the fitness's last digits.
    return library.from_numpy(fitness).to("cpu" if model.device.type == "mps" else model.device)
