"""The paper's experiments: their quality, and the whole process beside the NumPy loop's evaluations alone."""

import sys

import numpy as np
from common import best_times, machine, random_medians, row, row_loop, run_process, site_major, uniform

import gpuge
from gpuge.readers.uniform import Uniform

EVALUATIONS = 25 * 1500 * 98
RUNS = 200  # The paper's 25 are too few: the mean excess of one such block can be half or twice that of another.


def speed() -> None:
    problem = uniform(5000, 40, 20)
    table, medians = site_major(problem), random_medians(problem, 2450)
    run_process("experiment=cge_p20")  # Fills the compile cache.
    loops = []
    processes = []
    for _ in range(5):
        loops.append(best_times({0: lambda: row_loop(table, medians)})[0] / len(medians) * EVALUATIONS)
        processes.append(run_process("experiment=cge_p20", "backend=numba")[:2])
    loop = min(loops)
    seconds, peak = np.median(processes, axis=0)
    print(f"cge_p20: {seconds:.1f} s and {peak / 1e6:.0f} MB; the loop: {loop:.0f} s; ratio 1/{loop / seconds:.0f}")


def quality() -> None:
    row("settings", "problem.seed", "best", "mean", "worst", "mean distances", "initial best", header=True)
    cases = [("cge", {}, 2), ("ge", {}, 2), ("cge", {"relocation": 0}, 2)]
    cases += [("ge", {"relocation": 0, "codons": "uniform"}, 2), *(("cge", {}, seed) for seed in range(10, 18))]
    for search, settings, seed in cases:
        problem = Uniform(seed=seed).read(20)
        exact = gpuge.solve(problem)
        assert exact.optimal
        runs = gpuge.solve(problem, search=search, runs=RUNS, **settings).runs
        means = np.array([run.mean_distance for run in runs])
        excess = means / exact.mean_distance - 1
        row(
            " ".join([search, *(f"{key}={value}" for key, value in settings.items())]),
            seed,
            *(f"{value:.2%}" for value in (excess.min(), excess.mean(), excess.max())),
            f"{means.min():.2f} to {means.max():.2f}",
            f"{min(run.initial_mean_distance for run in runs):.1f} or more",
        )


if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or ["speed", "quality"]:
        {"speed": speed, "quality": quality}[part]()
