"""Every backend that works here, a GPU's too, beside the NumPy row loop and plain torch.

python benchmarks/evaluators.py [--plot FILE.png]
"""

import argparse
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from common import SHAPES, best_times, machine, random_medians, row, row_loop, site_major, uniform
from matplotlib.figure import Figure

import gpuge
from gpuge.arrays import Ints, Singles

BASELINE = "NumPy row loop"
DENSE = "numba, dense only"


def chunked_torch(table: Singles) -> Callable[[Ints], Any]:
    """Gather, amin and sum, on the GPU if torch has one."""
    import torch

    device = "cuda" if torch.cuda.is_available() else "cpu"
    costs = torch.from_numpy(table).to(device)
    budget = 1 << 27 if device == "cuda" else 1 << 22

    def evaluate(medians: Ints) -> Any:
        chunks = torch.from_numpy(medians).to(device).split(max(1, budget // (medians.shape[1] * table.shape[1])))
        return torch.cat([costs[chunk].amin(1).sum(1, dtype=torch.float64) for chunk in chunks]).cpu()

    return evaluate


def contenders(problem: gpuge.Problem) -> dict[str, Callable[[Ints], Any]]:
    table = site_major(problem)
    found: dict[str, Callable[[Ints], Any]] = {BASELINE: partial(row_loop, table)}
    found[DENSE] = gpuge.make_evaluator(problem, "numba", evaluations=0)
    for backend in "numba", "cupy", "numpy", "torch":
        with suppress(gpuge.BackendError):
            found[backend] = gpuge.make_evaluator(problem, backend)
    # Last, because it leaves gigabytes of freed heap, and a fast contender would be timed while the C library trims it.
    if find_spec("torch"):
        found["chunked torch"] = chunked_torch(table)
    sample = random_medians(problem, 8)
    for evaluate in found.values():
        np.testing.assert_allclose(evaluate(sample), row_loop(table, sample), rtol=1e-6)
    return found


def shapes() -> None:
    for number, (demand, sites, p, batch) in enumerate(SHAPES):
        problem = uniform(demand, sites, p)
        medians = random_medians(problem, batch)
        found = contenders(problem)
        times = best_times({name: partial(call, medians) for name, call in found.items()})
        if number == 0:
            row("demand by sites, p, batch", BASELINE, *list(found)[1:], header=True)
        row(
            f"{demand:,} by {sites:,}, {p}, {batch:,}",
            f"{times[BASELINE] / batch * 1e6:,.0f} µs",
            *(f"{times[BASELINE] / times[name]:,.1f}x" for name in list(found)[1:]),
        )


def plot(path: str) -> None:
    problem = uniform(5000, 40, 20)
    sizes = [10, 30, 100, 300, 1000, 3000, 10_000]
    found = contenders(problem)
    calls = {(name, size): partial(found[name], random_medians(problem, size)) for name in found for size in sizes}
    times = best_times(calls, rounds=3)
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for name in found:
        axes.loglog(sizes, [times[name, size] / size * 1e6 for size in sizes], marker="o", label=name)
    axes.set(xlabel="individuals in a batch", ylabel="µs an individual", title="5,000 demand points, 40 sites, p=20")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", help="also draw time against batch size into this file")
    arguments = parser.parse_args()
    automatic = gpuge.make_evaluator(uniform(10, 2, 1))
    print(f"{machine()}; auto takes {automatic.backend} ({automatic.reason})")
    shapes()
    if arguments.plot:
        plot(arguments.plot)
