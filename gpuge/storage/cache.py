"""A disk cache of arrays that are slow to make, shared between jobs. Whatever goes wrong here, they are made again."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from gpuge.errors import InputError
from gpuge.storage.files import atomic

Arrays = dict[str, Any]

_MOST_BYTES = 4 << 30  # Of all entries together. The least recently used are evicted first.
_ABANDONED_SECONDS = 24 * 3600  # The age of a scratch or lock file that no job can still be using.


def digest(*parts: Any) -> str:
    """Return a hexadecimal digest of some arrays, and of values with a stable repr."""
    total = hashlib.blake2b(digest_size=16)
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(repr((part.dtype, part.shape)).encode())
            total.update(np.ascontiguousarray(part).data)
        else:
            total.update(repr(part).encode())
    return total.hexdigest()


def cached(kind: str, key: str, make: Callable[[], Arrays], suffices: Callable[[Arrays], bool] = bool) -> Arrays:
    """Return the entry for `kind` and `key` if there is one and it `suffices`. Otherwise store and return `make()`.

    Of jobs that ask at once, one does the work. `GPUGE_CACHE_DIR` moves the cache, and the value "none" turns it off.
    Every entry is in its subfolder `roads`, as nothing else is cached so far.
    """
    given = os.environ.get("GPUGE_CACHE_DIR")
    if given == "none":
        return make()
    if given:
        folder = Path(given).expanduser()
    else:
        folder = user_cache_path("gpuge", appauthor=False)
    path = folder / "roads" / f"{kind}-{key}.npz"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # A folder that is read-only, or has no locks.
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        stored = _load(path)
        if stored and suffices(stored):
            return stored
        del stored  # Frees its memory before the new arrays are made.
        made = make()
        with suppress(OSError, InputError):
            _store(path, made)
        return made


def _load(path: Path) -> Arrays | None:
    """Return an entry and mark it as used, or None if it is missing or damaged. Each array has a checksum."""
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file))
    except (OSError, ValueError, EOFError, BadZipFile, NotImplementedError):
        return None
    with suppress(OSError):
        path.touch()
    return arrays


def _store(path: Path, arrays: Arrays) -> None:
    """Write an entry unless it is larger than the whole cache, after evicting old entries and abandoned files."""
    room = _MOST_BYTES - sum(np.asarray(array).nbytes for array in arrays.values())
    if room < 0:
        return
    for old in sorted(path.parent.glob("*.npz"), key=lambda old: -old.stat().st_mtime):
        room -= old.stat().st_size
        if room < 0:
            old.unlink()
    for old in *path.parent.glob("*.lock"), *path.parent.glob(".*.part"):
        if old.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
            old.unlink()
    with atomic(path, "wb") as file:
        np.savez(file, **arrays)
