"""Refuses an allocation that cannot succeed, before it is made."""

from gpuge.errors import TooLargeError
from gpuge.system.address_space import address_space_left, address_space_limit
from gpuge.system.cgroups import memory_left

_UNCHECKED_BYTES = 1 << 24  # An allocation up to this size is made without asking the system what is free.


def available_bytes() -> int:
    """Return the memory that is free, within the limits of this process's control groups and of its address space."""
    import psutil

    in_group = memory_left(psutil.Process().memory_info().rss)
    return max(0, int(min(psutil.virtual_memory().available, in_group, address_space_left())))


def size_text(size: float) -> str:
    """Return a number of bytes as text, in MB or GB."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:,.1f} MB"


def limit_text() -> str:
    """Return a phrase that names the limit on address space, also in the kibibytes of the command that sets it."""
    limit = address_space_limit()
    return f"the limit of {size_text(limit)} on address space (ulimit -v {limit // 1024:.0f})"


def require_memory(size: int, what: str, fix: str = "use fewer sites or merge demand points") -> None:
    """Raise `TooLargeError` unless `size` more bytes fit in memory. Its message names `what` needs them, and `fix`."""
    if size <= _UNCHECKED_BYTES:
        return
    require_address_space(size, what, f"raise that limit, or {fix}")
    if size > (free := available_bytes()):
        raise TooLargeError(f"{what} needs {size_text(size)} of memory and {size_text(free)} is free; {fix}")


def require_address_space(size: int, what: str, fix: str = "raise that limit") -> None:
    """Raise `TooLargeError` unless `size` more bytes can be mapped. Its message names `what` needs them, and `fix`."""
    if size > (left := address_space_left()):
        raise TooLargeError(f"{what} needs {size_text(size)}, and {limit_text()} leaves {size_text(left)}; {fix}")
