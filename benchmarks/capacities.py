"""Capacities, on the public data and at scale, beside HiGHS on the textbook model with the same time.

python benchmarks/capacities.py [cpmp] [medium] [long] [large] [kinds] [zoning] [cities] [relaxation]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from common import DATA, machine, row, table
from goals import instance as census_blocks
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import gpuge
from gpuge import Constraints, Cover, Median, Problem
from gpuge.arrays import Floats

MOST_PEER_POINTS = 1000  # Beyond that the textbook model has millions of variables and rows.
FULL = 0.9
SITES_IN_RELAXATION = 60  # With all of a thousand places as sites, it would have a million variables.
COUNTRIES = {"KE": 12, "CL": 15, "NG": 30, "PE": 12, "TZ": 10, "ZA": 16, "AR": 14}  # With their p.


def instance(name: str) -> Problem:
    lines = (DATA / f"capacitated/{name}.txt").read_text().splitlines()
    numbers = np.loadtxt(lines[1:])
    rounding = "floor" if name.startswith("cpmp") else "none"
    rules = Constraints(capacity=numbers[:, 2], load=numbers[:, 3])
    p = int(lines[0].split()[1])
    return Problem.from_points(numbers[:, :2], p=p, metric="euclidean", rounding=rounding, constraints=rules)


def textbook_model(problem: Problem) -> tuple[Floats, list[LinearConstraint]]:
    """The costs and the constraints of a problem whose points are its sites. The sites come first, then the pairs."""
    assert problem.capacities
    costs = problem.weighted_costs(slice(None))
    n = problem.n_sites
    each = sparse.eye(n)
    room = sparse.diags(problem.capacities.capacity)
    load = problem.capacities.load
    return np.append(np.zeros(n), costs), [
        LinearConstraint(np.pad(np.ones(n), (0, n * n)), problem.p, problem.p),
        LinearConstraint(sparse.hstack([0 * each, sparse.kron(each, np.ones(n), "csr")]), 1, 1),
        LinearConstraint(sparse.hstack([-room, sparse.kron(load, each, "csr")]), ub=0),
        LinearConstraint(sparse.hstack([-sparse.vstack([each] * n), sparse.eye(n * n)]), ub=0),
    ]


def highs(problem: Problem, seconds: float) -> tuple[float, float]:
    """Its objective and its gap, both inf if it has no answer. The making of its model is not counted."""
    costs, constraints = textbook_model(problem)
    limits = {"time_limit": seconds, "mip_rel_gap": 0}
    found = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=constraints, options=limits)
    if found.x is None:
        return (np.inf, np.inf)
    return (found.fun, min(found.mip_gap, 1))


def published(seconds: float, *prefixes: str) -> None:
    row(f"time_limit={seconds}", "above the best known", "gap", "seconds", "HiGHS: above", "gap", header=True)
    for entry in table("capacitated/best_known.csv"):
        if not entry["instance"].startswith(prefixes):
            continue
        problem = instance(entry["instance"])
        best = float(entry["best_known"])
        result = gpuge.solve(problem, time_limit=seconds)
        peer = ("not run", "")
        if problem.n_demand <= MOST_PEER_POINTS:
            value, gap = highs(problem, seconds)
            peer = (f"{value / best - 1:.2%}", f"{gap:.1%}") if value < np.inf else ("no answer", "")
        row(
            entry["instance"], f"{result.objective / best - 1:.3%}", f"{result.gap:.2%}", f"{result.seconds:.1f}", *peer
        )


def cpmp() -> None:
    published(5, "cpmp")


def medium() -> None:
    published(10, "SJC", "lin318")


def long() -> None:
    published(60, "p3038", "fnl4461")


def generated(kind: str, demand: int, sites: int, p: int) -> Problem:
    """Towns are 300 clusters whose sizes follow Zipf's law."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1000, (demand, 2))
    candidates = rng.uniform(0, 1000, (sites, 2))
    if "towns" in kind:
        sizes = 1 / np.arange(1, 301)
        points = rng.uniform(0, 1000, (300, 2))[rng.choice(300, demand + sites, p=sizes / sizes.sum())]
        points, candidates = np.split(points + rng.normal(0, 15, points.shape), [demand])
    weights = rng.integers(1, 100, demand)
    capacity = np.full(sites, weights.sum() / (FULL * p)) * (rng.uniform(0.5, 1.1, sites) if "unequal" in kind else 1)
    rules = Constraints(capacity=capacity, split="split" in kind)
    goal = Cover(500 / p**0.5) if "cover" in kind else None
    return Problem.from_points(points, candidates, p=p, weights=weights, constraints=rules, goal=goal)


def solve_generated(kind: str, shape: tuple[int, int, int], seconds: float) -> tuple[str, str, str]:
    result = gpuge.solve(generated(kind, *shape), time_limit=seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"{result.gap:.2%}", f"{result.seconds:.1f}", f"{peak / 1e9:.2f} GB"


def apart(shape: tuple[int, int, int], seconds: float, *kinds: str) -> None:
    """Each in a process of its own, for its peak memory."""
    row("{:,} by {:,}, p={}".format(*shape), "gap", "seconds", "peak memory", header=True)
    for kind in kinds:
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            row(kind, *pool.submit(solve_generated, kind, shape, seconds).result())


def large() -> None:
    apart((100_000, 2000, 200), 120, "uniform", "towns")


def kinds() -> None:
    apart((5000, 500, 50), 10, "uniform", "towns", "unequal", "split", "towns, split", "cover")


def zoning() -> None:
    """Brooklyn's blocks are split between 200 of them, drawn at random. Making HiGHS's model is not counted."""
    row("7,730 by 200, all open", "gpuge", "HiGHS", "ratio", "above HiGHS", "proven", header=True)
    blocks = census_blocks("Kings", Median(), 200)
    for seed, full in enumerate((0.8, 0.95, 1.0)):
        schools = blocks.demand.points[np.random.default_rng(seed).choice(blocks.n_demand, 200, replace=False)]
        capacity = blocks.total_weight / (full * 200)
        keys = {"weights": blocks.weights, "constraints": Constraints(capacity=capacity, split=True)}
        problem = Problem.from_points(blocks.demand.points, schools, p=200, metric="great_circle", **keys)
        placed = sparse.kron(sparse.eye(blocks.n_demand), np.ones(200), "csr")
        loads = sparse.kron(blocks.weights, sparse.eye(200), "csr")
        constraints = [LinearConstraint(placed, 1, 1), LinearConstraint(loads, ub=capacity)]
        costs = problem.weighted_costs(slice(None)).ravel()
        gpuge.solve(problem)  # Loads the compiled code.
        start = time.perf_counter()
        result = gpuge.solve(problem)
        middle = time.perf_counter()
        least = milp(costs, constraints=constraints).fun
        ours = middle - start
        theirs = time.perf_counter() - middle
        figures = f"{ours:.2f} s", f"{theirs:.1f} s", f"{ours / theirs:.3f}", f"{result.objective / least - 1:.0e}"
        row(f"{full:.0%} full", *figures, result.optimal)


def places(country: str) -> Problem:
    problem = gpuge.read(country=country, p=COUNTRIES[country])
    return problem.under(Constraints(capacity=problem.total_weight / (0.95 * problem.p), split=True))


def cities() -> None:
    """Real places, of which the largest may fill several sites. Each has three seeds."""
    row("95% full, split, time_limit=30", "places", "p", "largest, in sites", "worst gap", "seeds differ", header=True)
    for country in COUNTRIES:
        problem = places(country)
        results = [gpuge.solve(problem, time_limit=30, seed=seed) for seed in range(3)]
        objectives = [result.objective for result in results]
        largest = problem.weights.max() / problem.constraints.capacity
        figures = f"{max(result.gap for result in results):.2%}", f"{max(objectives) / min(objectives) - 1:.2%}"
        row(problem.name, f"{problem.n_demand:,}", problem.p, f"{largest:.1f}", *figures)


def relaxation() -> None:
    """How far the linear relaxation is below gpuge's answer, by HiGHS.

    Its sites are only the largest places and those of the answer. With all sites it could only be lower.
    """
    row("linear relaxation", "below the answer by at least", header=True)
    for country in "KE", "ZA":
        problem = places(country)
        result = gpuge.solve(problem, time_limit=30)
        costs, constraints = textbook_model(problem)
        is_kept = np.zeros(problem.n_sites)
        is_kept[np.argsort(-problem.weights)[:SITES_IN_RELAXATION]] = 1
        is_kept[result.medians] = 1
        bounds = Bounds(0, np.tile(is_kept, 1 + problem.n_demand))
        relaxed = milp(costs / costs.mean(), bounds=bounds, constraints=constraints).fun * costs.mean()
        row(problem.name, f"{1 - relaxed / result.objective:.1%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cpmp, medium, long, large, kinds, zoning, cities, relaxation)}
    print(machine())
    gpuge.solve(instance("SJC1"), generations=10)  # Loads the compiled code.
    for part in sys.argv[1:] or parts:
        parts[part]()
