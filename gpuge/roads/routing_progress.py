"""A progress bar for slow work on roads. It is silent off a terminal, and for the first second."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gpuge.system.terminal import terminal_bar

_WITH_TOTAL = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_WITHOUT_TOTAL = "{desc} {elapsed}"
_SILENT_SECONDS = 1.0


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a bar, and yield a function by which any thread may advance it."""
    lock = threading.Lock()
    if total is None:
        form = _WITHOUT_TOTAL
    else:
        form = _WITH_TOTAL
    with terminal_bar(label, total, form, delay=_SILENT_SECONDS) as bar:

        def advance(count: int) -> None:
            with lock:
                bar.update(count)

        yield advance
