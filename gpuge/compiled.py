"""The decorators for compiled loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

try:
    import numba
    from numba.extending import register_jitable

    NUMBA_FAULT = "NUMBA_DISABLE_JIT is set" if numba.config.DISABLE_JIT else None
    prange: Any = numba.prange
except ImportError as error:
    NUMBA_FAULT = f"Numba does not import ({error})"
    prange = range


def _compile(function: Function, **options: Any) -> Function:
    if NUMBA_FAULT:
        # The random streams wrap around on purpose.
        return np.errstate(over="ignore")(function)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, so there is nowhere to keep a cache.
        return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. Without Numba it stays plain Python."""
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """As `compiled`, for a function that allocates and returns no array.

    Numba then counts no references in it; those atomic counts cost more than a short function's own work.
    """
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """As `leaf`, for a function that only compiled code calls. With no Python wrapper, it compiles much faster."""
    if NUMBA_FAULT:
        return function
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function))


def parallel(function: Function) -> Function:
    """As `compiled`, with `prange` loops spread over threads. Call it through `threads.in_parts`."""
    return _compile(function, parallel=True)


@inner
def share(total: int, part: int, parts: int) -> tuple[int, int]:
    """The ends of one of `parts` even slices of `range(total)`."""
    first = np.int64(part)  # A prange counter is unsigned.
    return int(total * first // parts), int(total * (first + 1) // parts)


@contextmanager
def on_compiling(notify: Callable[[bool], None]) -> Iterator[None]:
    """Call `notify(True)` when Numba starts to compile, not to load, and `notify(False)` when it is done."""
    if NUMBA_FAULT:
        yield
        return
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                notify(True)

        def on_end(self, _: object) -> None:
            self.depth = max(0, self.depth - 1)
            if self.depth == 0:
                notify(False)

    with event.install_listener("numba:compile", Listener()):
        yield
