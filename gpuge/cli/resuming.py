"""Completes the command line of a job that continues another."""

import os
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from gpuge.cli.slurm import job_folder
from gpuge.errors import InputError
from gpuge.storage.checkpoint import CHECKPOINT_FILE

# The keys that may be given beside `resume` while the rest are taken from the earlier job.
_FREE_KEYS = (
    *("resume", "time_limit", "gap_limit", "backend", "device", "checkpoint_interval", "hydra"),
    *("report", "workbook", "tiles", "tiles_credit", "baseline", "within", "alternatives"),
)
_OVERRIDES = Path(".hydra", "overrides.yaml")


def stored_overrides(folder: Path) -> list[str]:
    """Return the overrides with which the job in this folder was started, apart from `resume`."""
    overrides: Any = OmegaConf.to_container(OmegaConf.load(folder / _OVERRIDES))
    return [override for override in overrides if not override.startswith("resume=")]


def completed_arguments(arguments: list[str]) -> list[str]:
    """Return the command line's arguments with those that they imply.

    `resume=DIR`, alone or with `_FREE_KEYS`, takes that job's settings. Under Slurm a single job gets a folder that is
    the same after a requeue.
    """
    given = {}
    for argument in arguments:
        key, _, value = argument.partition("=")
        given[key] = value
    folder = Path(given.get("resume", "").strip("'\"")).expanduser()
    only_resumes = "resume" in given and all(key.split(".")[0] in _FREE_KEYS for key in given)
    if only_resumes and (folder / _OVERRIDES).is_file():
        inherited = [override for override in stored_overrides(folder) if override.partition("=")[0] not in given]
        arguments = inherited + arguments
    job_id = os.environ.get("SLURM_JOB_ID")
    if job_id and not any(key.startswith(("-", "hydra.run.dir")) for key in given):
        arguments = [*arguments, f"hydra.run.dir={job_folder(job_id, arguments).as_posix()}"]
    return arguments


def resume_folder(resume: str | None) -> Path | None:
    """Return the folder that the key `resume` names, which has to be a job's.

    A job that was killed before its first checkpoint has only its settings there, and starts again.
    """
    if resume is None:
        return None
    folder = Path(resume).expanduser().resolve()
    if not (folder / CHECKPOINT_FILE).exists() and not (folder / _OVERRIDES).exists():
        raise InputError(f"resume is {resume}, which has no {CHECKPOINT_FILE}; give the output folder of one job")
    return folder
