"""When to stop: at a wall-clock limit, on request, at a small enough gap, or when progress stalls."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

import numpy as np

from gpuge.bounds.branch_and_bound import Bound
from gpuge.compiled import on_preparing

# In list entries read. Two cores take about a quarter of a minute for the first, and two minutes for the second.
_FAIR_WORK, _MOST_WORK = 5e9, 4e10
_FAIR_GAP, _FAIR_PACKED_GAP = 0.001, 0.02  # The second is under capacities, where even the optimum keeps a gap.


class OutOfTime(Exception):
    """Raised by work that leaves nothing useful if it is cut short."""


class Deadline:
    """A context manager that raises `flag[0]` when time is up, so compiled loops can watch it too.

    Its clock stands still while compiled code is loaded, and while it is compiled, which happens once after
    installing. Otherwise a process's first job could spend its whole limit on that.
    """

    def __init__(self, limit: float | None, interrupt: threading.Event | None = None, spent: float = 0) -> None:
        """`spent` is the time that earlier sittings of a resumed job took."""
        self.interrupt = interrupt
        self.limit = math.inf if limit is None else limit
        self.flag = np.zeros(1, np.bool_)
        self._start = time.perf_counter() - spent
        self._paused: float | None = None
        self._pauses = 0
        self._reserved = 0.0
        self._ended = threading.Event()
        self._stack = ExitStack()

    def __enter__(self) -> "Deadline":
        self._stack.enter_context(on_preparing(self._pause))
        self.flag[0] = self.elapsed >= self.limit or self.interrupted
        if self.limit < math.inf or self.interrupt:
            threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.flag[0] = True  # After an exception, this ends the loops still running on other threads.
        self._ended.set()
        self._stack.close()

    def _watch(self) -> None:
        while (left := self.left) > 0 and not self.interrupted:
            if self._ended.wait(min(max(left, 0.001), 0.05)):
                return
        self.flag[0] = True

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Around work that does not count."""
        self._pause(True)
        yield
        self._pause(False)

    def _pause(self, starting: bool) -> None:
        self._pauses = max(0, self._pauses + (1 if starting else -1))
        if self._pauses:
            self._paused = self._paused or time.perf_counter()
        elif self._paused is not None:
            self._start += time.perf_counter() - self._paused
            self._paused = None

    @property
    def elapsed(self) -> float:
        return (self._paused or time.perf_counter()) - self._start

    @property
    def left(self) -> float:
        return max(0.0, self.limit - self._reserved - self.elapsed)

    def part(self, share: float) -> AbstractContextManager["Deadline"]:
        """A deadline on the same clock, after that share of the time that is left. Ending it leaves this one alone."""
        if share == 1:
            return nullcontext(self)
        now = self.elapsed
        return Deadline(now + share * self.left, self.interrupt, now)

    @property
    def passed(self) -> bool:
        if not self.left:  # The watching thread may not have woken yet.
            self.end()
        return bool(self.flag[0])

    @property
    def interrupted(self) -> bool:
        return self.interrupt is not None and self.interrupt.is_set()

    @contextmanager
    def reserving(self) -> Iterator[None]:
        """Around work that must be done once more after the search, which therefore stops that much sooner."""
        start = self.elapsed
        yield
        self._reserved += self.elapsed - start

    def end(self) -> None:
        """Stop as if time were up."""
        self.flag[0] = True

    def check(self) -> None:
        if self.passed:
            raise OutOfTime


class Gaps:
    """Follows the gap between the best answer and the best bound that any part of a job has found."""

    def __init__(self, limit: float | None = None, notify: Callable[[float], None] | None = None) -> None:
        self.limit, self._notify = limit, notify
        self.bound: Bound | None = None

    def suffice(self, objective: float, bound: Bound | None) -> bool:
        self.bound = max(filter(None, [self.bound, bound]), default=None)
        if self.bound is None or objective == math.inf:
            return False
        gap = max(0.0, 1 - self.bound.value / objective) if objective else 0.0
        if self._notify:
            self._notify(gap)
        return self.limit is not None and (gap <= self.limit or self.bound.proves(objective))


class Stall:
    """True once `patience` calls in a row have seen no better answer, and no tenth taken off the gap."""

    def __init__(self, patience: float) -> None:
        self._patience, self._idle = patience, 0
        self._cost = self._gap = math.inf

    def __call__(self, cost: float, bound: float) -> bool:
        self._idle += 1
        if cost < self._cost or cost - bound < 0.9 * self._gap:
            self._cost, self._gap, self._idle = cost, cost - bound, 0
        return self._idle >= self._patience


def has_worked_enough(work: float, cost: float, bound: float, has_capacities: bool = False) -> bool:
    """For a search with no limit. A large one keeps finding small gains, and so would never stall."""
    is_close = cost < math.inf and cost - bound <= (_FAIR_PACKED_GAP if has_capacities else _FAIR_GAP) * cost
    return work > _MOST_WORK or (work > _FAIR_WORK and is_close)
