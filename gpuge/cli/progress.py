"""A progress bar, silent off a terminal."""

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


class ProgressBar:
    def __init__(self, bar: "tqdm[Any]", figure: Figure, time_limit: float | None) -> None:
        self._bar = bar
        self._figure = figure
        self._time_limit = time_limit
        self._gap = ""

    def note_gap(self, gap: float) -> None:
        self._gap = f", gap {100 * gap:.3g}%"

    def show(self, done: float | None, objective: float) -> None:
        if (bar := self._bar).disable:
            return
        if self._time_limit:
            done = max(done or 0, bar.format_dict["elapsed"] / self._time_limit)
        bar.bar_format = _WITHOUT_BAR if done is None else _WITH_BAR
        name, divisor, unit = self._figure
        bar.set_postfix_str(f"{name} {objective / divisor:.6g} {unit}".rstrip() + self._gap, refresh=False)
        bar.update(min(done or 0, 0.999) - bar.n)


@contextmanager
def progress_bar(label: str, figure: Figure, time_limit: float | None) -> Iterator[ProgressBar]:
    with terminal_bar(label, 1.0, _WITH_BAR) as bar:
        yield ProgressBar(bar, figure, time_limit)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explains the wait on first use."""
    unsaid = has_terminal()

    def notify() -> None:
        nonlocal unsaid
        if unsaid:
            tqdm.write("Compiling for this processor. It takes some seconds, and only once.", sys.stderr)
        unsaid = False

    with on_compiling(notify):
        yield
