"""A thread pool, which runs tasks of a millisecond or more on all cores."""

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
    """Return the process's pool. It starts a thread only when a task finds none idle."""
    return ThreadPoolExecutor(max_workers=max(os.cpu_count() or 1, thread_count()), thread_name_prefix="gpuge")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[[Task], Returned], tasks: Sequence[Task]) -> list[Returned]:
    """Return `[work(task) for task in tasks]`, computed on all threads, the caller's among them.

    Each thread takes the next task as it comes free. Once a task has failed no more are begun, and its exception is
    raised when those under way have ended.
    """
    if len(tasks) < 2:
        return [work(task) for task in tasks]
    results: list[Any] = [None] * len(tasks)
    indices = count()  # Shared by the threads: `next` gives each index to one of them.
    failed = False

    def run_tasks() -> None:
        nonlocal failed
        try:
            while not failed and (index := next(indices)) < len(tasks):
                results[index] = work(tasks[index])
        except BaseException:
            failed = True
            raise

    workers = [_pool().submit(run_tasks) for _ in range(min(thread_count(), len(tasks)) - 1)]
    try:
        run_tasks()
    finally:
        started = [worker for worker in workers if not worker.cancel()]
        wait(started)
    for worker in started:
        worker.result()  # Raises its exception, if it had one.
    return results


def blocks(total: int, size: int) -> list[slice]:
    """Cut `range(total)` into slices of `size`. The last may be shorter."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
