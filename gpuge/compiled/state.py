"""Whether Numba is loaded in this process, and the listeners that are told when it loads or compiles."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from gpuge.system.address_space import is_out_of_address_space

_PREPARING_LOCK = threading.RLock()
_preparing_listeners: list[Callable[[bool], None]] = []
_compiling_listeners: list[Callable[[], None]] = []
_depth = 0  # How many `preparing` contexts the lock's holder is within.


@cache
def load_numba() -> str | None:
    """Import Numba, and return why it cannot be used, or None if it can. A true result thus means failure.

    Once it has loaded, even small calls of kernels are compiled.
    """
    with preparing():
        try:
            import numba
        except ImportError as error:
            if is_out_of_address_space(error):  # Numba is sound, and a large job would take days without it.
                raise
            return f"Numba does not import ({error})"
        if numba.config.DISABLE_JIT:
            return "NUMBA_DISABLE_JIT is set"
        return None


def numba_was_tried() -> bool:
    """Return whether `load_numba` has run in this process, with or without success."""
    return load_numba.cache_info().currsize > 0


def known_fault() -> str | None:
    """Return why Numba cannot be used, or None if no reason is known.

    Unlike `load_numba`, this imports Numba only if `NUMBA_DISABLE_JIT` is in the environment.
    """
    if numba_was_tried() or "NUMBA_DISABLE_JIT" in os.environ:
        return load_numba()
    return None


@contextmanager
def preparing() -> Iterator[None]:
    """Mark work that a process does once, such as importing Numba, and loading or compiling a kernel.

    A job's `Deadline` listens, and stops its clock meanwhile. One thread at a time is within this context. It may nest,
    and listeners are told only of the outermost.
    """
    global _depth
    with _PREPARING_LOCK:
        _depth += 1
        try:
            if _depth == 1:
                for listener in _preparing_listeners.copy():
                    listener(True)
            yield
        finally:
            _depth -= 1
            if _depth == 0:
                for listener in _preparing_listeners.copy():
                    listener(False)


def announce_compiling() -> None:
    """Tell the listeners of `on_compiling` that a kernel is not in the cache."""
    for listener in _compiling_listeners.copy():
        listener()


def on_preparing(notify: Callable[[bool], None]) -> AbstractContextManager[None]:
    """Within this context, call `notify(True)` when work marked by `preparing` starts, and `notify(False)` after it."""
    return _listening(_preparing_listeners, notify)


def on_compiling(notify: Callable[[], None]) -> AbstractContextManager[None]:
    """Within this context, call `notify` whenever a kernel is needed that is not in the cache."""
    return _listening(_compiling_listeners, notify)


@contextmanager
def _listening(listeners: list, listener: Callable[..., None]) -> Iterator[None]:
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)
