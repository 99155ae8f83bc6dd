"""Refuses an allocation that cannot succeed, before it is made."""

from gpuge.cgroups import memory_left
from gpuge.errors import TooLargeError


def available_bytes() -> int:
    import psutil

    return max(0, int(min(psutil.virtual_memory().available, memory_left(psutil.Process().memory_info().rss))))


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def require_memory(size: int, what: str, fix: str = "use fewer sites or merge demand points") -> None:
    if size > 1 << 24 and size > (free := available_bytes()):
        raise TooLargeError(f"{what} needs {size_text(size)} of memory and {size_text(free)} is free; {fix}")
