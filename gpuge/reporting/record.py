"""The stored form of a result: result.json and history.csv."""

import json
from pathlib import Path

from gpuge.reporting.files import atomic
from gpuge.result import Result

FORMAT_VERSION = 1

_RESULT_KEYS = (
    *("objective", "mean_distance", "sites", "lower_bound", "gap", "optimal"),
    *("search", "backend", "backend_reason", "seconds", "evaluations"),
)
_RUN_KEYS = ("seed", "objective", "mean_distance", "initial_mean_distance", "sites", "evaluations")


def write_record(result: Result, folder: Path) -> None:
    runs = [{key: getattr(run, key) for key in _RUN_KEYS} | {"medians": run.medians.tolist()} for run in result.runs]
    record = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(result, key) for key in _RESULT_KEYS},
        "runs": runs,
    }
    with atomic(folder / "result.json") as file:
        file.write(json.dumps(record, indent=2, allow_nan=False) + "\n")
    with atomic(folder / "history.csv") as file:
        file.write("run,generation,seconds,best_mean_distance\n")
        for number, run in enumerate(result.runs):
            file.writelines(
                f"{number},{generation:.0f},{seconds:.6f},{best!r}\n"
                for generation, seconds, best in run.history.tolist()
            )
