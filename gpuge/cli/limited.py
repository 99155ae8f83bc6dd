"""Prepares the native libraries for a limit on address space. This suits only a process that runs gpuge alone."""

import ctypes
import math
import os
import sys
from functools import cache

from gpuge.system.address_space import address_space_limit
from gpuge.system.memory import require_address_space

_M_ARENA_MAX = -8  # From glibc's malloc.h.

# What these map as they start. With only part of it Arrow aborts, and SciPy's OpenBLAS retries for ever.
_ARROW_BYTES = 140_000_000
_OPENBLAS_BYTES = 80_000_000


class _RoomForImports:
    """An import finder that finds nothing, but refuses a library for which there is no room."""

    def __init__(self) -> None:
        self._has_openblas = False

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pyarrow":
            require_address_space(_ARROW_BYTES, "loading PyArrow")
        if name in ("scipy.linalg", "scipy.special") and not self._has_openblas:
            require_address_space(_OPENBLAS_BYTES, "loading SciPy")
            self._has_openblas = True


@cache
def keep_within_address_space() -> None:
    """Under a limit, keep libraries from reserving what they will not use, and from starting without room.

    Arrow's allocator reserves 1 GB if it can, glibc's 64 MB for each thread, and SciPy's OpenBLAS 40 MB for each core.
    """
    if address_space_limit() == math.inf:
        return
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    libc = ctypes.CDLL(None)
    if "MALLOC_ARENA_MAX" not in os.environ and hasattr(libc, "mallopt"):
        libc.mallopt(_M_ARENA_MAX, 1)
    sys.meta_path.insert(0, _RoomForImports())
