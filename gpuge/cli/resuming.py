"""Completes the command line of a job that continues another."""

import os
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from gpuge.cli.slurm import job_folder
from gpuge.errors import InputError
from gpuge.storage.checkpoint import CHECKPOINT_FILE

_FREE_KEYS = (
    *("resume", "time_limit", "gap_limit", "backend", "device", "checkpoint_interval", "hydra"),
    *("report", "workbook", "tiles", "tiles_credit", "baseline", "within", "alternatives"),
)
_OVERRIDES = Path(".hydra", "overrides.yaml")


def stored_overrides(folder: Path) -> list[str]:
    overrides: Any = OmegaConf.to_container(OmegaConf.load(folder / _OVERRIDES))
    return [override for override in overrides if not override.startswith("resume=")]


def completed_arguments(arguments: list[str]) -> list[str]:
    """`resume=DIR` alone takes that job's settings. Under Slurm a job's folder is the same after a requeue."""
    given = dict(argument.partition("=")[::2] for argument in arguments)
    folder = Path(given.get("resume", "").strip("'\"")).expanduser()
    if "resume" in given and all(key.split(".")[0] in _FREE_KEYS for key in given) and (folder / _OVERRIDES).is_file():
        arguments = [old for old in stored_overrides(folder) if old.partition("=")[0] not in given] + arguments
    job = os.environ.get("SLURM_JOB_ID")
    if job and not any(key.startswith(("-", "hydra.run.dir")) for key in given):
        arguments = [*arguments, f"hydra.run.dir={job_folder(job, arguments).as_posix()}"]
    return arguments


def resume_folder(resume: str | None) -> Path | None:
    """A job killed before its first checkpoint has only its settings, and starts again."""
    if resume is None:
        return None
    folder = Path(resume).expanduser().resolve()
    if not (folder / CHECKPOINT_FILE).exists() and not (folder / _OVERRIDES).exists():
        raise InputError(f"resume is {resume}, which has no {CHECKPOINT_FILE}; give the output folder of one job")
    return folder
