"""When to stop: at a wall-clock limit, or on request."""

import math
import threading
import time

import numpy as np


class Deadline:
    """A context manager that raises `flag[0]` when time is up, so compiled loops can watch it too."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.flag = np.zeros(1, np.bool_)
        self._start = time.perf_counter()
        self._timer: threading.Timer | None = None

    def __enter__(self) -> "Deadline":
        if self.limit < threading.TIMEOUT_MAX:
            self._timer = threading.Timer(self.limit - self.elapsed, self.flag.fill, [True])
            self._timer.daemon = True
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.flag[0] = True  # After an exception, this ends the loops still running on other threads.
        if self._timer:
            self._timer.cancel()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def passed(self) -> bool:
        return bool(self.flag[0])
