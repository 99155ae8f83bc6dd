"""The decorators for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

try:
    import numba

    NUMBA_FAULT = "NUMBA_DISABLE_JIT is set" if numba.config.DISABLE_JIT else None
    prange: Any = numba.prange
except ImportError as error:
    NUMBA_FAULT = f"Numba does not import ({error})"
    prange = range


def _compile(function: Function, **options: Any) -> Function:
    if NUMBA_FAULT:
        # The random streams wrap around on purpose.
        return np.errstate(over="ignore")(function)
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, so there is nowhere to keep a cache.
        return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. Without Numba it stays plain Python."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """As `compiled`, for a function that allocates and returns no array.

    Numba then counts no references in it; those atomic counts cost more than a short function's own work.
    """
    return _compile(function, _nrt=False)


def parallel(function: Function) -> Function:
    """As `compiled`, with `prange` loops spread over threads. Call it through `threads.in_parts`."""
    return _compile(function, parallel=True)


@leaf
def share(total: int, part: int, parts: int) -> tuple[int, int]:
    """The ends of one of `parts` even slices of `range(total)`."""
    first = np.int64(part)  # A prange counter is unsigned.
    return int(total * first // parts), int(total * (first + 1) // parts)
