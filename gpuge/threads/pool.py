"""Runs tasks of a millisecond or more on all cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import count
from typing import Any, TypeVar

from gpuge.threads.cores import thread_count

Task = TypeVar("Task")
Returned = TypeVar("Returned")


@cache
def _pool() -> ThreadPoolExecutor:
    """It starts a thread only when a task finds none idle."""
    return ThreadPoolExecutor(max_workers=max(os.cpu_count() or 1, thread_count()), thread_name_prefix="gpuge")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[[Task], Returned], tasks: Sequence[Task]) -> list[Returned]:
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
