"""The goals other than the median, on the public data, beside spopt and HiGHS. Needs the `benchmark` extra.

python benchmarks/goals.py [san-francisco] [covering] [pmed] [centers] [fewest] [spopt] [large]
"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import DATA, machine, row, run_process, table
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import gpuge
from gpuge import Center, Cover, Fewest, Problem

PEER_LIMIT = 60
TO_OUR_SPHERE = 6371008.8 / 6378137 / 1000  # From the published metres to gpuge's kilometres.
ROUNDING = 0.005  # The published radii of u1060 and pcb3038 have two decimals.


def instance(name: str, goal: "gpuge.Goal", p: int | None = None) -> Problem:
    if name.startswith("pmed"):
        return gpuge.read(DATA / f"orlib/{name}.txt", p=p, goal=goal)
    if name in ("NewYork", "Kings"):
        lines = (DATA / f"covering/{name}.txt").read_text().splitlines()
        count = int(lines[3].partition(":")[2])
        places = np.loadtxt(lines[5 : 5 + count])
        people = np.loadtxt(lines[6 + count : 6 + 2 * count])
        return Problem.from_points(places[:, ::-1], p=p, weights=people, metric="great_circle", goal=goal)
    return gpuge.read(
        DATA / ("centers" if name == "u1060" else "tsplib") / f"{name}.tsp", p=p, rounding="none", goal=goal
    )


def stores(goal: "gpuge.Goal") -> Problem:
    folder = DATA / "san_francisco"
    columns = {"weight": "POP2000", "demand_id": "NAME", "from_demand": "DestinationName", "to_site": "name"}
    return Problem.from_matrix(
        folder / "road_distances.csv", 4, demand=folder / "tracts.csv", columns=columns, goal=goal
    )


def san_francisco() -> None:
    result = gpuge.solve(problem := stores(Cover(5000)))
    left = np.count_nonzero(problem.assign(result.medians)[1] > 5000)
    covered = problem.total_weight - result.objective
    print(f"San Francisco: {covered:,.0f} covered, {left} of {problem.n_demand} tracts left, proven {result.optimal}")


def covering() -> None:
    row("city", "p", "covered", "short of the published value", "the bound, above the answer", header=True)
    shortfalls = []
    for entry in table("covering/best_known.csv"):
        problem = instance(entry["city"], Cover(float(entry["radius_m"]) * TO_OUR_SPHERE), int(entry["p"]))
        result = gpuge.solve(problem, time_limit=30)
        covered, most = (problem.total_weight - left for left in (result.objective, result.lower_bound or 0))
        shortfalls.append(1 - covered / float(entry["covered"]))
        row(entry["city"], problem.p, f"{covered:,.0f}", f"{shortfalls[-1]:.3%}", f"{most / covered - 1:.2%}")
    print(f"mean {np.mean(shortfalls):.3%}, worst {max(shortfalls):.3%}", flush=True)


def radii(pmed: bool) -> Iterator[tuple[str, int, float]]:
    for entry in table("centers/best_known.csv"):
        if entry["instance"].startswith("pmed") == pmed:
            yield entry["instance"], int(entry["p"]), float(entry["radius"])


def pmed() -> None:
    results = [(gpuge.solve(instance(name, Center(), p), time_limit=5), radius) for name, p, radius in radii(True)]
    proven = sum(result.optimal and result.objective == radius for result, radius in results)
    seconds = [result.seconds for result, _ in results]
    print(
        f"pmed: {proven} of {len(results)} found and proven; longest {max(seconds):.2f} s, {sum(seconds):.1f} s in all"
    )


def centers() -> None:
    figures = defaultdict(list)
    for name, p, radius in radii(False):
        result = gpuge.solve(instance(name, Center(), p), time_limit=30)
        figures[name].append((result.objective / radius - 1, result.gap, result.optimal))
        print(f"{name}, p={p}: {result.objective:.2f} against {radius}, gap {result.gap:.2%}", flush=True)
    row("instance", "cases", "mean excess", "least", "worst", "mean gap", "proven", header=True)
    for name, cases in figures.items():
        excess, gap, proven = np.array(cases).T
        percentages = (f"{value:.3%}" for value in (excess.mean(), excess.min(), excess.max(), gap.mean()))
        row(name, len(cases), *percentages, int(proven.sum()))


def highs(problem: Problem, radius: float) -> tuple[float, bool, float]:
    """Its count, whether it finished, and its seconds. It is handed the sparse model, whose making is not counted."""
    within = csr_array(problem.costs.block(np.flatnonzero(problem.weights), slice(None)) <= radius, dtype=float)
    keys: dict[str, Any] = {"integrality": 1, "bounds": Bounds(0, 1), "constraints": LinearConstraint(within, 1)}
    start = time.perf_counter()
    found = milp(np.ones(problem.n_sites), options={"time_limit": PEER_LIMIT, "mip_rel_gap": 0}, **keys)
    return round(found.fun) if found.fun else np.inf, found.status == 0, time.perf_counter() - start


def fewest() -> None:
    """At the published radii. HiGHS is far from finishing most of pcb3038's, so it gets only the four smallest."""
    cases = [(name, radius) for name, _, radius in radii(True)]
    cases += [(name, radius + ROUNDING) for name, p, radius in radii(False) if name == "u1060" or p >= 350]
    cases += [("NewYork", metres * TO_OUR_SPHERE) for metres in (200, 400, 800)]
    figures = defaultdict(list)
    for name, radius in cases:
        problem = instance(name, Fewest(radius))
        start = time.perf_counter()
        result = gpuge.solve(problem)
        seconds = time.perf_counter() - start
        count, finished, peer_seconds = highs(problem, radius)
        if finished:
            for key in "pmed" if name.startswith("pmed") else name, "all":
                figures[key].append((result.objective == count, result.optimal, seconds, peer_seconds))
        if not finished or result.objective != count:
            own = f"gpuge {result.objective:g} in {seconds:.1f} s"
            print(f"{name} at {radius:g}: {own}; HiGHS {count}, finished {finished}", flush=True)
    row("HiGHS finished", "cases", "equal", "proven by gpuge", "gpuge", "HiGHS", "ratio", header=True)
    for key in sorted(figures, key=lambda key: key == "all"):
        equal, proven, seconds, peer_seconds = np.sum(figures[key], axis=0)
        times = f"{seconds:.1f} s", f"{peer_seconds:.1f} s", f"1/{peer_seconds / seconds:.1f}"
        row(key, len(figures[key]), int(equal), int(proven), *times)


def by_spopt(problem: Problem) -> tuple[float, bool, float]:
    """Its objective, whether it is proven, and its seconds, with the making of its model."""
    import pulp
    from spopt.locate import LSCP, MCLP, PCenter

    costs = problem.costs.block(slice(None), slice(None))
    goal = problem.goal
    start = time.perf_counter()
    if isinstance(goal, Cover):
        model = MCLP.from_cost_matrix(costs, problem.weights, goal.radius, problem.p)
    elif isinstance(goal, Fewest):
        model = LSCP.from_cost_matrix(costs, goal.radius)
    else:
        model = PCenter.from_cost_matrix(costs, problem.p)
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=PEER_LIMIT, gapRel=0))
    seconds = time.perf_counter() - start
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    chosen = [site for site, variable in enumerate(model.fac_vars) if (variable.value() or 0) > 0.5]
    return problem.objective(chosen) if chosen and problem.p in (0, len(chosen)) else np.inf, proven, seconds


def spopt() -> None:
    problems = {
        "San Francisco, cover": stores(Cover(5000)),
        "NewYork, cover, p=50": instance("NewYork", Cover(400 * TO_OUR_SPHERE), 50),
        "pmed1, center": instance("pmed1", Center()),
        "pmed6, center": instance("pmed6", Center()),
        "u1060, fewest within 1,021": instance("u1060", Fewest(1021)),
    }
    row("problem", "gpuge", "proven", "seconds", "spopt", "proven", "seconds", header=True)
    for name, problem in problems.items():
        result = gpuge.solve(problem, time_limit=30)
        value, proven, seconds = by_spopt(problem)
        own = f"{result.objective:,.0f}", result.optimal, f"{result.seconds:.2f}"
        row(name, *own, f"{value:,.0f}", proven, f"{seconds:.1f}")


def large() -> None:
    """Whole processes, on uniform points in a square of side 1,000."""
    size = "problem=uniform", "problem.n_demand=200000", "problem.n_sites=20000", "time_limit=30"
    row("200,000 by 20,000", "objective", "lower bound", "seconds", "peak memory", header=True)
    for job in (
        "goal=cover goal.radius=150 p=10",
        "goal=cover goal.radius=50 p=100",
        "goal=cover goal.radius=12 p=2000",
        "goal=center p=200",
        "goal=fewest goal.radius=30",
    ):
        _, peak, result = run_process(*size, *job.split())
        figures = (f"{result[key] or 0:,.6g}" for key in ("objective", "lower_bound"))
        row(job, *figures, f"{result['seconds']:.1f}", f"{peak / 1e9:.2f} GB")


if __name__ == "__main__":
    parts = {
        part.__name__.replace("_", "-"): part for part in (san_francisco, covering, pmed, centers, fewest, spopt, large)
    }
    print(machine())
    for goal in Cover(40), Center(), Fewest(40):  # Loads the compiled code.
        gpuge.solve(instance("pmed22", goal))
    gpuge.solve(instance("u1060", Fewest(700)))
    for part in sys.argv[1:] or parts:
        parts[part]()
