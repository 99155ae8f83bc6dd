"""Cases from the other benchmarks, on this checkout and on a commit, in turns. It takes about 10 minutes.

python benchmarks/beside_release.py [--commit COMMIT] [--rounds 3] [evaluators] [solvers] [large] [goals] [capacities]

A job ends by counted work or by a proof, so its time compares the two. Those with a `time_limit` compare the answers
instead. The spread is how far the commit's time moves when its first round is repeated, which shows the noise.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import capacities
import goals
import large
import numpy as np
from common import (
    DATA,
    LATEST_RELEASE,
    ROOT,
    SHAPES,
    Remote,
    best_times,
    machine,
    random_medians,
    release,
    row,
    uniform,
)

import gpuge
from gpuge import Center, Cover, Fewest, Median, Problem


class Figures(NamedTuple):
    seconds: float
    objective: float
    gap: float


def evaluating(n_demand: int, n_sites: int, p: int, individuals: int, seed: int) -> Figures:
    problem = uniform(n_demand, n_sites, p)
    medians = random_medians(problem, individuals)
    evaluate = gpuge.make_evaluator(problem, "numba")
    seconds = best_times({"call": lambda: evaluate(medians)}, 10)["call"]
    return Figures(seconds, float(evaluate(medians).sum()), np.nan)


def solving(problems: Callable[[], list[Problem]], seed: int, **keys: Any) -> Figures:
    """Return the total time and objective of some problems, and their mean gap."""
    made = problems()
    start = time.perf_counter()
    results = [gpuge.solve(problem, seed=seed, **keys) for problem in made]
    seconds = time.perf_counter() - start
    return Figures(seconds, sum(result.objective for result in results), np.mean([result.gap for result in results]))


def orlib(goal: Any) -> list[Problem]:
    return [gpuge.read(DATA / f"orlib/pmed{number}.txt", goal=goal) for number in range(1, 41)]


def one(make: Callable[..., Problem], *arguments: Any, **keys: Any) -> Callable[[int], Figures]:
    return partial(solving, lambda: [make(*arguments)], **keys)


JOBS: dict[str, dict[str, Callable[[int], Figures]]] = {
    "evaluators": {"{:,} by {:,}, p={}".format(*shape): partial(evaluating, *shape) for shape in SHAPES},
    "solvers": {
        "40 from OR-Library": partial(solving, partial(orlib, Median())),
        "pcb3038, p=100": one(large.problem_of, "pcb3038", 100, generations=20),
        "rl5934, p=500": one(large.problem_of, "rl5934", 500, generations=20),
    },
    "large": {
        "sw24978, p=100": one(large.problem_of, "sw24978", 100, generations=8),
        "pla85900, p=10,000": one(large.problem_of, "pla85900", 10_000, generations=6),
        "1,000,000 by 10,000, p=100": one(large.problem_of, "towns 1000000 10000", 100, generations=6),
    },
    "goals": {
        "`center`, 40 from OR-Library": partial(solving, partial(orlib, Center())),
        "`cover`, Manhattan": one(goals.instance, "NewYork", Cover(0.4), 70, generations=10),
        "`fewest`, pcb3038": one(goals.instance, "pcb3038", Fewest(150)),
    },
    "capacities": {
        "4 SJC": partial(solving, lambda: [capacities.instance(f"SJC{name}") for name in ("1", "2", "3a", "4a")]),
        "p3038, p=600, 10 s": one(capacities.instance, "p3038_600", time_limit=10),
        "5,000 by 500 in towns, 10 s": one(capacities.generated, "towns", 5000, 500, 50, time_limit=10),
    },
}


def job(part: str, name: str, seed: int) -> tuple[float, ...]:
    return tuple(JOBS[part][name](seed))


def run(process: Remote, part: str, name: str, seed: int) -> Figures:
    return Figures(*process("job", part, name, seed))


def compare(new: Remote, old: Remote, part: str, name: str, rounds: int) -> None:
    """Print a job's row. A round that is not counted first loads or compiles the kernels."""
    for process in new, old:
        run(process, part, name, 0)
    figures = np.array([[run(process, part, name, seed) for process in (new, old)] for seed in range(rounds)])
    repeated = run(old, part, name, 0).seconds / figures[0, 1, 0]
    ours, theirs = (Figures(*means) for means in figures.mean(axis=0))
    gaps = "" if np.isnan(ours.gap) else f"{ours.gap:.3%} against {theirs.gap:.3%}"
    times = f"{ours.seconds / theirs.seconds:.2f} of {theirs.seconds:.3g} s"
    row(name, times, f"{abs(repeated - 1):.0%}", f"{ours.objective / theirs.objective - 1:+.3%}", gaps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(JOBS))
    parser.add_argument("--commit", default=LATEST_RELEASE)
    parser.add_argument("--rounds", type=int, default=3, help="each has a seed of its own")
    options = parser.parse_args()
    print(machine())
    with (
        release(options.commit) as checkout,
        Remote("beside_release", ROOT) as new,
        Remote("beside_release", checkout) as old,
    ):
        for part in options.parts:
            row(part, f"time over {options.commit}'s", "spread", "objective", "gap", header=True)
            for name in JOBS[part]:
                compare(new, old, part, name, options.rounds)
