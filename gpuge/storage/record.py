"""The stored form of a result, its *record*: result.json and history.csv."""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError, first_line
from gpuge.goals.stored import stored_goal
from gpuge.model.flows import Flows
from gpuge.outcome import Alternative, Baseline, Outcome, Run, Service
from gpuge.storage.files import atomic, require_version

# The newest version. Version 2 added goals other than total distance, and version 3 the flows under capacities. A file
# is written with the lowest version that can hold it, so that earlier releases open it if they can.
FORMAT_VERSION = 3

# These are written for people and other programs, and not read back: an `Outcome` computes them from its runs.
_DERIVED_KEYS = ("objective", "mean_distance", "sites", "gap", "evaluations")
_RESULT_KEYS = (
    *("lower_bound", "optimal", "interrupted", "search", "backend", "backend_reason", "device", "seconds"),
    "provenance",
)
# The files of earlier releases may lack these, and `Outcome`'s defaults stand for them.
_LATER_KEYS = ("searched", "unit", "credit", "failed_checks", "engine", "ignored_settings", "best_known")
# These may be infinite, which is stored as null.
_DISTANCE_KEYS = ("mean_distance", "initial_mean_distance", "longest_distance")
_RUN_KEYS = ("seed", "objective", "mean_distance", "initial_mean_distance", "sites", "evaluations")


def write_record(result: Outcome, folder: Path) -> None:
    """Write history.csv and then result.json, so that where the latter exists the record is whole."""
    _write_history(result, folder / "history.csv")
    record = {
        "format_version": _format_version(result),
        "goal": result.goal.settings(),
        **{key: getattr(result, key) for key in _DERIVED_KEYS + _RESULT_KEYS + _LATER_KEYS},
        "service": result.service and _service_entry(result.service),
        "baseline": result.baseline and _baseline_entry(result.baseline),
        "alternatives": [vars(other) | {"medians": other.medians.tolist()} for other in result.alternatives],
        "runs": [_run_entry(run) for run in result.runs],
    }
    text = json.dumps(_without_infinity(record), indent=2, allow_nan=False)
    if result.flows and result.assignment is not None:  # Indenting would give a line to every number.
        flows = {name: array.tolist() for name, array in result.flows._asdict().items()}
        ending = f'"assignment": {json.dumps(result.assignment.tolist())},\n  "flows": {json.dumps(flows)}'
        text = text.removesuffix("\n}") + f",\n  {ending}\n}}"
    with atomic(folder / "result.json") as file:
        file.write(text + "\n")


def _format_version(result: Outcome) -> int:
    """Return the first format version whose readers get this result right."""
    if result.flows:
        return 3
    if not result.goal.is_total_distance:
        return 2
    return 1


def _write_history(result: Outcome, path: Path) -> None:
    """Write each run's best value so far, by generation and time, as CSV."""
    if result.goal.is_total_distance:
        best_column = "best_mean_distance"
    else:
        best_column = "best_objective"
    # Formatting a float is slow, and runs share their times while each repeats its best.
    generation_text = cache("{:.0f}".format)
    seconds_text = cache("{:.6f}".format)
    best_text = cache(repr)
    with atomic(path) as file:
        file.write(f"run,generation,seconds,{best_column}\n")
        for number, run in enumerate(result.runs):
            lines = (
                f"{number},{generation_text(generation)},{seconds_text(seconds)},{best_text(best)}\n"
                for generation, seconds, best in run.history.tolist()
            )
            file.write("".join(lines))


def _run_entry(run: Run) -> dict[str, Any]:
    return {key: getattr(run, key) for key in _RUN_KEYS} | {"medians": run.medians.tolist()}


def _baseline_entry(baseline: Baseline) -> dict[str, Any]:
    entry = vars(baseline) | {"service": _service_entry(baseline.service)}
    return {key: value for key, value in entry.items() if value is not None and key != "flows"}


def _service_entry(service: Service) -> dict[str, Any]:
    return vars(service) | {"within": [{"distance": key, "share": share} for key, share in service.within.items()]}


def _without_infinity(value: Any) -> Any:
    """Return nested entries with None for each distance that has no route, since JSON has no infinity."""
    if isinstance(value, dict):
        entry = {key: _without_infinity(item) for key, item in value.items()}
        return entry | {key: None for key in _DISTANCE_KEYS if entry.get(key) == math.inf}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(map(_without_infinity, value))
    return value


def _with_infinity(entry: dict[str, Any]) -> dict[str, Any]:
    """Return one entry with inf for each distance that was stored as null."""
    return entry | {key: math.inf for key in _DISTANCE_KEYS if key in entry and entry[key] is None}


def read_record(folder: str | Path) -> Outcome:
    """Read a result of any format version from its folder, or from its result.json. history.csv may be missing."""
    path = Path(folder).expanduser()
    if path.is_dir():
        path = path / "result.json"
    reading = path  # The file that an error names.
    try:
        record = json.loads(path.read_bytes(), object_hook=_with_infinity)
        require_version(record["format_version"], FORMAT_VERSION, path)
        reading = path.with_name("history.csv")
        history = _read_history(reading)
        reading = path
        runs = []
        for number, entry in enumerate(record["runs"]):
            is_of_run = history[:, 0] == number
            runs.append(_read_run(entry, history[is_of_run, 1:]))
        keys = [*_RESULT_KEYS, *(key for key in _LATER_KEYS if key in record)]
        plain_fields = {key: record[key] for key in keys}
        return Outcome(runs=runs, **plain_fields, **_goal_and_comparisons(record), **_flows_and_assignment(record))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{reading}: {error.strerror}; give the folder of a job that has ended") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{reading}: it is damaged or not gpuge's ({first_line(error)}); run the job again") from None


def _read_history(path: Path) -> Floats:
    """Return the rows of run, generation, seconds and best value. There are none if the file is missing."""
    if not path.exists():
        return np.empty((0, 4))
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def _read_run(entry: dict[str, Any], history: Floats) -> Run:
    return Run(medians=np.array(entry["medians"], np.int64), history=history, **{key: entry[key] for key in _RUN_KEYS})


def _goal_and_comparisons(record: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of an `Outcome` for the goal, the service metrics, the baseline and the alternatives.

    A file of the first release has none of them, and its goal is the median.
    """
    service = record.get("service")
    baseline = record.get("baseline")
    others = record.get("alternatives", [])
    return {
        "goal": stored_goal(record.get("goal", {"name": "median"})),
        "service": service and _read_service(service),
        "baseline": baseline and Baseline(**baseline | {"service": _read_service(baseline["service"])}),
        "alternatives": [Alternative(**other | {"medians": np.array(other["medians"], np.int64)}) for other in others],
    }


def _flows_and_assignment(record: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of an `Outcome` that say where demand goes under capacities. Only version 3 has them."""
    if record["format_version"] < 3:
        return {}
    demand, site, share = (record["flows"][name] for name in Flows._fields)
    if not len(demand) == len(site) == len(share):
        raise ValueError("its flows differ in length")
    flows = Flows(np.array(demand, np.int64), np.array(site, np.int64), np.array(share, np.float64))
    return {"flows": flows, "assignment": np.array(record["assignment"], np.int64)}


def _read_service(entry: dict[str, Any]) -> Service:
    within = {item["distance"]: item["share"] for item in entry["within"]}
    return Service(entry["mean_distance"], entry["longest_distance"], within)
