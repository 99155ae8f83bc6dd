"""How the Numba evaluator grows with demand and batch, what its tree costs to try, and peak memory at scale."""

from functools import partial

import numpy as np
from common import best_times, machine, random_medians, row, run_process, uniform

import gpuge


def growth() -> None:
    row("from demand by sites, p, batch", "10 times the demand", "10 times the batch", header=True)
    # The first takes the prefix tree. The second expects no evaluations, and so keeps to the dense kernel.
    for demand, sites, p, batch, evaluations in (10_000, 40, 20, 1000, 100_000), (10_000, 1000, 50, 500, 0):
        small, large = (
            gpuge.make_evaluator(uniform(size, sites, p), "numba", evaluations=evaluations)
            for size in (demand, 10 * demand)
        )
        many = random_medians(uniform(1, sites, p), 10 * batch)
        few = many[:batch]
        times = best_times({0: partial(small, few), 1: partial(large, few), 2: partial(small, many)}, rounds=10)
        row(f"{demand:,} by {sites:,}, {p}, {batch:,}", f"{times[1] / times[0]:.1f}x", f"{times[2] / times[0]:.1f}x")


def building() -> None:
    def build_and_use(problem: gpuge.Problem, evaluations: int) -> None:
        gpuge.make_evaluator(problem, "numba", evaluations=evaluations)(medians)

    row("100,000 by 40, p=20: build, then 10,000 individuals", "time over dense only", header=True)
    points = uniform(100_000, 40, 20)
    medians = random_medians(points, 10_000)
    noise = gpuge.Problem.from_matrix(np.random.default_rng(0).random((100_000, 40)), p=20)
    for name, problem in ("points", points), ("random matrix", noise):
        times = best_times({count: partial(build_and_use, problem, count) for count in (0, 10_000)})
        row(name, f"{times[10_000] / times[0]:.2f}x")


def memory() -> None:
    size = ["problem.n_demand=1000000", "problem.n_sites=1000", "p=100"]
    seconds, peak, _ = run_process(*size, "search=cge", "search.generations=2", "backend=numba")
    print(f"\n1,000,000 by 1,000 from points: peak {peak / 4e9:.2f} times the float32 matrix, {seconds:.0f} s in all")


if __name__ == "__main__":
    print(machine())
    growth()
    building()
    memory()
