"""The wall clock of a job, and the flag by which compiled loops learn that its time is up."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

import numpy as np

from gpuge.compiled import on_preparing

_SHORTEST_SLEEP = 0.001  # The timer thread sleeps for at least this many seconds at a time.
_LONGEST_SLEEP = 0.05  # It sleeps for no longer than this, so that it notices an interrupt soon.


class OutOfTime(Exception):
    """Raised by work that leaves nothing useful if it is cut short."""


class Deadline:
    """A context manager that sets `flag[0]` when time is up or the job is interrupted.

    Its clock stands still while compiled code is loaded, and while it is compiled, which happens once after
    installing. Otherwise a process's first job could spend its whole limit on that.
    """

    def __init__(self, limit: float | None, interrupt: threading.Event | None = None, spent: float = 0) -> None:
        """`limit` is in seconds, and None means no limit. `spent` is the time that a resumed job has already taken."""
        self.interrupt = interrupt
        self.limit = math.inf if limit is None else limit
        self.flag = np.zeros(1, np.bool_)
        self._start = time.perf_counter() - spent
        self._paused_at: float | None = None
        self._pauses = 0
        self._reserved = 0.0
        self._ended = threading.Event()
        self._stack = ExitStack()

    def __enter__(self) -> "Deadline":
        self._stack.enter_context(on_preparing(self._pause))
        self.flag[0] = self.elapsed >= self.limit or self.interrupted
        if self.limit < math.inf or self.interrupt:
            threading.Thread(target=self._set_flag_in_time, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.flag[0] = True  # After an exception, this ends the loops still running on other threads.
        self._ended.set()
        self._stack.close()

    def _set_flag_in_time(self) -> None:
        while (left := self.left) > 0 and not self.interrupted:
            if self._ended.wait(min(max(left, _SHORTEST_SLEEP), _LONGEST_SLEEP)):
                return
        self.flag[0] = True

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Stop the clock for work that does not count toward the limit."""
        self._pause(True)
        try:
            yield
        finally:
            self._pause(False)

    def _pause(self, is_starting: bool) -> None:
        """Note that a pause starts or ends. Pauses may overlap, and the clock runs only when there is none."""
        if is_starting:
            self._pauses += 1
        elif self._pauses:
            self._pauses -= 1
        if self._pauses:
            self._paused_at = self._paused_at or time.perf_counter()
        elif self._paused_at is not None:
            self._start += time.perf_counter() - self._paused_at
            self._paused_at = None

    @property
    def elapsed(self) -> float:
        """The seconds that count toward the limit so far, which leaves out the pauses."""
        return (self._paused_at or time.perf_counter()) - self._start

    @property
    def left(self) -> float:
        """The seconds until the limit, less any that `reserving` has set aside. `end` does not change it."""
        return max(0.0, self.limit - self._reserved - self.elapsed)

    def part(self, share: float) -> AbstractContextManager["Deadline"]:
        """Return a deadline that falls after that share of the time that is left, and whose clock starts at `elapsed`.

        The two share their interrupt, and both pause for compiling. But `end`, `stopped` and `reserving` act only on
        the one that they are called on, unless the share is 1 and the two are the same.
        """
        if share == 1:
            return nullcontext(self)
        now = self.elapsed
        return Deadline(now + share * self.left, self.interrupt, now)

    @property
    def passed(self) -> bool:
        """Whether the work should stop: time is up, the job is interrupted, or `end` was called."""
        if not self.left:  # The timer thread may not have woken yet.
            self.end()
        return bool(self.flag[0])

    @property
    def interrupted(self) -> bool:
        return self.interrupt is not None and self.interrupt.is_set()

    @contextmanager
    def reserving(self) -> Iterator[None]:
        """Time some work that must be done once more after the search, and make the search stop that much sooner."""
        start = self.elapsed
        yield
        self._reserved += self.elapsed - start

    def end(self) -> None:
        """Stop as if time were up."""
        self.flag[0] = True

    def check(self) -> None:
        """Raise `OutOfTime` if the deadline has passed."""
        if self.passed:
            raise OutOfTime
