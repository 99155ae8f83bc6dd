"""Two ways to use every core: a pool for long tasks, and Numba's parallel loops for short ones.

Waking a pool thread takes about 0.15 ms, as long as a whole generation's work. A parallel loop starts in
microseconds, but aborts the process if entered after a fork or, on some platforms, from two threads at once.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import count
from typing import Any, TypeVar

from gpuge.compiled import NUMBA_FAULT

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_NANOSECONDS_PER_PART = 20_000
_parallel_loops = threading.Lock()


def thread_count() -> int:
    """Follows `NUMBA_NUM_THREADS` and `numba.set_num_threads`."""
    if NUMBA_FAULT:
        return 1
    import numba

    return int(numba.get_num_threads())


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max_workers=max(os.cpu_count() or 1, thread_count()), thread_name_prefix="gpuge")


def _after_fork() -> None:
    _pool.cache_clear()
    _parallel_loops.acquire(blocking=False)  # Never released, so the child's loops run in one part.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def in_parts(loop: Callable[..., Outcome], nanoseconds: float, *arguments: Any) -> Outcome:
    """Call `loop(parts, *arguments)`, a `parallel` function, with as many parts as are safe and worth it.

    With one part, `loop` must not enter `prange`.
    """
    parts = int(min(thread_count(), nanoseconds / _NANOSECONDS_PER_PART))
    if parts < 2 or not _parallel_loops.acquire(blocking=False):
        return loop(1, *arguments)
    try:
        return loop(parts, *arguments)
    finally:
        _parallel_loops.release()


def in_parallel(work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    """`[work(task) for task in tasks]`, on all threads, the caller's among them."""
    if len(tasks) < 2:
        return [work(task) for task in tasks]
    outcomes: list[Any] = [None] * len(tasks)
    tickets = count()
    failed = False

    def drain() -> None:
        nonlocal failed
        try:
            while not failed and (ticket := next(tickets)) < len(tasks):
                outcomes[ticket] = work(tasks[ticket])
        except BaseException:
            failed = True
            raise

    helpers = [_pool().submit(drain) for _ in range(min(thread_count(), len(tasks)) - 1)]
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return outcomes


def blocks(total: int, size: int) -> list[slice]:
    """Cut `range(total)` into slices of `size`."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def limit_threads(most: int) -> None:
    """For the calling thread's later work."""
    if not NUMBA_FAULT:
        import numba

        numba.set_num_threads(max(1, min(most, thread_count())))
