"""What the cores offer, and how many threads to use. No setting of Numba or OpenMP is changed."""

import math
import os
import sys
from functools import cache
from pathlib import Path

from gpuge.system.cgroups import cpu_quota

_USUAL_CACHE = 512 * 1024  # Of an AMD core before Zen 4. Most newer ones have more.

_quota = cache(cpu_quota)
_limit = math.inf


def core_count() -> int:
    """The cores that this thread may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(cores, _quota())))


def thread_count() -> int:
    """`NUMBA_NUM_THREADS` replaces the number of cores; `numba.set_num_threads` and `limit_threads` lower it."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    count = int(asked) if asked.isdecimal() else core_count()
    # Asking Numba would start its threads, so it is asked only if the host program has started them.
    layer = sys.modules.get("numba.np.ufunc.parallel")
    if layer and getattr(layer, "_is_initialized", False):
        count = min(count, layer.get_num_threads())
    return max(1, int(min(count, _limit)))


@cache
def cache_bytes() -> int:
    """The size of one core's L2 cache."""
    try:
        return 1024 * int(Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text().strip().removesuffix("K"))
    except (OSError, ValueError):
        return _USUAL_CACHE


def limit_threads(most: float) -> None:
    """For all later work in this process. inf lifts the limit."""
    global _limit
    _limit = most
