"""The limit on address space that `ulimit -v` and some batch systems set, on Linux.

It counts all that a process maps, used or not: each library's file, each thread's stack and each allocator's reserve.
"""

import math
import os
import re
import sys
from pathlib import Path

# What the system, the dynamic loader, Python's threads and C++ libraries say when they are refused address space.
_SYMPTOMS = re.compile(
    r"failed to map segment|cannot map zero-fill|can't start new thread|bad_alloc|failed to launch worker thread"
    r"|cannot allocate memory|out of memory|resource temporarily unavailable",
    re.IGNORECASE,
)


def address_space_limit() -> float:
    """Return the limit in bytes, or inf if there is none. Systems other than Linux lack it, or do not enforce it."""
    if sys.platform != "linux":
        return math.inf
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit


def address_space_left() -> float:
    """Return the bytes that this process can still map, or inf if there is no limit."""
    limit = address_space_limit()
    if limit == math.inf:
        return limit
    pages = int(Path("/proc/self/statm").read_bytes().split()[0])
    return limit - pages * os.sysconf("SC_PAGE_SIZE")


def is_out_of_address_space(error: BaseException) -> bool:
    """Return whether there is a limit, and this error is one that reaching it causes."""
    if address_space_limit() == math.inf:
        return False
    # C code that is refused memory often fails without saying why, which Python reports as a SystemError.
    return isinstance(error, MemoryError | SystemError) or _SYMPTOMS.search(str(error)) is not None
