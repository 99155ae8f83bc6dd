"""What to ask Slurm for, and where a job under Slurm keeps its files."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from gpuge.search import SEARCHES
from gpuge.search.evolution.batch_search import BatchSearch

_CPU_SEARCHES = {name for name, search in SEARCHES.items() if not issubclass(search, BatchSearch)}


def gres(*, _root_: Any) -> str | None:
    """Return Slurm's generic resources for each job: a GPU, unless no job of the sweep could use one.

    This is the resolver of conf/hydra/launcher/slurm.yaml, and OmegaConf passes it the whole config as `_root_`.
    """
    given = dict(_root_.hydra.sweeper.get("params") or {})
    for override in _root_.hydra.overrides.task:
        key, _, value = override.lstrip("+").partition("=")
        given[key] = value

    def values(key: str, otherwise: object) -> set[str]:
        """Return the values that a key takes in the sweep."""
        return {value.strip("'\" ") for value in str(given.get(key, otherwise)).split(",")}

    backends = values("backend", _root_.backend)
    devices = values("device", _root_.device)
    if backends <= {"numba", "numpy"} or devices == {"cpu"}:
        return None
    # Each experiment may bring a different search, so the searches of a sweep over experiments are not known here.
    # A CPU search needs a GPU too if one is asked for by name, as its solution is then checked there.
    searches_known = len(values("experiment", "")) == 1 or "search" in given
    no_gpu_named = backends <= {"auto", "numba", "numpy"} and devices <= {"None", "null", "cpu"}
    if searches_known and no_gpu_named and values("search", _root_.search.name) <= _CPU_SEARCHES:
        return None
    return "gpu:1"


def job_folder(job_id: str, arguments: list[str]) -> Path:
    """Return an output folder for this command in this Slurm job, which is the same after a requeue.

    A command that has ended in this allocation before gets a new one.
    """
    task = hashlib.sha256(repr([arguments, os.environ.get("SLURM_PROCID")]).encode()).hexdigest()[:8]
    name = f"slurm-{job_id}-{task}"
    folder = Path("outputs", name)
    repeat = 1
    while _has_ended(folder):
        repeat += 1
        folder = Path("outputs", f"{name}-{repeat}")
    return folder


def _has_ended(folder: Path) -> bool:
    """Return whether the folder holds the result of a job that was not interrupted."""
    try:
        return not json.loads((folder / "result.json").read_bytes()).get("interrupted")
    except (FileNotFoundError, NotADirectoryError):
        return False
    except ValueError:  # Edited by hand, and so not ours to replace.
        return True
