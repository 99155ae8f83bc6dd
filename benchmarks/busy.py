"""How much slower gpuge is from Python beside one process that never rests, with nothing set by the user."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from common import machine, random_medians, row, uniform

import gpuge

TARGET = 2.2
ROUNDS = 5


@contextmanager
def busy_process() -> Iterator[None]:
    with subprocess.Popen(
        [sys.executable, "-c", "print(flush=True)\nwhile True: pass"], stdout=subprocess.PIPE
    ) as busy:
        try:
            busy.stdout.readline()
            yield
        finally:
            busy.kill()


def mean_seconds(call: Callable[[], object]) -> float:
    """The mean over a second, as it is the stalls that matter."""
    start = time.perf_counter()
    calls = 0
    while time.perf_counter() - start < 1:
        call()
        calls += 1
    return (time.perf_counter() - start) / calls


def cases() -> Iterator[tuple[str, Callable[[], object]]]:
    paper = uniform(5000, 40, 20)
    many = uniform(2000, 1000, 100)
    yield "`cge`, the paper's problem, 25 runs", partial(gpuge.solve, paper, search="cge", runs=25, generations=500)
    yield "`cge`, 1,000 sites, one run", partial(gpuge.solve, many, search="cge", generations=500, bound=False)
    for name, problem, batch in ("prefix tree", paper, 2450), ("dense", many, 100), ("dense", many, 2450):
        call = partial(gpuge.make_evaluator(problem, "numba"), random_medians(problem, batch))
        yield f"an evaluator call: {name}, {batch:,} individuals", call


if __name__ == "__main__":
    print(machine())
    row("beside one busy process", "slower: median", "worst round", "target", header=True)
    for name, call in cases():
        call()
        ratios = []
        for _ in range(ROUNDS):
            alone = mean_seconds(call)
            with busy_process():
                ratios.append(mean_seconds(call) / alone)
        row(name, f"{np.median(ratios):.2f}x", f"{max(ratios):.2f}x", f"{TARGET}x")
