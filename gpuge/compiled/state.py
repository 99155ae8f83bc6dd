"""Whether Numba is loaded in this process, and who is told while it is at work."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from gpuge.system.address_space import is_out_of_address_space

_BUSY = threading.RLock()
_preparing_listeners: list[Callable[[bool], None]] = []
_compiling_listeners: list[Callable[[], None]] = []
_depth = 0


@cache
def load_numba() -> str | None:
    """Import Numba, after which no kernel is interpreted. Returns why it cannot be used, if it cannot."""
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
    return load_numba.cache_info().currsize > 0


def known_fault() -> str | None:
    """As `load_numba`, but None instead of an import that nothing has needed yet."""
    if numba_was_tried() or "NUMBA_DISABLE_JIT" in os.environ:
        return load_numba()
    return None


@contextmanager
def preparing() -> Iterator[None]:
    """Marks work that a process does once: importing Numba, and loading or compiling a kernel."""
    global _depth
    with _BUSY:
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
    for listener in _compiling_listeners.copy():
        listener()


def on_preparing(notify: Callable[[bool], None]) -> AbstractContextManager[None]:
    """Call `notify(True)` when such work starts, and `notify(False)` when it ends."""
    return _listening(_preparing_listeners, notify)


def on_compiling(notify: Callable[[], None]) -> AbstractContextManager[None]:
    """Call `notify` whenever a kernel is needed that is not in the cache."""
    return _listening(_compiling_listeners, notify)


@contextmanager
def _listening(listeners: list, listener: Callable[..., None]) -> Iterator[None]:
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)
