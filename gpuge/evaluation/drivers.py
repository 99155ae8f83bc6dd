"""What can be learnt of a machine's GPUs without the seconds that importing CuPy or torch takes."""

import ctypes
import platform
import sys
from pathlib import Path
from typing import Any

from gpuge.errors import install_hint

# CUDA 13 compiles for nothing older than Turing, and needs driver 580, which reports itself as 13000.
_OLDEST_GPU_FOR_13 = (7, 5)
_OLDEST_DRIVER_FOR_13 = 13_000
# These are the driver's numbers for the two attributes that make up a compute capability.
_MAJOR_CAPABILITY = 75
_MINOR_CAPABILITY = 76


def may_have_gpu() -> bool:
    """Return whether a GPU is worth looking for.

    It is if CuPy or torch is already imported, on Apple silicon, and where AMD's or NVIDIA's driver is installed.
    """
    apple_silicon = (sys.platform, platform.machine()) == ("darwin", "arm64")
    if sys.modules.get("cupy") or sys.modules.get("torch") or apple_silicon or Path("/dev/kfd").exists():
        return True
    return _cuda_driver() is not None


def cupy_install_hint(number: int) -> str:
    """Return advice on how to install the CuPy that suits GPU `number`."""
    versions = _capability_and_driver(number)
    if versions is None:
        older = "a driver older than 580, or a GPU older than Turing (V100, P100, GTX 10xx)"
        return f"{install_hint('cuda13')}, or [cuda12] for {older}"
    capability, driver = versions
    if capability < _OLDEST_GPU_FOR_13:
        too_old = "GPU"
    elif driver < _OLDEST_DRIVER_FOR_13:
        too_old = "driver"
    else:
        return install_hint("cuda13")
    return f"{install_hint('cuda12')}, without cupy-cuda13x, as this {too_old} is too old for CUDA 13"


def _cuda_driver() -> Any:
    """Return the shared library of NVIDIA's driver, or None if it does not load."""
    library = "libcuda.so.1"
    if sys.platform == "win32":
        library = "nvcuda.dll"
    try:
        return ctypes.CDLL(library)
    except OSError:
        return None


def _capability_and_driver(number: int) -> tuple[tuple[int, int], int] | None:
    """Return the compute capability of GPU `number` and the driver's version, or None if the driver cannot say.

    These calls of the driver open no context. Each returns 0 if it succeeds.
    """
    driver = _cuda_driver()
    device = ctypes.c_int()
    if driver is None or driver.cuInit(0) or driver.cuDeviceGet(ctypes.pointer(device), number):
        return None
    version = ctypes.c_int()
    major = ctypes.c_int()
    minor = ctypes.c_int()
    statuses = [
        driver.cuDriverGetVersion(ctypes.pointer(version)),
        driver.cuDeviceGetAttribute(ctypes.pointer(major), _MAJOR_CAPABILITY, device),
        driver.cuDeviceGetAttribute(ctypes.pointer(minor), _MINOR_CAPABILITY, device),
    ]
    if any(statuses):
        return None
    return ((major.value, minor.value), version.value)
