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
_CAPABILITY_ATTRIBUTES = (75, 76)  # The driver's numbers for the major and the minor compute capability.


def may_have_gpu() -> bool:
    apple_silicon = (sys.platform, platform.machine()) == ("darwin", "arm64")
    if sys.modules.get("cupy") or sys.modules.get("torch") or apple_silicon or Path("/dev/kfd").exists():
        return True
    return _cuda_driver() is not None


def cupy_install_hint(number: int) -> str:
    """How to install the CuPy that suits GPU `number`."""
    if (facts := _capability_and_driver(number)) is None:
        older = "a driver older than 580, or a GPU older than Turing (V100, P100, GTX 10xx)"
        return f"{install_hint('cuda13')}, or [cuda12] for {older}"
    capability, driver = facts
    if capability >= _OLDEST_GPU_FOR_13 and driver >= _OLDEST_DRIVER_FOR_13:
        return install_hint("cuda13")
    too_old = "GPU" if capability < _OLDEST_GPU_FOR_13 else "driver"
    return f"{install_hint('cuda12')}, without cupy-cuda13x, as this {too_old} is too old for CUDA 13"


def _cuda_driver() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _capability_and_driver(number: int) -> tuple[tuple[int, int], int] | None:
    """These calls open no context. Each returns 0 if it succeeds."""
    driver = _cuda_driver()
    device, version, major, minor = (ctypes.c_int() for _ in range(4))
    if driver is None or driver.cuInit(0) or driver.cuDeviceGet(ctypes.pointer(device), number):
        return None
    faults = [driver.cuDriverGetVersion(ctypes.pointer(version))]
    for value, attribute in zip((major, minor), _CAPABILITY_ATTRIBUTES, strict=True):
        faults.append(driver.cuDeviceGetAttribute(ctypes.pointer(value), attribute, device))
    if any(faults):
        return None
    return ((major.value, minor.value), version.value)
