"""The evaluator that skips medians, and `cge_large` on it, beside a commit's in turns. It takes about ten minutes.

python benchmarks/skipping.py [--commit COMMIT] [random] [evolved] [quality] [memory]

For AVX2 on a processor that has AVX-512, put NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= in front.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np
from common import LATEST_RELEASE, ROOT, SHAPES, Remote, best_times, machine, random_medians, release, row
from large import problem_of

import gpuge

KINDS = ("uniform", "towns")
ROUNDS = 5
SEEDS = range(8)
# Demand points, sites, p, individuals in a batch, and whether the costs come as a table in no order.
RANDOM_CASES = [
    *((*shape, False) for shape in SHAPES),
    (100_000, 1000, 100, 200, True),
    (50_000, 5000, 500, 200, False),
]


@cache
def prepared(kind: str, n_demand: int, n_sites: int, p: int, individuals: int, as_table: bool):
    problem = problem_of(f"{kind} {n_demand} {n_sites}", p)
    if as_table:  # The points were drawn independently, so its rows and columns are shuffled.
        problem = gpuge.Problem.from_matrix(problem.costs.block(slice(None), slice(None)).astype(np.float32), p)
    medians = random_medians(problem, individuals)
    gpuge.make_evaluator(problem, "numba")(medians)  # This loads the kernels.
    start = time.perf_counter()
    evaluate = gpuge.make_evaluator(problem, "numba")
    return evaluate, medians, time.perf_counter() - start


def evaluating(*case) -> tuple[float, float, bytes]:
    """Return the seconds for one individual, those for making the evaluator, and the bytes of the fitness."""
    evaluate, medians, setting_up = prepared(*case)
    return best_times({0: lambda: evaluate(medians)}, 2)[0] / len(medians), setting_up, evaluate(medians).tobytes()


def forget() -> None:
    prepared.cache_clear()


def random_populations(new: Remote, old: Remote) -> None:
    row("demand by sites, p", "points", "each", "speed over the commit's", "set-up", "its set-up", header=True)
    for case in RANDOM_CASES:
        for kind in KINDS:
            rounds = [(new("evaluating", kind, *case), old("evaluating", kind, *case)) for _ in range(ROUNDS)]
            ours, theirs = rounds[0]
            assert ours[2] == theirs[2], "the fitness differs"
            speed = np.median([before[0] / now[0] for now, before in rounds])
            name = "{:,} by {:,}, {}".format(*case) + ", a shuffled table" * case[-1]
            row(name, kind, f"{1e6 * ours[0]:.3g} µs", f"{speed:.2f}x", f"{ours[1]:.2f} s", f"{theirs[1]:.2f} s")
            new("forget")
            old("forget")


def evolving(kind: str, seed: int, **limits) -> tuple[float, float]:
    """Return the evaluations in a second, with the set-up counted, and the objective."""
    problem = problem_of(f"{kind} 20000 2000", 200)
    result = gpuge.solve(problem, search="cge_large", backend="numba", seed=seed, **limits)
    return result.evaluations / result.seconds, result.objective


def evolved_populations(new: Remote, old: Remote) -> None:
    row("`cge_large`, 20,000 by 2,000, p=200, 10 s", "evaluations a second", "over the commit's", header=True)
    for kind in KINDS:
        limits = {"generations": None, "time_limit": 10, "bound": False}
        rates = np.array([[side("evolving", kind, seed, **limits)[0] for side in (new, old)] for seed in range(2)])
        ours, theirs = rates.mean(axis=0)
        row(kind, f"{ours:,.0f}", f"{ours / theirs:.1f}x")


def quality() -> None:
    row("`cge_large` above the default search: mean, worst", "10 s, bound included", "5,000 generations", header=True)
    for kind in KINDS:
        best = gpuge.solve(problem_of(f"{kind} 20000 2000", 200), time_limit=10).objective
        cells = []
        for limits in {"generations": None, "time_limit": 10}, {"bound": False}:
            excess = np.array([evolving(kind, seed, **limits)[1] for seed in SEEDS]) / best - 1
            cells.append(f"{excess.mean():.2%}, {excess.max():.2%}")
        row(kind, *cells)


def without_a_table(kind: str) -> list[str]:
    result = gpuge.solve(problem_of(f"{kind} 1000000 10000", 500), search="cge_large", generations=300)
    _, seconds, means = result.best.history.T
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    rate = result.evaluations / (seconds[-1] - seconds[0])
    return [f"{peak / 1e9:.2f} GB", f"{seconds[0]:.0f} s", f"{rate:,.0f}", f"{means[0]:.3f} to {means[-1]:.3f}"]


def memory() -> None:
    row("1,000,000 by 10,000, p=500", "peak memory", "set-up", "evaluations a second", "mean distance", header=True)
    for kind in KINDS:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            row(kind, *process.submit(without_a_table, kind).result())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["random", "evolved", "quality", "memory"])
    parser.add_argument("--commit", default=LATEST_RELEASE)
    options = parser.parse_args()
    print(machine())
    with release(options.commit) as checkout, Remote("skipping", ROOT) as new, Remote("skipping", checkout) as old:
        if "random" in options.parts:
            random_populations(new, old)
        if "evolved" in options.parts:
            evolved_populations(new, old)
    if "quality" in options.parts:
        quality()
    if "memory" in options.parts:
        memory()
