"""What the benchmarks share. Every figure is a ratio of times taken in turns, in one process."""

import csv
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

import numpy as np

import gpuge
from gpuge.arrays import Floats, Ints, Singles
from gpuge.threads import blocks, thread_count

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
# Demand points, sites, p and individuals in a batch.
SHAPES = [(5000, 40, 20, 2450), (100_000, 40, 20, 1000), (5000, 1000, 50, 1000), (100_000, 1000, 100, 200)]
RELEASE = "4edf8a5"
LATEST_RELEASE = "5b3afba"


@contextmanager
def release(commit: str = RELEASE) -> Iterator[Path]:
    """A folder with a commit's files, by default the first release's."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


class Remote:
    """A process that calls the functions of one benchmark script, with the gpuge of some checkout."""

    def __init__(self, script: str, checkout: Path) -> None:
        self._connection, theirs = Pipe()
        variables = os.environ | {"PYTHONPATH": str(checkout), "PYTHONWARNINGS": "ignore"}
        command = [sys.executable, __file__, script, str(theirs.fileno())]
        self._process = subprocess.Popen(command, env=variables, pass_fds=[theirs.fileno()])
        theirs.close()

    def __call__(self, function: str, *arguments: Any, **keys: Any) -> Any:
        self._connection.send((function, arguments, keys))
        return self._connection.recv()

    def __enter__(self) -> "Remote":
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.send(None)
        self._process.wait()


def serve(script: str, connection: Connection) -> None:
    """Answer the calls of a `Remote`."""
    module = import_module(script)
    while request := connection.recv():
        function, arguments, keys = request
        connection.send(getattr(module, function)(*arguments, **keys))


def table(name: str) -> Iterator[dict[str, str]]:
    return csv.DictReader((DATA / name).read_text().splitlines())


def machine() -> str:
    return f"{platform.machine()}, {thread_count()} threads, Python {platform.python_version()}, NumPy {np.__version__}"


def round_times(calls: Mapping[Any, Callable[[], object]], rounds: int) -> dict[Any, Floats]:
    """Each call's shortest time in each round. They take turns, so that a busy spell slows all of them alike."""
    times = {name: np.full(rounds, np.inf) for name in calls}
    for number in range(rounds):
        for name, call in calls.items():
            turn = time.perf_counter()
            while (start := time.perf_counter()) - turn < 0.1:
                call()
                times[name][number] = min(times[name][number], time.perf_counter() - start)
    return times


def best_times(calls: Mapping[Any, Callable[[], object]], rounds: int = 5) -> dict[Any, float]:
    return {name: times.min() for name, times in round_times(calls, rounds).items()}


def uniform(demand: int, sites: int, p: int) -> gpuge.Problem:
    rng = np.random.default_rng(2)
    return gpuge.Problem.from_points(rng.uniform(0, 1000, (demand, 2)), rng.uniform(0, 1000, (sites, 2)), p=p)


def random_medians(problem: gpuge.Problem, individuals: int) -> Ints:
    keys = np.random.default_rng(0).random((individuals, problem.n_sites))
    return np.sort(keys.argsort(axis=1)[:, : problem.p]).astype(np.int32)


def site_major(problem: gpuge.Problem) -> Singles:
    table = np.empty((problem.n_sites, problem.n_demand), np.float32)
    for rows in blocks(problem.n_demand, 1024):
        table[:, rows] = problem.weighted_costs(rows).T
    return table


def row_loop(table: Singles, medians: Ints) -> list[np.float64]:
    """The baseline."""
    return [table[row].min(0).sum(dtype=np.float64) for row in medians]


def run_process(*overrides: str) -> tuple[float, int, dict[str, Any]]:
    """Wall seconds, peak bytes and result.json of a whole gpuge process."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gpuge", "report=false", *overrides, f"hydra.run.dir={folder}"]
        # A child inherits its parent's peak, so a small process stands between this one and gpuge.
        watcher = (
            "import resource, subprocess, sys, time; start = time.perf_counter();"
            "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
            "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        seconds, peak = subprocess.check_output([sys.executable, "-c", watcher, *command]).split()
        unit = 1 if os.uname().sysname == "Darwin" else 1024
        return float(seconds), int(peak) * unit, json.loads(Path(folder, "result.json").read_text())


def row(*cells: object, header: bool = False) -> None:
    """Print a line of a Markdown table."""
    print(("\n" if header else "") + "| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells))


if __name__ == "__main__":
    serve(sys.argv[1], Connection(int(sys.argv[2])))
