"""Whole processes, with their reports, beside a release's: with nothing compiled, and warm.

Needs git, for the release's files. Both sides keep Python's and matplotlib's own caches throughout.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from common import DATA, RELEASE, ROOT, machine, release, row

BRIGHTON = {"costs": "driving_times.csv", "demand": "demand.csv", "sites": "sites.geojson"}
FILES = [f"problem.{key}={DATA / 'brighton' / name}" for key, name in BRIGHTON.items()]
JOBS = {"`experiment=cge_p20`": ["experiment=cge_p20"], "Brighton, p=3": ["problem=matrix", *FILES, "p=3"]}


def seconds(source: Path, arguments: list[str], cache: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "gpuge", *arguments], cwd=folder, env=variables, check=True, capture_output=True
        )
        return time.perf_counter() - start


def compare(old: Path, arguments: list[str], cold_rounds: int, warm_rounds: int) -> list[tuple[float, float]]:
    """Median seconds of today's code and of the release: cold, and then warm. The two take turns."""
    with tempfile.TemporaryDirectory() as caches:
        rounds = [*range(cold_rounds), *[0] * warm_rounds]  # The warm rounds use the first cold one's cache.
        times = [
            [seconds(source, arguments, Path(caches, f"{source.name}-{number}")) for source in (ROOT, old)]
            for number in rounds
        ]
    return [tuple(map(median, zip(*some, strict=True))) for some in (times[:cold_rounds], times[cold_rounds:])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", type=int, default=2, help="rounds with nothing compiled")
    parser.add_argument("--warm", type=int, default=7, help="warm rounds")
    parser.add_argument("--commit", default=RELEASE, help="the release to compare with")
    options = parser.parse_args()
    print(machine())
    row("whole process over the release's", "nothing compiled", "warm", header=True)
    with release(options.commit) as old:
        for name, arguments in JOBS.items():
            times = compare(old, arguments, options.cold, options.warm)
            row(name, *(f"{new / before:.2f} ({new:.2f} s against {before:.2f} s)" for new, before in times))
