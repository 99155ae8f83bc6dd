"""Numba's dispatcher and disk cache, made safe and quick for several processes that start together."""

import hashlib
import inspect
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numba import typeof
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from gpuge.compiled.callees import CALLEES, Callee
from gpuge.compiled.calls import options, register_callees
from gpuge.compiled.libraries import KernelCompiler
from gpuge.compiled.state import announce_compiling, preparing

# Far longer than any kernel takes to compile. After it the lock's holder is taken to be stuck.
_LOCK_SECONDS = 120


class _Cache(FunctionCache):
    def __init__(self, callee: Callee) -> None:
        super().__init__(callee.body)
        # Numba's own stamp notices a change only in the kernel's own file.
        stamp = self._impl.locator.get_source_stamp(), hashlib.sha256(b"".join(sorted(_sources(callee)))).digest()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)
        self.lock_path = os.path.join(self.cache_path, f"{self._impl.filename_base}.lock")

    def has(self, signature: Any, context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own first imports all that it can compile, SciPy's linear algebra too. Loading needs only this.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # A full disk costs the next job time, and this one nothing.
            super().save_overload(signature, result)


@cache
def _sources(callee: Callee) -> set[bytes]:
    """What its code is made from: its file, the constants that it names, and the same of all that it calls."""
    body = callee.body
    sources = {_file_digest(inspect.getfile(body))}
    if callee.generator and (module := find_spec(callee.generator.partition(":")[0])):
        sources.add(_file_digest(str(module.origin)))
    for name in body.__code__.co_names:
        used = body.__globals__.get(name)
        if isinstance(used, int | float):
            sources.add(f"{name}={used!r}".encode())
        elif callable(used) and used in CALLEES:
            sources |= _sources(CALLEES[used])
    return sources


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


class Dispatcher(CPUDispatcher):
    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        with preparing():
            return super()._compile_for_args(*arguments, **keywords)

    def compile(self, signature: Any) -> Any:
        if self._is_cached(signature):
            register_callees()  # In case the cached file has gone.
            return super().compile(signature)
        announce_compiling()
        register_callees()
        with self._turn(_LOCK_SECONDS):  # Whoever held it before may have left the kernel in the cache.
            return super().compile(signature)

    def cache_for(self, arguments: tuple[Any, ...]) -> None:
        """Compile for other processes' sake, unless one of them has done so or is doing so."""
        signature = tuple(map(typeof, arguments))
        register_callees()
        with self._turn(0) as ours:
            if ours and not self._is_cached(signature):
                super().compile(signature)

    def _is_cached(self, signature: Any) -> bool:
        return isinstance(self._cache, _Cache) and self._cache.has(signature, self.targetctx)

    @contextmanager
    def _turn(self, patience: float) -> Iterator[bool]:
        """Hold this kernel's lock if that can be had, and say whether it could."""
        from filelock import FileLock

        with ExitStack() as stack:
            held = False
            if isinstance(self._cache, _Cache):
                with suppress(OSError, NotImplementedError):  # Timed out, or a file system without locks.
                    held = bool(stack.enter_context(FileLock(self._cache.lock_path, timeout=patience)))
            yield held


def make_dispatcher(callee: Callee) -> Dispatcher:
    dispatcher = Dispatcher(callee.body, targetoptions=options(callee) | {"nogil": True}, pipeline_class=KernelCompiler)
    with suppress(RuntimeError, OSError):  # No folder is writable, so there is nowhere to keep a cache.
        dispatcher._cache = _Cache(callee)
    return dispatcher
