"""The default search beside the installable peers, on the public data. Needs the `benchmark` extra.

python benchmarks/solvers.py [orlib] [stand-in] [tsplib] [usa] [spopt]
"""

import sys
import time
from collections import defaultdict

import kmedoids
import numpy as np
import pbp_pmedian
from common import DATA, machine, row, run_process, site_major, table, uniform

import gpuge
from gpuge.threads import thread_count

PEER_LIMIT = 30


def fasterpam(problem: gpuge.Problem, seconds: float) -> float:
    """The best of as many restarts as begin in time. Building its matrix is not counted."""
    costs = site_major(problem)
    best = np.inf
    seed = 0
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        found = kmedoids.fasterpam(
            costs, problem.p, random_state=(seed := seed + 1), n_cpu=thread_count() if len(costs) > 1000 else 1
        )
        best = min(best, found.loss)
        if found.loss == best:
            medians = found.medoids
    return problem.objective(medians)


def pbp(problem: gpuge.Problem) -> tuple[float, float]:
    """Its objective and seconds. It is stopped at PEER_LIMIT, which can only flatter its time."""
    costs = problem.weighted_costs(slice(None)).T.copy()
    start = time.perf_counter()
    value = pbp_pmedian.solve(costs, problem.p, time_limit=PEER_LIMIT)[0]
    return value or np.inf, time.perf_counter() - start


def orlib() -> None:
    totals: dict[str, float] = defaultdict(float)
    for entry in table("orlib/optima.csv"):
        problem = gpuge.read(DATA / f"orlib/{entry['instance']}.txt")
        optimum = int(entry["optimum"])
        result = gpuge.solve(problem, time_limit=30)
        value, seconds = pbp(problem)
        totals["gpuge at the optimum in 2 s"] += gpuge.solve(problem, time_limit=2).objective == optimum
        totals["FasterPAM at the optimum in 1 s"] += fasterpam(problem, 1) == optimum
        totals["gpuge proven in 30 s"] += result.optimal and result.objective == optimum
        totals["pbp-pmedian done in 30 s"] += abs(value - optimum) < 0.5 and seconds < PEER_LIMIT
        totals["gpuge seconds"] += result.seconds
        totals["pbp-pmedian seconds"] += seconds
    print("; ".join(f"{name}: {total:.3g}" for name, total in totals.items()), flush=True)


def stand_in() -> None:
    result = gpuge.solve(problem := uniform(5000, 40, 20))
    value, seconds = pbp(problem)
    print(f"stand-in: gpuge {result.objective:.3f}, proven {result.optimal}, {result.seconds:.2f} s;", end=" ")
    print(f"pbp-pmedian {value:.3f}, {seconds:.1f} s", flush=True)


def spopt() -> None:
    import pulp
    from spopt.locate import PMedian

    problem = gpuge.read(DATA / "orlib/pmed6.txt")
    start = time.perf_counter()
    model = PMedian.from_cost_matrix(problem.weighted_costs(slice(None)), problem.weights, problem.p)
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=PEER_LIMIT))
    seconds = time.perf_counter() - start
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    print(f"pmed6: spopt {seconds:.0f} s, proven {proven}; gpuge {gpuge.solve(problem).seconds:.2f} s", flush=True)


def tsplib() -> None:
    """FasterPAM runs on p = 10, 100 and 500 only, to keep the benchmark short."""
    figures = defaultdict(list)
    for entry in table("tsplib/best_known.csv"):
        if (name := entry["instance"]) != "usa13509":
            p = int(entry["p"])
            best = int(entry["best_known"])
            result = gpuge.solve(
                problem := gpuge.read(DATA / f"tsplib/{name}.tsp", p=p, rounding="floor"), time_limit=10
            )
            peer = fasterpam(problem, 10) / best - 1 if p in (10, 100, 500) else np.nan
            figures[name].append((result.objective / best - 1, result.gap, result.seconds, peer))
    figures["all"] = [case for cases in figures.values() for case in cases]
    row("instance", "cases", "mean excess", "worst", "mean gap", "longest", "FasterPAM's excess", header=True)
    for name, cases in figures.items():
        excess, gap, seconds, peer = np.array(cases).T
        percentages = (f"{value:.4%}" for value in (excess.mean(), excess.max(), gap.mean()))
        row(name, len(cases), *percentages, f"{seconds.max():.2f} s", f"{np.nanmin(peer):.2%} to {np.nanmax(peer):.2%}")


def usa() -> None:
    path = DATA / "tsplib/usa13509.tsp"
    row("p", "excess", "gap", "seconds", "peak memory", "FasterPAM's excess, restarted for 20 s", header=True)
    for p, best in (100, 108002205), (1000, 29268216):
        job = "problem=tsplib", f"problem.path={path}", "problem.rounding=floor", f"p={p}", "time_limit=60"
        _, peak, result = run_process(*job)
        peer = fasterpam(gpuge.read(path, p=p, rounding="floor"), 20)
        figures = f"{result['objective'] / best - 1:.4%}", f"{result['gap']:.3%}", f"{result['seconds']:.1f}"
        row(p, *figures, f"{peak / 1e9:.2f} GB", f"{peer / best - 1:.2%}")


if __name__ == "__main__":
    parts = {"orlib": orlib, "stand-in": stand_in, "spopt": spopt, "tsplib": tsplib, "usa": usa}
    print(machine())
    gpuge.solve(uniform(500, 100, 10))  # Loads the compiled code.
    for part in sys.argv[1:] or parts:
        parts[part]()
