"""The stored form of a result: result.json and history.csv."""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.errors import InputError, first_line
from gpuge.goals.stored import stored_goal
from gpuge.model.flows import Flows
from gpuge.outcome import Alternative, Baseline, Outcome, Run, Service
from gpuge.storage.files import atomic, require_version

# Version 2 has any goal, and version 3 has flows. A result is written in the first version whose readers get it right.
FORMAT_VERSION = 3

_DERIVED_KEYS = ("objective", "mean_distance", "sites", "gap", "evaluations")
_RESULT_KEYS = (
    *("lower_bound", "optimal", "interrupted", "search", "backend", "backend_reason", "device", "seconds"),
    "provenance",
)
# The files of earlier releases may lack these, and `Outcome`'s defaults stand for them.
_LATER_KEYS = ("searched", "unit", "credit", "failed_checks", "engine", "ignored_settings")
_DISTANCE_KEYS = ("mean_distance", "initial_mean_distance", "longest_distance")
_RUN_KEYS = ("seed", "objective", "mean_distance", "initial_mean_distance", "sites", "evaluations")


def write_record(result: Outcome, folder: Path) -> None:
    """result.json comes last, so where it exists the record is whole."""
    is_median = result.goal.is_total_distance
    with atomic(folder / "history.csv") as file:
        file.write(f"run,generation,seconds,{'best_mean_distance' if is_median else 'best_objective'}\n")
        # Formatting a float is slow, and runs share their times while each repeats its best.
        whole = cache("{:.0f}".format)
        timed = cache("{:.6f}".format)
        exact = cache(repr)
        for number, run in enumerate(result.runs):
            rows = run.history.tolist()
            file.write("".join(f"{number},{whole(at)},{timed(seconds)},{exact(best)}\n" for at, seconds, best in rows))
    record = {
        "format_version": 3 if result.flows else 1 if is_median else 2,
        "goal": result.goal.settings(),
        **{key: getattr(result, key) for key in _DERIVED_KEYS + _RESULT_KEYS + _LATER_KEYS},
        "service": result.service and _service_entry(result.service),
        "baseline": result.baseline and _baseline_entry(result.baseline),
        "alternatives": [vars(other) | {"medians": other.medians.tolist()} for other in result.alternatives],
        "runs": [
            {key: getattr(run, key) for key in _RUN_KEYS} | {"medians": run.medians.tolist()} for run in result.runs
        ],
    }
    text = json.dumps(_without_infinity(record), indent=2, allow_nan=False)
    if result.flows and result.assignment is not None:  # Indenting would give a line to every number.
        flows = {name: array.tolist() for name, array in result.flows._asdict().items()}
        ending = f'"assignment": {json.dumps(result.assignment.tolist())},\n  "flows": {json.dumps(flows)}'
        text = text.removesuffix("\n}") + f",\n  {ending}\n}}"
    with atomic(folder / "result.json") as file:
        file.write(text + "\n")


def _baseline_entry(baseline: Baseline) -> dict[str, Any]:
    entry = vars(baseline) | {"service": _service_entry(baseline.service)}
    return {key: value for key, value in entry.items() if value is not None and key != "flows"}


def _service_entry(service: Service) -> dict[str, Any]:
    return vars(service) | {"within": [{"distance": key, "share": share} for key, share in service.within.items()]}


def _without_infinity(value: Any) -> Any:
    """JSON has none, so a distance with no route is null."""
    if isinstance(value, dict):
        return {
            key: None if key in _DISTANCE_KEYS and own == math.inf else _without_infinity(own)
            for key, own in value.items()
        }
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(map(_without_infinity, value))
    return value


def _with_infinity(entry: dict[str, Any]) -> dict[str, Any]:
    return entry | {key: math.inf for key in _DISTANCE_KEYS if key in entry and entry[key] is None}


def read_record(folder: str | Path) -> Outcome:
    path = Path(folder).expanduser()
    path = path / "result.json" if path.is_dir() else path
    reading = path
    try:
        record = json.loads(path.read_bytes(), object_hook=_with_infinity)
        require_version(record["format_version"], FORMAT_VERSION, path)
        reading = path.with_name("history.csv")
        history = np.loadtxt(reading, delimiter=",", skiprows=1, ndmin=2) if reading.exists() else np.empty((0, 4))
        reading = path
        runs = [_run(entry, history[history[:, 0] == number, 1:]) for number, entry in enumerate(record["runs"])]
        keys = [*_RESULT_KEYS, *(key for key in _LATER_KEYS if key in record)]
        return Outcome(runs=runs, **{key: record[key] for key in keys}, **_answers(record), **_placed(record))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{reading}: {error.strerror}; give the folder of a job that has ended") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{reading}: it is damaged or not gpuge's ({first_line(error)}); run the job again") from None


def _run(entry: dict[str, Any], history: Any) -> Run:
    return Run(medians=np.array(entry["medians"], np.int64), history=history, **{key: entry[key] for key in _RUN_KEYS})


def _answers(record: dict[str, Any]) -> dict[str, Any]:
    """The goal, and what is said of the sites. A file of the first release has none of it, and is a median's."""
    service = record.get("service")
    baseline = record.get("baseline")
    others = record.get("alternatives", [])
    return {
        "goal": stored_goal(record.get("goal", {"name": "median"})),
        "service": service and _service(service),
        "baseline": baseline and Baseline(**baseline | {"service": _service(baseline["service"])}),
        "alternatives": [Alternative(**other | {"medians": np.array(other["medians"], np.int64)}) for other in others],
    }


def _placed(record: dict[str, Any]) -> dict[str, Any]:
    if record["format_version"] < 3:
        return {}
    demand, site, share = (record["flows"][name] for name in Flows._fields)
    if not len(demand) == len(site) == len(share):
        raise ValueError("its flows differ in length")
    flows = Flows(np.array(demand, np.int64), np.array(site, np.int64), np.array(share, np.float64))
    return {"flows": flows, "assignment": np.array(record["assignment"], np.int64)}


def _service(entry: dict[str, Any]) -> Service:
    within = {own["distance"]: own["share"] for own in entry["within"]}
    return Service(entry["mean_distance"], entry["longest_distance"], within)
