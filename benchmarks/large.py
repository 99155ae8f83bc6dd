"""Large problems, each in a process of its own, with the default settings. All parts take about an hour.

python benchmarks/large.py [published] [million] [sparse] [scaling] [stopping] [records]
"""

import csv
import json
import math
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from common import DATA, machine, row, run_process
from scipy.spatial import KDTree

import gpuge
from gpuge.arrays import Floats

# Published values that are improved on, and the generations that do it. The manual lists them.
RECORDS = [
    ("rl5934", 50, 7),
    ("sw24978", 75, 20),
    ("sw24978", 100, 17),
    ("sw24978", 250, 22),
    ("sw24978", 500, 27),
    ("pla85900", 10_000, 20),
    ("pla85900", 20_000, 30),
    ("pla85900", 30_000, 19),
    ("ara238025", 10_000, 11),
    ("ara238025", 20_000, 15),
]
TOWNS = 300


def tsp_file(name: str) -> Path:
    return next(DATA.glob(f"*/{name}.tsp"))


def coordinates(name: str) -> Floats:
    """Read without gpuge, so that its readers are checked too."""
    if name.startswith("ds"):
        lines = (DATA / f"large/{name}.txt").read_text().splitlines()
        return np.loadtxt(lines[2 : 2 + int(lines[0])])
    text = tsp_file(name).read_text().partition("NODE_COORD_SECTION")[2].partition("EOF")[0]
    return np.loadtxt(text.splitlines())[:, 1:]


def recomputed(name: str, medians: list[int]) -> float:
    points = coordinates(name)
    distances = KDTree(points[medians]).query(points)[0]
    return math.fsum(distances if name.startswith("ds") else np.floor(distances))


def made_up(kind: str, count: int, seed: int) -> Floats:
    """Uniform in a square, or in towns whose sizes follow Zipf's law."""
    rng = np.random.default_rng(seed)
    layout = np.random.default_rng(0)
    if kind == "uniform":
        return rng.uniform(0, 1000, (count, 2))
    centres = layout.uniform(0, 1000, (TOWNS, 2))
    radii = layout.uniform(3, 25, TOWNS)
    sizes = 1 / np.arange(1, TOWNS + 1)
    town = rng.choice(TOWNS, count, p=sizes / sizes.sum())
    return centres[town] + radii[town, None] * rng.normal(size=(count, 2))


def problem_of(name: str, p: int) -> gpuge.Problem:
    """A published instance, or a made-up one such as `uniform 1000 50`. With no sites, every point is one."""
    kind, *sizes = name.split()
    if sizes:
        return gpuge.Problem.from_points(*(made_up(kind, int(size), seed) for seed, size in enumerate(sizes, 1)), p=p)
    rounding = "none" if name.startswith("ds") else "floor"
    return gpuge.Problem.from_points(coordinates(name), p=p, metric="euclidean", rounding=rounding)


def child(name: str, p: int, limits: dict[str, float]) -> None:
    problem = problem_of(name, p)
    result = gpuge.solve(problem, **limits)
    _, seconds, means = result.runs[0].history.T
    # The search does not depend on its limit, so one that stopped at 10 s would have had this answer, or a better.
    early = means[seconds < 9.5].min(initial=np.inf) * problem.total_weight
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    figures = {"objective": result.objective, "gap": result.gap, "seconds": result.seconds, "early": early}
    print(json.dumps(figures | {"peak": peak, "found": int(means.argmin()), "medians": result.medians.tolist()}))


def solve(name: str, p: int, **limits: float) -> dict[str, Any]:
    return json.loads(subprocess.check_output([sys.executable, __file__, "child", json.dumps([name, p, limits])]))


def best_known(folder: str) -> dict[tuple[str, int], float]:
    rows = csv.DictReader((DATA / folder / "best_known.csv").read_text().splitlines())
    return {(entry["instance"], int(entry["p"])): float(entry["best_known"]) for entry in rows}


def resources(run: dict[str, Any]) -> tuple[str, str, str]:
    return "none" if run["gap"] is None else f"{run['gap']:.3%}", f"{run['seconds']:.1f}", f"{run['peak'] / 1e9:.2f} GB"


def published() -> None:
    row("instance", "p", "above at 10 s", "at 60 s", "gap", "seconds", "peak", "found in generation", header=True)
    for (name, p), best in best_known("large").items():
        run = solve(name, p, time_limit=60)
        assert math.isclose(run["objective"], recomputed(name, run["medians"]), rel_tol=1e-12)
        above = (f"{run[key] / best - 1:.4%}" for key in ("early", "objective"))
        row(name, p, *above, *resources(run), run["found"])


def million() -> None:
    row("points", "p", "at 10 s, above the final answer", "gap at 120 s", "seconds", "peak", header=True)
    for kind in "uniform", "towns":
        for p in 100, 2000:
            run = solve(f"{kind} 1000000 10000", p, time_limit=120)
            row(kind, p, f"{run['early'] / run['objective'] - 1:.2%}", *resources(run))


def write_sparse_table(path: Path) -> int:
    """As a router with a cut-off would."""
    homes = KDTree(made_up("uniform", 200_000, 1))
    sites = KDTree(made_up("uniform", 20_000, 2))
    pairs = homes.sparse_distance_matrix(sites, 28.6, output_type="coo_matrix").tocsr().tocoo()
    origins, destinations = (pa.array([f"{letter}{at}" for at in range(200_000)]) for letter in "HS")
    table = {
        "origin": origins.take(pairs.row),
        "destination": destinations.take(pairs.col),
        "minutes": pairs.data.round(2),
    }
    pyarrow.csv.write_csv(pa.table(table), path)
    return int(pairs.nnz)


def sparse() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pairs = write_sparse_table(path := Path(folder, "times.csv"))
        seconds, peak, result = run_process("problem=matrix", f"problem.costs={path}", "p=2000", "time_limit=60")
    row("pairs in a CSV file", "gap", "seconds", "peak", "whole process", header=True)
    row(f"{pairs:,}", *resources(result | {"peak": peak}), f"{seconds:.0f} s")


def scaling() -> None:
    row("kind", "points for each median", "small", "ten times the points", "ratio", header=True)
    for kind, points, share in ("uniform", 25_000, 10), ("towns", 25_000, 50), ("uniform", 100_000, 5):
        runs = [solve(f"{kind} {count}", count // share, gap_limit=0.01) for count in (points, 10 * points)]
        assert all(run["gap"] <= 0.01 for run in runs)
        small, large = (run["seconds"] for run in runs)
        row(kind, share, f"{points:,} in {small:.1f} s", f"{large:.1f} s", f"{large / small:.1f}x")


def interrupted_after(seconds: float, *job: str) -> float:
    """How long the process takes to end, if Ctrl-C comes that long after its start."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gpuge", *job, f"hydra.run.dir={folder}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            time.sleep(seconds)
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
        assert Path(folder, "result.json").exists()
        return time.perf_counter() - start


def stopping() -> None:
    row("problem", "p", "most over a limit of 0, 1, 2, 4 or 7 s", header=True)
    for name, p in ("ara238025", 10_000), ("uniform 1000000 10000", 2000), ("uniform 1000000", 100_000):
        problem = problem_of(name, p)
        row(
            name, p, f"{max(gpuge.solve(problem, time_limit=limit).seconds - limit for limit in (0, 1, 2, 4, 7)):.2f} s"
        )
    job = "problem=uniform", "problem.n_demand=1000000", "problem.n_sites=10000", "p=2000"
    print(f"\nCtrl-C on a million points: {max(interrupted_after(wait, *job) for wait in (5, 9, 17)):.2f} s at most")
    row("with no limit", "p", "gap", "seconds", "peak", header=True)
    for name, p in ("ara238025", 10_000), ("uniform 1000000 10000", 100):
        row(name, p, *resources(solve(name, p)))


def records() -> None:
    row("instance", "p", "published", "gpuge, recomputed", "lower bound", "generations", header=True)
    for name, p, generations in RECORDS:
        job = "problem=tsplib", f"problem.path={tsp_file(name)}", "problem.rounding=floor", f"p={p}"
        result = run_process(*job, f"search.generations={generations}")[2]
        value = recomputed(name, [int(site) - 1 for site in result["sites"]])
        best = best_known(tsp_file(name).parent.name)[name, p]
        assert len(set(result["sites"])) == p and value == result["objective"] < best
        row(
            name,
            *(f"{number:,.0f}" for number in (p, best, value, result["lower_bound"], generations)),
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (published, million, sparse, scaling, stopping, records)}
    if sys.argv[1:2] == ["child"]:
        child(*json.loads(sys.argv[2]))
    else:
        print(machine())
        for part in sys.argv[1:] or parts:
            parts[part]()
