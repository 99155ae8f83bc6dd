"""Shares one machine among the jobs that a launcher runs side by side."""

import multiprocessing
import os
from typing import Any

from gpuge.evaluation.backends import gpu_count
from gpuge.threads import core_count, limit_threads

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_SWEEPS_VISIBLE = "GPUGE_SWEEP_VISIBLE_DEVICES"  # This passes the sweep's value of that variable on to its jobs.
_UNSET = "unset"  # It is passed if the sweep had no such variable. An empty value would hide every GPU.


def remember_gpus() -> None:
    """Note in the environment which GPUs the process that launches a sweep can see.

    Submitit hides every GPU from local jobs, unless it is told a number of them.
    """
    os.environ[_SWEEPS_VISIBLE] = os.environ.get(_VISIBLE, _UNSET)


def _reveal_gpus() -> None:
    """Let this job see the GPUs that `remember_gpus` noted."""
    visible = os.environ.get(_SWEEPS_VISIBLE)
    if visible == _UNSET:
        os.environ.pop(_VISIBLE, None)
    elif visible is not None:
        os.environ[_VISIBLE] = visible


def place_job(hydra: Any, backend: str, device: str | None) -> str | None:
    """Limit this job's threads to its share of the cores, and return the device that it should use.

    `hydra` is Hydra's config of the job. Unless a `device` is given, jobs take the backend's GPUs in rotation. None
    leaves the choice to the backend.
    """
    launcher = hydra.launcher
    cores = core_count()
    if "Joblib" in launcher._target_:
        jobs = launcher.n_jobs
        if jobs <= 0:  # To joblib -1 means all cores, -2 all but one, and so on.
            jobs += cores + 1
        limit_threads(cores // max(jobs, 1))
        # Workers are numbered, and each keeps to one GPU, so no further job joins a slow one on its GPU.
        worker_number = multiprocessing.current_process().name.rpartition("-")[2]
        if worker_number.isdecimal():
            rank = int(worker_number)
        else:
            rank = hydra.job.num
    elif "LocalLauncher" in launcher._target_:  # Submitit starts all local jobs at once.
        limit_threads(launcher.cpus_per_task or 1)
        if not launcher.gpus_per_node:
            _reveal_gpus()
        rank = hydra.job.num
    else:
        return device
    if device is None and (gpus := gpu_count(backend)) > 1:
        return str(rank % gpus)
    return device
