"""Arrays that are slow to make, kept between jobs. Whatever goes wrong here, they are made again."""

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

_MOST_BYTES = 4 << 30  # In all. Those that were used longest ago go first.
_ABANDONED_SECONDS = 24 * 3600  # The age of a scratch or lock file that no job can still be using.


def digest(*parts: Any) -> str:
    """Of arrays, and of values with a stable repr."""
    total = hashlib.blake2b(digest_size=16)
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(repr((part.dtype, part.shape)).encode())
            total.update(np.ascontiguousarray(part).data)
        else:
            total.update(repr(part).encode())
    return total.hexdigest()


def cached(kind: str, key: str, make: Callable[[], Arrays], will_do: Callable[[Arrays], bool] = bool) -> Arrays:
    """What is stored under `key` if it `will_do`, or else `make()`. Of jobs that ask at once, one does the work."""
    given = os.environ.get("GPUGE_CACHE_DIR")
    if given == "none":
        return make()
    path = (Path(given).expanduser() if given else user_cache_path("gpuge", False)) / "roads" / f"{kind}-{key}.npz"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # A folder that is read-only, or has no locks.
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        if (arrays := _load(path)) and will_do(arrays):
            return arrays
        del arrays
        made = make()
        with suppress(OSError, InputError):
            _store(path, made)
        return made


def _load(path: Path) -> Arrays | None:
    """Each array has a checksum, so damage is noticed."""
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file))
    except (OSError, ValueError, EOFError, BadZipFile, NotImplementedError):
        return None
    with suppress(OSError):
        path.touch()
    return arrays


def _store(path: Path, arrays: Arrays) -> None:
    room = _MOST_BYTES - sum(np.asarray(array).nbytes for array in arrays.values())
    if room < 0:
        return
    for old in sorted(path.parent.glob("*.npz"), key=lambda old: -old.stat().st_mtime):
        if (room := room - old.stat().st_size) < 0:
            old.unlink()
    for old in *path.parent.glob("*.lock"), *path.parent.glob(".*.part"):
        if old.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
            old.unlink()
    with atomic(path, "wb") as file:
        np.savez(file, **arrays)
