"""Numba's dispatcher and disk cache, made safe and quick for several processes that start together."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba import typeof
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from gpuge.compiled.callees import Callee
from gpuge.compiled.calls import options, register_callees, translate
from gpuge.compiled.fingerprint import describe_type, source_digest
from gpuge.compiled.libraries import KernelCompiler
from gpuge.compiled.state import announce_compiling, preparing
from gpuge.system.memory import require_address_space

__all__ = ["cache_for", "make_dispatcher", "translate"]  # The functions of a `Compiler`.

# Far longer than any kernel takes to compile. After it the lock's holder is taken to be stuck.
_LOCK_SECONDS = 120
# LLVM aborts the process if it is refused memory. Loading takes a few MB, and compiling up to 33 MB.
_LOADING_BYTES = 8_000_000
_COMPILING_BYTES = 40_000_000


class _CacheFiles(IndexDataCacheFile):
    """One kernel's index and files of machine code. They are valid only while `stamp` stays the same."""

    def __init__(self, folder: str, name: str, stamp: object) -> None:
        super().__init__(folder, name, stamp)
        # Numba compares the version before it unpickles the rest, which may name a class that has since moved.
        self._version: object = (self._version, stamp)

    def save(self, key: Any, data: Any) -> None:
        # Numba writes the index first and reuses file names. If it got no further, the index would vouch for old code.
        if not self._load_index():
            for path in Path(self._cache_path).glob(self._index_name.removesuffix("nbi") + "*.nbc"):
                path.unlink(missing_ok=True)
        super().save(key, data)


class _Cache(FunctionCache):
    """One kernel's disk cache, which is invalidated by a change in anything that `fingerprint.py` covers."""

    def __init__(self, callee: Callee) -> None:
        super().__init__(callee.body)
        stamp = self._impl.locator.get_source_stamp(), source_digest(callee)
        self._cache_file = _CacheFiles(self.cache_path, self._impl.filename_base, stamp)
        self.lock_path = os.path.join(self.cache_path, f"{self._impl.filename_base}.lock")

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(tuple(map(describe_type, signature)), codegen)

    def has(self, signature: Any, context: Any) -> bool:
        """Return whether the index lists machine code for this signature and this processor."""
        with suppress(OSError):
            return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's method first imports all that it can compile, SciPy's linear algebra too. Loading needs only this.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # A full disk costs the next job time, and this one nothing.
            super().save_overload(signature, result)


class Dispatcher(CPUDispatcher):
    """Calls a kernel's machine code for its arguments' types, which it first loads or compiles if need be.

    A file lock lets one process compile a kernel while the others that need it wait, and then load it.
    """

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        with preparing():
            return super()._compile_for_args(*arguments, **keywords)

    def compile(self, signature: Any) -> Any:
        """Load the machine code for this signature from the cache, or else compile it."""
        if self._is_cached(signature):
            require_address_space(_LOADING_BYTES, "loading compiled code")
            register_callees()  # In case the cached file has gone.
            return super().compile(signature)
        announce_compiling()
        self.targetctx.refresh()  # Numba's imports for compiling take their room first.
        require_address_space(_COMPILING_BYTES, "compiling")
        register_callees()
        with self._file_lock(_LOCK_SECONDS):  # Its previous holder may have left the kernel in the cache.
            return super().compile(signature)

    def cache_for(self, arguments: tuple[Any, ...]) -> None:
        """Compile for these arguments' types into the cache, unless another process has done so or is doing so."""
        signature = tuple(map(typeof, arguments))
        register_callees()
        with self._file_lock(0) as is_held:
            if is_held and not self._is_cached(signature):
                super().compile(signature)

    def _is_cached(self, signature: Any) -> bool:
        return isinstance(self._cache, _Cache) and self._cache.has(signature, self.targetctx)

    @contextmanager
    def _file_lock(self, timeout: float) -> Iterator[bool]:
        """Wait up to `timeout` seconds for this kernel's lock, and yield whether it is held."""
        from filelock import FileLock

        with ExitStack() as stack:
            is_held = False
            if isinstance(self._cache, _Cache):
                with suppress(OSError, NotImplementedError):  # Timed out, or a file system without locks.
                    is_held = bool(stack.enter_context(FileLock(self._cache.lock_path, timeout=timeout)))
            yield is_held


def make_dispatcher(callee: Callee) -> Dispatcher:
    """Return a function that compiles the kernel for its arguments' types, or loads it, and calls it."""
    dispatcher = Dispatcher(callee.body, targetoptions=options(callee) | {"nogil": True}, pipeline_class=KernelCompiler)
    with suppress(RuntimeError, OSError):  # No folder is writable, so there is nowhere to keep a cache.
        dispatcher._cache = _Cache(callee)
    return dispatcher


def cache_for(dispatcher: Dispatcher, arguments: tuple[Any, ...]) -> None:
    """Compile the kernel for these arguments' types into the disk cache, so that other processes can load it."""
    dispatcher.cache_for(arguments)
