"""The number of cores, their cache size, and how many threads to use. No setting of Numba or OpenMP is changed."""

import math
import os
import sys
from functools import cache
from pathlib import Path

from gpuge.system.cgroups import cpu_quota

_USUAL_CACHE_BYTES = 512 * 1024  # The L2 cache of an AMD core before Zen 4. Most newer ones have more.

_quota = cache(cpu_quota)
_limit = math.inf


def core_count() -> int:
    """Return the number of cores that this thread may run on, within its container's quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, round(min(cores, _quota())))


def thread_count() -> int:
    """Return the number of threads to use, which by default is the number of cores.

    `NUMBA_NUM_THREADS` replaces that number; `numba.set_num_threads` and `limit_threads` lower it.
    """
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal():
        count = int(asked)
    else:
        count = core_count()
    # Asking Numba would start its threads, so it is asked only if the host program has started them.
    numba_threading = sys.modules.get("numba.np.ufunc.parallel")
    if numba_threading and getattr(numba_threading, "_is_initialized", False):
        count = min(count, numba_threading.get_num_threads())
    return max(1, int(min(count, _limit)))


@cache
def cache_bytes() -> int:
    """Return the size of one core's L2 cache, or a usual size where the system does not tell."""
    try:
        return 1024 * int(Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text().strip().removesuffix("K"))
    except (OSError, ValueError):
        return _USUAL_CACHE_BYTES


def limit_threads(most: float) -> None:
    """Use at most this many threads for all later work in this process. A limit of inf lifts it."""
    global _limit
    _limit = most
