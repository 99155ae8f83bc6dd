"""Progress bars, which appear only where somebody is watching."""

import sys
from typing import Any

from tqdm import tqdm


class _Bar(tqdm):
    monitor_interval = 0  # With `miniters=0` tqdm's monitor thread has nothing to do, and it warns if it cannot start.


def has_terminal() -> bool:
    """Return whether standard error is a terminal. In pythonw and QGIS it is None, or an object that only writes."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # A closed stream raises the latter.
        return False


def terminal_bar(label: str, total: float | None, form: str, delay: float = 0) -> "tqdm[Any]":
    """Return a bar in tqdm's format `form`, which appears after `delay` seconds, and only on a terminal.

    tqdm's test for a terminal is not used, as it takes a missing stream for one, and then hangs.
    """
    return _Bar(
        total=total, desc=label, bar_format=form, disable=not has_terminal(), leave=False, miniters=0, delay=delay
    )
