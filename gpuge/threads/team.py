"""Runs the parts of a short kernel on all cores.

Waking a pool thread through the GIL takes as long as a generation's work. OpenMP starts in microseconds, but waits
for every thread, so one busy core stalls it. Here the caller posts a job on a board and starts on it. Helpers claim
parts as they come free, and the caller waits only for parts that were claimed. An idle helper watches the board for
a moment and then sleeps; it never takes the GIL.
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
from gpuge.threads.primitives import atomic_add, atomic_load, atomic_swap, call, pause, ring, wait_for

_NANOSECONDS_PER_THREAD = 25_000  # Less work than this does not repay a further thread.
_PARTS_PER_THREAD = 4  # So that one that starts late, or shares its core, leaves its share to the others.
_SPINS = 6000  # Of 20 to 70 ns each: longer than Python takes between one generation's kernels.
_MAX_THREADS = 256

# Places on the board. Each group has a cache line to itself.
_LINE = 8
_FUNCTION, _ARGUMENTS, _THREADS, _PARTS = range(4)
_UNFINISHED = _LINE  # Parts, and one for the caller until it is done waiting.
_UNCLAIMED, _END, _BELL, _ASLEEP = range(4)  # In each thread's line. The caller is thread 0.


class Workers(NamedTuple):
    """The first arguments of `run_parts`. A kernel takes them one by one, which Numba passes faster than a tuple."""

    work_queue: Ints
    threads: int
    parts: int


@inner
def share(total: int, part: int, parts: int) -> tuple[int, int]:
    """The ends of one of `parts` even slices of `range(total)`."""
    return total * part // parts, total * (part + 1) // parts


@inner
def run_parts(work_queue: Ints, threads: int, parts: int, job: Any) -> None:
    """Call `job`, from `primitives.bind`, once for each part. Returns when all are done."""
    if threads == 1:
        for part in range(parts):
            call(job, part, parts)
        return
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
            ring(work_queue[line + _BELL])
    _claim_parts(work_queue, 0)
    for _ in range(_SPINS):
        if atomic_load(work_queue, _UNFINISHED) == 1:
            break
        pause()
    # A helper that is still at work has lost its core. Sleeping frees this one for it.
    if atomic_add(work_queue, _UNFINISHED, -1) > 1:
        wait_for(work_queue[_line_of(0) + _BELL])


@inner
def _line_of(thread: int) -> int:
    return _LINE * (2 + thread)


@inner
def _claim_parts(work_queue: Ints, thread: int) -> None:
    """Its own share first, whose data its cache holds from the last job; then what is left of the others'."""
    threads = atomic_load(work_queue, _THREADS)
    for turn in range(threads):
        line = _line_of((thread + turn) % threads)
        while True:
            left = atomic_add(work_queue, line + _UNCLAIMED, -1)
            if left <= 0:
                break
            # A job cannot end while one of its parts is held, so it is read only now.
            call((work_queue[_FUNCTION], work_queue[_ARGUMENTS]), work_queue[line + _END] - left, work_queue[_PARTS])
            if atomic_add(work_queue, _UNFINISHED, -1) == 1:
                ring(work_queue[_line_of(0) + _BELL])


@leaf
def _help(work_queue: Ints, thread: int) -> None:
    """A helper's whole life. Thread 0 returns at once, which loads this kernel."""
    while thread:
        idle = 0
        while idle < _SPINS:
            if atomic_load(work_queue, _line_of(thread) + _UNCLAIMED) > 0:
                _claim_parts(work_queue, thread)
                idle = 0
            idle += 1
            pause()
        atomic_swap(work_queue, _line_of(thread) + _ASLEEP, 1)
        wait_for(work_queue[_line_of(thread) + _BELL])


class _Team:
    def __init__(self) -> None:
        self.work_queue = np.zeros(_line_of(_MAX_THREADS), np.int64)
        self.size = 0
        self.in_use = threading.Lock()

    def grow(self, threads: int) -> None:
        for thread in range(self.size, threads):
            self.work_queue[_line_of(thread) + _BELL] = _silent_bell()
            if thread == 0:
                _help(self.work_queue, thread)
            else:
                threading.Thread(target=_help, args=(self.work_queue, thread), name="gpuge-team", daemon=True).start()
            self.size = thread + 1


def _silent_bell() -> int:
    """One of CPython's own locks, which need no GIL and exist on every platform. It is held until it is rung."""
    bell: int = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))()
    ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))(bell, 0)
    return bell


_team = _Team()
_ALONE = Workers(np.zeros(1, np.int64), 1, 1)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _team.__init__())  # type: ignore[misc]


@contextmanager
def workers_for(nanoseconds: float, pieces: int) -> Iterator[Workers]:
    """As many threads as work of that length, which can be cut into `pieces`, is worth; one if the team is in use."""
    wanted = int(min(nanoseconds / _NANOSECONDS_PER_THREAD, pieces, _MAX_THREADS))
    threads = min(wanted, thread_count()) if wanted > 1 else 1
    if threads == 1 or load_numba() or not _team.in_use.acquire(blocking=False):
        yield _ALONE
        return
    try:
        _team.grow(threads)
        yield Workers(_team.work_queue, threads, min(wanted, _PARTS_PER_THREAD * threads))
    finally:
        _team.in_use.release()
