"""A progress bar, silent off a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from gpuge.compiled import on_compiling
from gpuge.search.task import Progress


@contextmanager
def progress_bar(label: str, total_weight: float, time_limit: float | None) -> Iterator[Progress]:
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=1.0, desc=label, bar_format=layout, disable=None, leave=False, miniters=0) as bar:

        def show(done: float | None, objective: float) -> None:
            if not bar.disable:
                if time_limit:
                    done = max(done or 0, bar.format_dict["elapsed"] / time_limit)
                bar.bar_format = "{desc} {elapsed}{postfix}" if done is None else layout
                bar.set_postfix_str(f"mean distance {objective / total_weight:.6g}", refresh=False)
                bar.update(min(done or 0, 0.999) - bar.n)

        yield show


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explains the wait on first use."""
    unsaid = sys.stderr.isatty()

    def notify() -> None:
        nonlocal unsaid
        if unsaid:
            tqdm.write("Compiling for this processor. It takes some seconds, and only once.", sys.stderr)
        unsaid = False

    with on_compiling(notify):
        yield
