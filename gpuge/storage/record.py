"""The stored form of a result: result.json and history.csv."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.errors import InputError, first_line
from gpuge.result import Result, Run
from gpuge.storage.files import atomic, require_version

FORMAT_VERSION = 1

_DERIVED_KEYS = ("objective", "mean_distance", "sites", "gap", "evaluations")
_RESULT_KEYS = (
    *("lower_bound", "optimal", "interrupted", "search", "backend", "backend_reason", "device", "seconds"),
    "provenance",
)
_LATER_KEYS = ("searched",)  # The first release's files lack these, and `Result`'s defaults stand for them.
_RUN_KEYS = ("seed", "objective", "mean_distance", "initial_mean_distance", "sites", "evaluations")


def write_record(result: Result, folder: Path) -> None:
    """result.json comes last, so where it exists the record is whole."""
    with atomic(folder / "history.csv") as file:
        file.write("run,generation,seconds,best_mean_distance\n")
        # Formatting a float is slow, and runs share their times while each repeats its best.
        whole, timed, exact = cache("{:.0f}".format), cache("{:.6f}".format), cache(repr)
        for number, run in enumerate(result.runs):
            rows = run.history.tolist()
            file.write("".join(f"{number},{whole(at)},{timed(seconds)},{exact(best)}\n" for at, seconds, best in rows))
    record = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(result, key) for key in _DERIVED_KEYS + _RESULT_KEYS + _LATER_KEYS},
        "runs": [
            {key: getattr(run, key) for key in _RUN_KEYS} | {"medians": run.medians.tolist()} for run in result.runs
        ],
    }
    with atomic(folder / "result.json") as file:
        file.write(json.dumps(record, indent=2, allow_nan=False) + "\n")


def load_result(folder: str | Path) -> Result:
    """Read back a job's folder, or its result.json. Without history.csv beside it, the histories are empty."""
    path = Path(folder).expanduser()
    path = path / "result.json" if path.is_dir() else path
    reading = path
    try:
        record = json.loads(path.read_bytes())
        require_version(record["format_version"], FORMAT_VERSION, path)
        reading = path.with_name("history.csv")
        history = np.loadtxt(reading, delimiter=",", skiprows=1, ndmin=2) if reading.exists() else np.empty((0, 4))
        reading = path
        runs = [_run(entry, history[history[:, 0] == number, 1:]) for number, entry in enumerate(record["runs"])]
        keys = [*_RESULT_KEYS, *(key for key in _LATER_KEYS if key in record)]
        return Result(runs=runs, **{key: record[key] for key in keys})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{reading}: {error.strerror}; give the folder of a job that has ended") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{reading}: it is damaged or not gpuge's ({first_line(error)}); run the job again") from None


def _run(entry: dict[str, Any], history: Any) -> Run:
    return Run(medians=np.array(entry["medians"], np.int64), history=history, **{key: entry[key] for key in _RUN_KEYS})
