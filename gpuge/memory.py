"""Refuses an allocation that cannot succeed, before it is made."""

from pathlib import Path

import psutil

from gpuge.errors import TooLargeError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    free = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        try:
            free = min(free, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):  # No such container, or "max".
            continue
    return int(free)


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def require_memory(size: int, what: str, fix: str = "use fewer sites or merge demand points") -> None:
    if size > 1 << 24 and size > (free := available_bytes()):
        raise TooLargeError(f"{what} needs {size_text(size)} of memory and {size_text(free)} is free; {fix}")
