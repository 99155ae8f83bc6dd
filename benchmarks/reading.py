"""A million-row CSV beside the table libraries alone; and all US places, end to end."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
from common import best_times, machine, run_process

import gpuge


def large_table() -> None:
    rng, rows = np.random.default_rng(0), 1_000_000
    lat, lon = rng.uniform(29, 36, (2, rows)).round(6)
    frame = pd.DataFrame({"id": [f"A{k:07}" for k in range(rows)], "lat": lat, "lon": lon})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "homes.csv")
        frame.assign(population=rng.integers(0, 5000, rows)).to_csv(path, index=False)
        times = best_times(
            {
                "gpuge": lambda: gpuge.Problem.from_points(path, frame[:100], p=10),
                "PyArrow": lambda: pyarrow.csv.read_csv(path),
                "pandas": lambda: pd.read_csv(path),
            }
        )
    print(", ".join(f"{name} {seconds:.2f} s ({times['gpuge'] / seconds:.1f}x)" for name, seconds in times.items()))


def united_states() -> None:
    seconds, peak, result = run_process("problem=places", "problem.country=US", "p=50", "report=true")
    print(f"US places, p=50: {seconds:.0f} s, {peak / 1e9:.1f} GB, gap {result['gap']:.4%}")


if __name__ == "__main__":
    print(machine())
    large_table()
    united_states()
