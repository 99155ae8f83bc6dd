"""Slurm's commands are scripts here, and submitit's local jobs stand in for a cluster's."""

import csv
import json
import os
import signal
import time
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from gpuge.cli import placement, signals
from gpuge.storage.checkpoint import read_checkpoint
from tests.tools import need

SMALL = ["problem.n_demand=50", "report=false"]


@pytest.fixture
def submitit():
    need("hydra_plugins.hydra_submitit_launcher")


@pytest.mark.parametrize(
    ("arguments", "takes_gpu"),
    [
        ("p=3,4", False),
        ("search=tabu,memetic", False),
        ("experiment=cge_p20 backend=numba", False),
        ("experiment=cge_p20 p=3,4", True),
        ("search=memetic,cge_large", True),
        ("experiment=cge_p20,ge_p20", True),
        ("experiment=compare", True),
        ("backend=cupy", True),
    ],
)
def test_slurm_is_asked_for_a_gpu_only_if_a_job_can_use_one(submitit, run, write, tmp_path, arguments, takes_gpu):
    write("srun", "#!/bin/sh\n").chmod(0o755)
    write("sbatch", '#!/bin/sh\ncp "$1" asked.sh; echo "invalid partition" >&2; exit 1\n').chmod(0o755)
    done = run("-m", "hydra/launcher=slurm", *arguments.split(), status=1, PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert ("--gres=gpu:1" in (tmp_path / "asked.sh").read_text()) == takes_gpu
    assert "invalid partition" in done.stderr.splitlines()[-1] and "Traceback" not in done.stderr


def test_a_missing_srun_gets_one_line(submitit, run, tmp_path):
    [line] = run("-m", "hydra/launcher=slurm", status=1, PATH=str(tmp_path)).stderr.splitlines()
    assert "srun is not on the PATH" in line


def seconds_searched(folder):
    """Return the search time in the folder's checkpoint, or 0 if there is none yet."""
    if (path := folder / "checkpoint.npz").exists():
        return float(read_checkpoint(path).state["seconds"])
    return 0


def is_job(process):
    with suppress(psutil.NoSuchProcess):
        return "submitit.core._submit" in process.cmdline()
    return False


def test_each_timeout_requeues_and_the_last_leaves_a_result(submitit, start, tmp_path):
    keys = ["search=cge", "search.generations=null", "time_limit=60", "checkpoint_interval=0.01", "bound=false"]
    sweep = start(
        "-m", "hydra/launcher=submitit_local", "hydra.launcher.timeout_min=5", *keys, *SMALL, "hydra.sweep.dir=sweep"
    )
    folder = tmp_path / "sweep/0"
    seconds = []
    while sweep.poll() is None:
        time.sleep(0.01)
        if len(seconds) < 4 and seconds_searched(folder) > max(seconds, default=0):
            [job] = (child for child in psutil.Process(sweep.pid).children(True) if is_job(child))
            job.send_signal(signal.SIGUSR2)  # Submitit requeues a local job three times.
            while is_job(job):
                time.sleep(0.01)
            seconds.append(seconds_searched(folder))
    assert len(seconds) == 4 and seconds == sorted(set(seconds))
    assert "Traceback" not in sweep.communicate(timeout=120)[1] and sweep.returncode == 1
    [row] = csv.DictReader((tmp_path / "sweep/summary.csv").read_text().splitlines())
    result = json.loads((tmp_path / "sweep/0/result.json").read_text())
    assert row["status"] == "interrupted" and result["interrupted"] and len(result["sites"]) == 20


def test_a_command_repeated_in_one_allocation_keeps_its_earlier_results(run, tmp_path):
    for _ in range(3):
        run(*SMALL, SLURM_JOB_ID="7")
    assert len(list(tmp_path.glob("outputs/slurm-7-*/result.json"))) == 3


@pytest.mark.parametrize(
    ("sweep_sees", "gpus_per_node", "job_sees"), [(None, None, None), ("2,3", None, "2,3"), ("2,3", 1, "given")]
)
def test_local_jobs_see_the_sweeps_gpus(monkeypatch, sweep_sees, gpus_per_node, job_sees):
    monkeypatch.setattr(os, "environ", {})
    if sweep_sees:
        os.environ["CUDA_VISIBLE_DEVICES"] = sweep_sees
    monkeypatch.setattr(placement, "limit_threads", lambda _: None)
    placement.remember_gpus()
    os.environ["CUDA_VISIBLE_DEVICES"] = "given"  # By submitit.
    launcher = SimpleNamespace(_target_="LocalLauncher", cpus_per_task=None, gpus_per_node=gpus_per_node)
    placement.place_job(SimpleNamespace(launcher=launcher, job=SimpleNamespace(num=0)), "numba", None)
    assert os.environ.get("CUDA_VISIBLE_DEVICES") == job_sees


def test_ctrl_c_ends_a_sweep_where_psutil_cannot_pass_it_on(monkeypatch):
    def refuse(_):
        raise ValueError("only SIGTERM, CTRL_C_EVENT and CTRL_BREAK_EVENT signals are supported on Windows")

    handlers = {}
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(psutil.Process, "children", lambda _: [SimpleNamespace(send_signal=refuse)])
    signals.relay_signals()
    with pytest.raises(KeyboardInterrupt):
        handlers[signal.SIGINT](signal.SIGINT, None)
