"""A progress bar, silent off a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from gpuge.search.interface import Progress


@contextmanager
def progress_bar(label: str, total_weight: float) -> Iterator[Progress]:
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=1.0, desc=label, bar_format=layout, disable=None, leave=False, miniters=0) as bar:

        def show(done: float | None, objective: float) -> None:
            if not bar.disable:
                bar.bar_format = "{desc} {elapsed}{postfix}" if done is None else layout
                bar.set_postfix_str(f"mean distance {objective / total_weight:.6g}", refresh=False)
                bar.update(min(done or 0, 0.999) - bar.n)

        yield show
