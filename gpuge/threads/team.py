"""Fork-join parallelism with work stealing, for kernels that last under a millisecond.

Waking a pool thread through the GIL takes as long as a generation's work. OpenMP starts in microseconds, but waits
for every thread, so one busy core stalls it. Here the caller puts the parts of a job in a work queue and starts on
them. Worker threads claim parts as they come free, and the caller waits only for parts that were claimed. An idle
worker spins on the queue for a moment and then sleeps on a semaphore; it never takes the GIL.

Python gets its threads from `workers_for`, and passes them to a kernel, which calls `run_parts`. A *job* in this
package is what that runs: a function `work(part, parts, ...)` with its other arguments bound, which is called once for
each *part* of the work. `search/evolution/breeding.py` is a short example.
"""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import inner, leaf, load_numba
from gpuge.threads.cores import thread_count
from gpuge.threads.primitives import (
    acquire_semaphore,
    atomic_add,
    atomic_load,
    atomic_swap,
    call_job,
    pause,
    release_semaphore,
)

_NANOSECONDS_PER_THREAD = 25_000  # Less work than this does not repay a further thread.
_PARTS_PER_THREAD = 4  # So that a thread that starts late, or shares its core, leaves its parts to the others.
# A thread spins this many times before it sleeps. At 20 to 70 ns each, that is longer than Python takes between one
# generation's kernels.
_SPINS = 6000
_MAX_THREADS = 256  # The work queue has room for this many.

# The work queue is an int64 array. Each group of words below has a cache line to itself.
_WORDS_PER_LINE = 8

# The first line describes the current job.
_FUNCTION = 0
_ARGUMENTS = 1
_THREADS = 2
_PARTS = 3

# The second counts the unfinished parts, plus one for the caller until it stops spinning.
_UNFINISHED = _WORDS_PER_LINE

# Each thread then has a line, with these offsets. The caller is thread 0.
_UNCLAIMED = 0  # How many of the thread's parts are left to claim. Failed claims take it below 0.
_END = 1  # One past the thread's last part.
_SEMAPHORE = 2  # The address of the semaphore on which the thread sleeps.
_ASLEEP = 3  # 1 if the thread has to be woken for the next job.


class Workers(NamedTuple):
    """The first arguments of `run_parts`. A kernel takes them one by one, which Numba passes faster than a tuple."""

    work_queue: Ints
    threads: int
    parts: int


@inner
def share(total: int, part: int, parts: int) -> tuple[int, int]:
    """Return the start and the stop of one of `parts` even slices of `range(total)`."""
    return total * part // parts, total * (part + 1) // parts


@inner
def run_parts(work_queue: Ints, threads: int, parts: int, job: Any) -> None:
    """Call `job`, from `primitives.bind`, once for each part, and return when all parts are done."""
    if threads == 1:
        for part in range(parts):
            call_job(job, part, parts)
        return

    # Fork: describe the job, deal out its parts, and wake the workers that sleep.
    work_queue[_FUNCTION], work_queue[_ARGUMENTS] = job
    work_queue[_THREADS] = threads
    work_queue[_PARTS] = parts
    work_queue[_UNFINISHED] = parts + 1
    for thread in range(threads):
        line = _line_of(thread)
        first, end = share(parts, thread, threads)
        work_queue[line + _END] = end
        atomic_swap(work_queue, line + _UNCLAIMED, end - first)
        if atomic_swap(work_queue, line + _ASLEEP, 0):
            release_semaphore(work_queue[line + _SEMAPHORE])
    _claim_parts(work_queue, 0)

    # Join: spin for a moment, and then sleep.
    for _ in range(_SPINS):
        if atomic_load(work_queue, _UNFINISHED) == 1:
            break
        pause()
    # A worker that is still at work has lost its core. Sleeping frees this one for it.
    if atomic_add(work_queue, _UNFINISHED, -1) > 1:
        acquire_semaphore(work_queue[_line_of(0) + _SEMAPHORE])


@inner
def _line_of(thread: int) -> int:
    """Return the index in the work queue at which a thread's line begins."""
    return _WORDS_PER_LINE * (2 + thread)  # The job and the count of unfinished parts come first.


@inner
def _claim_parts(work_queue: Ints, thread: int) -> None:
    """Run parts until none is left to claim.

    A thread begins with the parts that were dealt to it, whose data its cache holds from the last job. It then steals
    what is left of the others'.
    """
    threads = atomic_load(work_queue, _THREADS)
    for offset in range(threads):
        line = _line_of((thread + offset) % threads)
        while True:
            unclaimed = atomic_add(work_queue, line + _UNCLAIMED, -1)
            if unclaimed <= 0:
                break
            # A job cannot end while one of its parts is held, so it is read only now.
            job = (work_queue[_FUNCTION], work_queue[_ARGUMENTS])
            part = work_queue[line + _END] - unclaimed
            call_job(job, part, work_queue[_PARTS])
            if atomic_add(work_queue, _UNFINISHED, -1) == 1:  # The last part is done, and the caller sleeps.
                release_semaphore(work_queue[_line_of(0) + _SEMAPHORE])


@leaf
def _worker_loop(work_queue: Ints, thread: int) -> None:
    """Run parts as they appear, for ever. For thread 0 it returns at once, which serves to load this kernel."""
    line = _line_of(thread)
    while thread:
        idle_spins = 0
        while idle_spins < _SPINS:
            if atomic_load(work_queue, line + _UNCLAIMED) > 0:
                _claim_parts(work_queue, thread)
                idle_spins = 0
            idle_spins += 1
            pause()
        atomic_swap(work_queue, line + _ASLEEP, 1)
        acquire_semaphore(work_queue[line + _SEMAPHORE])


class _Team:
    """The process's worker threads and their work queue. They serve one caller at a time, which holds `in_use`."""

    def __init__(self) -> None:
        self.work_queue = np.zeros(_line_of(_MAX_THREADS), np.int64)
        self.size = 0
        self.in_use = threading.Lock()

    def grow(self, threads: int) -> None:
        """Start workers until there are at least this many threads, counting the caller."""
        for thread in range(self.size, threads):
            self.work_queue[_line_of(thread) + _SEMAPHORE] = _new_semaphore()
            arguments = (self.work_queue, thread)
            if thread == 0:
                _worker_loop(*arguments)
            else:
                threading.Thread(target=_worker_loop, args=arguments, name="gpuge-team", daemon=True).start()
            self.size = thread + 1


def _new_semaphore() -> int:
    """Return the address of a binary semaphore that blocks until it is first released.

    It is one of CPython's locks, which need no GIL and exist on every platform.
    """
    allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
    acquire = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)(
        ("PyThread_acquire_lock", ctypes.pythonapi)
    )
    lock: int = allocate()
    acquire(lock, 0)  # 0 is the flag for not waiting.
    return lock


_team = _Team()
_SERIAL = Workers(np.zeros(1, np.int64), threads=1, parts=1)

if hasattr(os, "register_at_fork"):  # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=lambda: _team.__init__())  # type: ignore[misc]


@contextmanager
def workers_for(nanoseconds: float, pieces: int) -> Iterator[Workers]:
    """Reserve as many threads as some work is worth.

    The work takes about `nanoseconds` on one core, and can be cut into at most `pieces` parts. The caller works alone
    if the team is in use, or if Numba is not available.
    """
    wanted = int(min(nanoseconds / _NANOSECONDS_PER_THREAD, pieces, _MAX_THREADS))
    threads = 1
    if wanted > 1:
        threads = min(wanted, thread_count())
    if threads == 1 or load_numba() is not None or not _team.in_use.acquire(blocking=False):
        yield _SERIAL
        return
    try:
        _team.grow(threads)
        yield Workers(_team.work_queue, threads, min(wanted, _PARTS_PER_THREAD * threads))
    finally:
        _team.in_use.release()
