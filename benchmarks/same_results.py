"""Whether this checkout gives a commit's seeded results to the bit, as it must after code is only moved or renamed.

python benchmarks/same_results.py COMMIT [small] [large]

Both run on this machine with these libraries, so that nothing but the code differs. The jobs use only public names.
"""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import ROOT, release
from scipy import sparse

import gpuge
from gpuge import Center, Constraints, Cover, Fewest, Groups, Median, Problem

Job = tuple[str, Problem, dict[str, Any]]  # Its name, its problem and the keywords of `solve`.

SIDE = 12  # Of the small problems' grid of streets. Each junction is a demand point and a site.
GOALS = Median(), Cover(9), Cover(14, "linear"), Center(), Fewest(12)
RULES = {
    "no rules": None,
    "open and closed": Constraints(open=[3, 70], closed=range(20, 40)),
    "separation": Constraints(min_separation=12),
    "groups": Constraints(groups=Groups(np.arange(SIDE * SIDE) % 3, at_least=2, at_most=9)),
    "max_distance": Constraints(max_distance=22),
}
OTHER_SEARCHES = "cge", "cge_large", "ge", "ga", "tabu", "swap"


def on_streets(side: int, p: int) -> Problem:
    rng = np.random.default_rng(side)
    junction = np.arange(side * side).reshape(side, side)
    points = 100.0 * np.column_stack(np.divmod(junction.ravel(), side)) + 500_000
    tail = np.concatenate([junction[:, :-1].ravel(), junction[:-1].ravel()])
    head = np.concatenate([junction[:, 1:].ravel(), junction[1:].ravel()])
    streets = pd.DataFrame(np.hstack([points[tail], points[head]]), columns=["x1", "y1", "x2", "y2"])
    streets["minutes"] = rng.integers(2, 9, len(tail))
    return Problem.from_points(points, p=p, weights=rng.integers(0, 5, len(points)), roads=streets)


def scattered(demand: int, sites: int, p: int) -> Problem:
    rng = np.random.default_rng(demand)
    points = rng.uniform(0, 60, (demand, 2))
    return Problem.from_points(points, points[:sites], p=p, weights=rng.uniform(0.5, 3, demand), metric="euclidean")


def full(problem: Problem, split: bool) -> Constraints:
    return Constraints(capacity=problem.total_weight / (0.9 * problem.p), split=split)


def small() -> Iterator[Job]:
    """Every goal, rule and search on every kind of costs."""
    points = scattered(SIDE * SIDE, SIDE * SIDE, 10)
    table = points.costs.block(slice(None), slice(None))
    is_listed = table < 30
    kinds = {
        "points": points,
        "dense": Problem.from_matrix(table.astype(np.float32), 10, points.weights),
        "sparse": Problem.from_matrix(sparse.coo_array((table[is_listed], is_listed.nonzero())), 10, points.weights),
        "roads": on_streets(SIDE, 10),
    }
    for (kind, problem), goal, (rule, constraints) in product(kinds.items(), GOALS, RULES.items()):
        name = f"{kind}, {goal}, {rule}"
        keys = {"goal": goal, "constraints": constraints, "generations": 4}
        yield name, problem, keys
        if isinstance(goal, Median | Cover):
            for search in OTHER_SEARCHES:
                yield f"{name}, {search}", problem, keys | {"search": search, "backend": "numba"}
            for split in False, True:
                yield f"{name}, capacities, {split=}", problem.under(full(problem, split)), keys | {"generations": 2}
        if constraints is None:
            yield f"{name}, compared", problem, keys | {"baseline": range(10), "alternatives": 2, "runs": 2}
            yield f"{name}, constructed", problem, keys | {"time_limit": 0}


def large() -> Iterator[Job]:
    """The multilevel search, regions of many medians, merged demand under capacities, and roads routed on request."""
    many_points = scattered(40_000, 2000, 40)
    for goal in Median(), Cover(4), Center(), Fewest(6):
        yield f"many points, {goal}", many_points, {"goal": goal, "generations": 8}
    yield "many points, separation", many_points, {"constraints": Constraints(min_separation=8), "generations": 8}
    yield "many medians", scattered(8000, 8000, 2000), {"generations": 3}
    for split in False, True:
        problem = scattered(12_000, 40, 8)
        yield f"many points, capacities, {split=}", problem.under(full(problem, split)), {"generations": 1}
    for goal in Median(), Cover(12), Fewest(25):
        yield f"many junctions, {goal}", on_streets(70, 150), {"goal": goal, "generations": 3}


def fingerprint(problem: Problem, keys: dict[str, Any]) -> str:
    """Return the objective with a digest of all that a seed decides, or else the words of the refusal."""
    try:
        result = gpuge.solve(problem, **keys)
    except gpuge.GpugeError as error:
        return str(error)
    runs = [(run.medians.tolist(), run.evaluations, run.history[:, 2].tolist()) for run in result.runs]
    flows = [array.tolist() for array in result.flows or ()]
    others = [other.medians.tolist() for other in result.alternatives]
    decided = repr((runs, flows, others, result.lower_bound, result.optimal, result.service, result.baseline))
    return f"{result.objective!r}, digest {hashlib.sha256(decided.encode()).hexdigest()[:8]}"


def fingerprints_in(checkout: Path, parts: list[str]) -> dict[str, str]:
    variables = os.environ | {"PYTHONPATH": str(checkout), "GPUGE_CACHE_DIR": "none", "PYTHONWARNINGS": "ignore"}
    return dict(json.loads(subprocess.check_output([sys.executable, __file__, "--here", *parts], env=variables)))


def compare(commit: str, parts: list[str]) -> None:
    with release(commit) as checkout:
        theirs = fingerprints_in(checkout, parts)
    ours = fingerprints_in(ROOT, parts)
    changed = [name for name in ours if ours[name] != theirs[name]]
    for name in changed:
        print(f"{name}\n    {commit}: {theirs[name]}\n    now: {ours[name]}")
    print(f"{len(changed)} of {len(ours)} jobs differ from {commit}")
    sys.exit(bool(changed))


if __name__ == "__main__":
    PARTS = {"small": small, "large": large}
    chosen = sys.argv[2:] or list(PARTS)
    if sys.argv[1] == "--here":
        jobs = (job for part in chosen for job in PARTS[part]())
        print(json.dumps({name: fingerprint(problem, keys) for name, problem, keys in jobs}))
    else:
        compare(sys.argv[1], chosen)
