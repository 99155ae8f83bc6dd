"""Shares one machine among the jobs that a launcher runs side by side."""

import multiprocessing
import os
from typing import Any

from gpuge.evaluation.backends import gpu_count
from gpuge.threads import core_count, limit_threads

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_SWEEPS_VISIBLE = "GPUGE_SWEEP_VISIBLE_DEVICES"
_UNSET = "unset"


def remember_gpus() -> None:
    """In a sweep's own process. Submitit hides every GPU from local jobs, unless it is told a number of them."""
    os.environ[_SWEEPS_VISIBLE] = os.environ.get(_VISIBLE, _UNSET)


def _reveal_gpus() -> None:
    if (visible := os.environ.get(_SWEEPS_VISIBLE)) == _UNSET:
        os.environ.pop(_VISIBLE, None)
    elif visible is not None:
        os.environ[_VISIBLE] = visible


def place_job(hydra: Any, backend: str, device: str | None) -> str | None:
    """Limit this job's threads to its share, and give the device that it should use."""
    launcher = hydra.launcher
    cores = core_count()
    if "Joblib" in launcher._target_:
        jobs = launcher.n_jobs if launcher.n_jobs > 0 else cores + 1 + launcher.n_jobs
        limit_threads(cores // max(jobs, 1))
        # Workers are numbered, and each keeps to one GPU, so a slow job never gets company on its own.
        number = multiprocessing.current_process().name.rpartition("-")[2]
        turn = int(number) if number.isdecimal() else hydra.job.num
    elif "LocalLauncher" in launcher._target_:  # Submitit starts all local jobs at once.
        limit_threads(launcher.cpus_per_task or 1)
        if not launcher.gpus_per_node:
            _reveal_gpus()
        turn = hydra.job.num
    else:
        return device
    gpus = gpu_count(backend) if device is None else 0
    if gpus > 1:
        return str(turn % gpus)
    return device
