"""Costs on roads: how near they are to OSRM's, and how fast they are beside SciPy's Dijkstra.

python benchmarks/roads.py [osrm] [speed] [sparse]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import osmium
from common import DATA, machine, row, run_process
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import gpuge
from gpuge.arrays import Floats, Ints
from gpuge.costs.metrics import EARTH_RADIUS, on_sphere

SIDE_KM = 100.0
CORNER = (20.0, 0.0)
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
LIMITS = {"primary": 80, "tertiary": 50, "residential": 30}  # The profile drives at 0.8 of a limit.
JUNCTION_SECONDS = np.array([0.5, 0.5, 1])  # What the profile loses at a junction on each of them.
# Junctions along a side, and nodes between two of them. Each has about a million nodes.
NETWORKS = {"streets with bends": (378, 3), "every node a crossroads": (1000, 0)}


def against_osrm() -> None:
    columns = "median difference", "bias", "above OSRM's optimum at p=3, 5, 8", "by straight line", "resampled"
    row("map", "travel", *columns, header=True)
    for name, travel in ("liechtenstein", "drive"), ("liechtenstein", "walk"), ("baltimore", "drive"):
        folder = DATA / "roads" / name
        homes = folder / "homes.csv"
        sites = folder / "sites.csv"
        ours = gpuge.read(homes, sites=sites, roads=folder / "map.osm.pbf", travel=travel, p=3)
        theirs = gpuge.read(folder / f"osrm_{travel}_minutes.csv", demand=homes, p=3)
        own, other = (problem.costs.block(slice(None), slice(None)) for problem in (ours, theirs))
        errors = own[other > 1] / other[other > 1] - 1
        excesses = []
        for problem in ours, gpuge.read(homes, sites=sites, p=3):
            answers = ((theirs.changed(p=p), gpuge.solve(problem.changed(p=p)).medians) for p in (3, 5, 8))
            shares = (true.objective(medians) / gpuge.solve(true).objective - 1 for true, medians in answers)
            excesses.append(", ".join(f"{share:.2%}" for share in shares))
        row(
            name,
            travel,
            f"{np.median(np.abs(errors)):.1%}",
            f"{np.median(errors):+.1%}",
            *excesses,
            resampled(own, other),
        )


def resampled(own: Floats, other: Floats) -> str:
    """Near ties make three problems a small test, so these have other weights, and 70% of the homes and sites."""
    rng = np.random.default_rng(1)
    excesses = []
    for p in (3, 5, 8) * 100:
        weights = rng.integers(1, 500, len(own)) * (rng.random(len(own)) < 0.7)
        sites = rng.random(own.shape[1]) < 0.7
        ours, true = (gpuge.Problem.from_matrix(costs[:, sites], p, weights=weights) for costs in (own, other))
        excesses.append(true.objective(gpuge.solve(ours).medians) / gpuge.solve(true).objective - 1)
    return f"mean {np.mean(excesses):.2%}; {np.mean(np.array(excesses) > 0.01):.0%} of them over 1%"


def generate(path: Path, side: int, bends: int) -> tuple[Floats, csr_array]:
    """A crooked grid on the equator with main roads and one-way streets. Returns its points and its minutes."""
    rng = np.random.default_rng(0)
    step = SIDE_KM / KM_PER_DEGREE / side
    grid = np.arange(side * side).reshape(side, side)
    corners = (np.column_stack(np.divmod(grid.ravel(), side)) + rng.uniform(-0.3, 0.3, (side * side, 2))) * step
    tail = np.concatenate([grid[:, :-1].ravel(), grid.T[:, :-1].ravel()])
    head = np.concatenate([grid[:, 1:].ravel(), grid.T[:, 1:].ravel()])
    line = np.tile(np.repeat(np.arange(side), side - 1), 2)
    kind = np.where(line % 40 == 0, 0, np.where(line % 8 == 0, 1, 2))
    # One-way streets lie on every other line, so that no junction is a trap.
    is_one_way = (line % 2 == 1) & (rng.random(len(tail)) < 0.2) & (np.arange(len(tail)) < len(tail) // 2)
    shares = np.arange(1, bends + 1)[:, None] / (bends + 1)
    between = corners[tail, None] + shares * (corners[head] - corners[tail])[:, None]
    between += rng.normal(0, step / 20, between.shape)
    points = np.vstack([corners, between.reshape(-1, 2)])
    points = np.round(points + CORNER, 7)
    ways = np.column_stack([tail, len(corners) + np.arange(len(tail) * bends).reshape(len(tail), bends), head])
    with osmium.SimpleWriter(path) as writer:
        for number, location in enumerate(points.tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(location)))
        for number, (nodes, own, one_way) in enumerate(zip((ways + 1).tolist(), kind, is_one_way, strict=True), 1):
            highway, limit = list(LIMITS.items())[own]
            tags = {"highway": highway, "maxspeed": str(limit), "oneway": "yes" if one_way else "no"}
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    space = on_sphere(points)
    km = 2 * EARTH_RADIUS * np.arcsin(np.linalg.norm(space[ways[:, 1:]] - space[ways[:, :-1]], axis=2) / 2)
    minutes = 60 * km / (0.8 * np.array(list(LIMITS.values()))[kind, None])
    is_junction = np.bincount(np.concatenate([tail, head]), minlength=len(points)) > 2
    minutes += (
        JUNCTION_SECONDS[kind, None] / 60 * np.mean([is_junction[ways[:, 1:]], is_junction[ways[:, :-1]]], axis=0)
    )
    tails = np.concatenate([ways[:, :-1].ravel(), ways[~is_one_way, 1:].ravel()])
    heads = np.concatenate([ways[:, 1:].ravel(), ways[~is_one_way, :-1].ravel()])
    return points, csr_array((np.concatenate([minutes.ravel(), minutes[~is_one_way].ravel()]), (tails, heads)))


def scatter(folder: Path, points: Floats, homes: int, sites: int) -> list[Ints]:
    """Writes both tables, and returns their nodes."""
    nodes = np.split(np.random.default_rng(1).choice(len(points), homes + sites, replace=False), [homes])
    for name, own in zip(("homes", "sites"), nodes, strict=True):
        np.savetxt(folder / f"{name}.csv", points[own], "%.7f", ",", header="lon,lat", comments="")
    return nodes


def keys(folder: Path) -> list[str]:
    files = {"demand": "homes.csv", "sites": "sites.csv", "roads": "map.osm.pbf"}
    return ["problem=points", *(f"problem.{key}={folder / name}" for key, name in files.items())]


def speed() -> None:
    """gpuge's time is a whole process with an empty cache, from the files to a saved table. SciPy's is its searches."""
    columns = "SciPy", "gpuge", "ratio", "peak memory", "largest difference", "again, from the cache"
    row("1,000,000 nodes, 100,000 by 1,000", *columns, header=True)
    for name, shape in NETWORKS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            os.environ["GPUGE_CACHE_DIR"] = scratch
            points, graph = generate(folder / "map.osm.pbf", *shape)
            homes, sites = scatter(folder, points, 100_000, 1000)
            job = [*keys(folder), "p=10", "time_limit=0", f"problem.save_costs={folder / 'costs.npy'}"]
            seconds, peak, _ = run_process(*job)
            again, _, _ = run_process(*job)
            ours = np.load(folder / "costs.npy", "r")
            back = graph.T.tocsr()
            theirs = 0.0
            difference = 0.0
            for some in np.split(np.arange(1000), 20):
                start = time.perf_counter()
                costs = dijkstra(back, indices=sites[some])
                theirs += time.perf_counter() - start
                difference = max(difference, np.abs(costs[:, homes].T - ours[:, some]).max())
            figures = f"1/{theirs / seconds:.1f}", f"{peak / 1e9:.2f} GB", f"{difference:.0e} min", f"{again:.1f} s"
            row(name, f"{theirs:.0f} s", f"{seconds:.1f} s", *figures)


def sparse() -> None:
    row("1,000,000 nodes, 200,000 by 20,000, time_limit=30", "whole process", "peak memory", "gap", header=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scatter(folder, generate(folder / "map.osm.pbf", *NETWORKS["streets with bends"])[0], 200_000, 20_000)
        for number, job in enumerate((["p=2000"], ["p=500", "goal=cover", "goal.radius=5"])):
            os.environ["GPUGE_CACHE_DIR"] = str(folder / str(number))
            seconds, peak, result = run_process(*keys(folder), "time_limit=30", *job)
            row(" ".join(job), f"{seconds:.0f} s", f"{peak / 1e9:.2f} GB", f"{result['gap']:.2%}")


if __name__ == "__main__":
    print(machine())
    parts = {"osrm": against_osrm, "speed": speed, "sparse": sparse}
    for name in sys.argv[1:] or parts:
        parts[name]()
