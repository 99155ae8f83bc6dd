"""`cge_large` beside `cge`, with 2 s each, bound included: on 1,000 scattered sites, and on OR-Library."""

import csv

import numpy as np
from common import DATA, machine, row

import gpuge
from gpuge.readers.uniform import Uniform

SECONDS = 2
SEARCHES = ("cge_large", "cge")
SEEDS = (2, 21, 22, 23, 24)  # The first is that of problem=scattered. Tuning used others.


def excesses(problem: gpuge.Problem, reference: float) -> list[float]:
    results = (gpuge.solve(problem, search=search, generations=None, time_limit=SECONDS) for search in SEARCHES)
    return [result.objective / reference - 1 for result in results]


def report(name: str, figures: list[list[float]], target: str) -> None:
    row(name, *(f"{np.mean(excess):.2%}, {max(excess):.2%}" for excess in zip(*figures, strict=True)), target)


if __name__ == "__main__":
    print(machine())
    row("mean and worst excess", *(f"`{search}`" for search in SEARCHES), "target", header=True)
    problems = [Uniform(2000, 1000, seed).read(100) for seed in SEEDS]
    figures = [excesses(problem, gpuge.solve(problem, time_limit=SECONDS).objective) for problem in problems]
    report("five like `problem=scattered p=100`, over `memetic`", figures, "1.5%")
    optima = csv.DictReader((DATA / "orlib/optima.csv").read_text().splitlines())
    figures = [excesses(gpuge.read(DATA / f"orlib/{entry['instance']}.txt"), int(entry["optimum"])) for entry in optima]
    report("40 OR-Library problems, over their optima", figures, "a mean of 0.3%")
