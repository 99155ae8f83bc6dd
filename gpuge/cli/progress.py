"""What a job shows on a terminal while it runs: a progress bar, and a notice of compiling."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from gpuge.compiled import on_compiling
from gpuge.reporting.wording import Figure
from gpuge.system.terminal import has_terminal, terminal_bar

_WITH_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
_WITHOUT_BAR = "{desc} {elapsed}{postfix}"
_MOST_DONE = 0.999  # The bar is never quite full while the search runs.


class ProgressBar:
    """Shows how far a search has come, its best objective in the terms of `figure`, and its gap."""

    def __init__(self, bar: "tqdm[Any]", figure: Figure, time_limit: float | None) -> None:
        self._bar = bar
        self._figure = figure
        self._time_limit = time_limit
        self._gap = ""

    def note_gap(self, gap: float) -> None:
        """Keep the proven gap, which is a fraction, for the next call of `show`."""
        self._gap = f", gap {100 * gap:.3g}%"

    def show(self, done: float | None, objective: float) -> None:
        """Update the bar. `done` is the fraction of the search that is done, or None if that is unknown."""
        bar = self._bar
        if bar.disable:
            return
        if self._time_limit:
            done = max(done or 0, bar.format_dict["elapsed"] / self._time_limit)
        if done is None:
            bar.bar_format = _WITHOUT_BAR
        else:
            bar.bar_format = _WITH_BAR
        name, divisor, unit = self._figure
        bar.set_postfix_str(f"{name} {objective / divisor:.6g} {unit}".rstrip() + self._gap, refresh=False)
        bar.update(min(done or 0, _MOST_DONE) - bar.n)


@contextmanager
def progress_bar(label: str, figure: Figure, time_limit: float | None) -> Iterator[ProgressBar]:
    """Open a bar for one search. It is silent off a terminal."""
    with terminal_bar(label, 1.0, _WITH_BAR) as bar:
        yield ProgressBar(bar, figure, time_limit)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Within this context, explain the wait on a terminal when the first kernel has to be compiled."""
    is_due = has_terminal()

    def notify() -> None:
        nonlocal is_due
        if is_due:
            tqdm.write("Compiling for this processor. It takes some seconds, and only once.", sys.stderr)
        is_due = False

    with on_compiling(notify):
        yield
