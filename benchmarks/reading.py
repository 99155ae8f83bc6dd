"""Million-row CSV files beside the table libraries alone; and all US places, end to end."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
from common import best_times, machine, run_process

import gpuge

ROWS = 1_000_000


def frames() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(29, 36, (2, ROWS)).round(6)
    ids = [f"A{row:07}" for row in range(ROWS)]
    origins, destinations = np.divmod(np.arange(ROWS), 200)

    def minutes() -> np.ndarray:
        return rng.uniform(1, 90, ROWS).round(2)

    return {
        "points": pd.DataFrame({"id": ids, "lat": lat, "lon": lon, "population": rng.integers(0, 5000, ROWS)}),
        "long": pd.DataFrame({"from_id": np.array(ids)[origins], "to_id": destinations + 1, "minutes": minutes()}),
        "wide": pd.DataFrame({"id": ids} | {f"Site {site}": minutes() for site in range(1, 9)}),
    }


def large_table(layout: str, frame: pd.DataFrame) -> None:
    sites = frame.iloc[:100, :3]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        frame.to_csv(path, index=False)
        times = best_times(
            {
                "gpuge": lambda: gpuge.read(path, p=2, **({"sites": sites} if layout == "points" else {})),
                "PyArrow": lambda: pyarrow.csv.read_csv(path),
                "pandas": lambda: pd.read_csv(path),
            }
        )
    ratios = (f"{name} {seconds:.2f} s ({times['gpuge'] / seconds:.1f}x)" for name, seconds in times.items())
    print(f"{layout}: {', '.join(ratios)}")


def united_states() -> None:
    seconds, peak, result = run_process("problem=places", "problem.country=US", "p=50", "report=true")
    print(f"US places, p=50: {seconds:.0f} s, {peak / 1e9:.1f} GB, gap {result['gap']:.4%}")


if __name__ == "__main__":
    print(machine())
    for layout, frame in frames().items():
        large_table(layout, frame)
    united_states()
