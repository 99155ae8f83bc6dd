"""What to ask Slurm for, and where a job under Slurm keeps its files."""

import hashlib
import json
import os
from itertools import count
from pathlib import Path
from typing import Any

from gpuge.search import SEARCHES
from gpuge.search.evolution.batch_search import BatchSearch

_CPU_SEARCHES = {name for name, search in SEARCHES.items() if not issubclass(search, BatchSearch)}


def gres(*, _root_: Any) -> str | None:
    """For conf/hydra/launcher/slurm.yaml: a GPU, unless no job of the sweep could use one."""
    given = dict(_root_.hydra.sweeper.get("params") or {})
    given |= dict(override.lstrip("+").partition("=")[::2] for override in _root_.hydra.overrides.task)

    def values(key: str, otherwise: object) -> set[str]:
        return {value.strip("'\" ") for value in str(given.get(key, otherwise)).split(",")}

    backends = values("backend", _root_.backend)
    devices = values("device", _root_.device)
    if backends <= {"numba", "numpy"} or devices == {"cpu"}:
        return None
    # Each experiment may bring its own search. A GPU that is asked for by name checks a CPU search's answer.
    searches_known = len(values("experiment", "")) == 1 or "search" in given
    unasked = backends <= {"auto", "numba", "numpy"} and devices <= {"None", "null", "cpu"}
    if searches_known and unasked and values("search", _root_.search.name) <= _CPU_SEARCHES:
        return None
    return "gpu:1"


def job_folder(job: str, arguments: list[str]) -> Path:
    """The same after a requeue. A command that has ended in this allocation before gets a new one."""
    task = hashlib.sha256(repr([arguments, os.environ.get("SLURM_PROCID")]).encode()).hexdigest()[:8]
    names = (f"slurm-{job}-{task}" + (f"-{repeat}" if repeat > 1 else "") for repeat in count(1))
    return next(folder for name in names if not _has_ended(folder := Path("outputs", name)))


def _has_ended(folder: Path) -> bool:
    try:
        return not json.loads((folder / "result.json").read_bytes()).get("interrupted")
    except (FileNotFoundError, NotADirectoryError):
        return False
    except ValueError:  # Edited by hand, and so not ours to replace.
        return True
