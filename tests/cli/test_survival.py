"""Jobs in real processes are stopped by real signals, and resume from their checkpoints."""

import json
import signal
import time

import numpy as np
import pytest

import gpuge
from gpuge.storage.checkpoint import read_checkpoint

JOB = ["search.generations=3000", "runs=6", "problem.n_demand=400", "report=false", "checkpoint_interval=0.01"]
ENDLESS = ["problem=scattered", "p=100", "search.generations=null", "time_limit=200", "checkpoint_interval=0.01"]


def wait_for(path, process, generation=0):
    """Wait until the running job's checkpoint has reached this generation."""
    while not path.exists() or len(read_checkpoint(path).state["history"]) <= generation:
        assert process.is_running(), process.wait().stderr
        time.sleep(0.01)


def result_without_times(folder):
    """Return the parts of a stored result that have to repeat to the bit."""
    result = gpuge.load_result(folder)
    runs = [(run.sites, run.objective, run.evaluations, run.history[:, ::2].tolist()) for run in result.runs]
    return runs, result.lower_bound, result.interrupted


@pytest.mark.parametrize(("seed", "search"), [(0, ["search=cge"]), (1, ["search=ge", "search.restart_every=400"])])
def test_two_kills_and_resumes_change_no_bit(run, fork, tmp_path, seed, search):
    run(*search, *JOB, "hydra.run.dir=whole")
    arguments = [*search, *JOB]
    for number, generation in enumerate(sorted(np.random.default_rng(seed).integers(1, 700, 2))):
        process = fork(*arguments, f"hydra.run.dir=part{number}")
        wait_for(tmp_path / f"part{number}/checkpoint.npz", process, generation)
        process.send_signal(signal.SIGKILL)
        assert process.wait().returncode == -signal.SIGKILL and not (tmp_path / f"part{number}/result.json").exists()
        arguments = [f"resume=part{number}"]
    assert "resumed" in run(*arguments, "hydra.run.dir=rest").stdout
    assert result_without_times(tmp_path / "rest") == result_without_times(tmp_path / "whole")


@pytest.mark.parametrize(
    ("search", "number"), [("cge", signal.SIGINT), ("tabu", signal.SIGTERM), ("ga", signal.SIGTERM)]
)
def test_a_signal_saves_the_best_so_far(run, fork, tmp_path, search, number):
    process = fork(f"search={search}", *ENDLESS, "bound=false", "hydra.run.dir=job")
    wait_for(tmp_path / "job/checkpoint.npz", process)
    process.send_signal(number)
    done = process.wait()
    assert done.stderr == "" and done.returncode == 128 + number
    stopped = gpuge.load_result(tmp_path / "job")
    assert stopped.interrupted and len(set(stopped.sites)) == 100
    run("resume=job", f"time_limit={stopped.seconds + 1:.2f}", "report=false", "hydra.run.dir=rest")
    resumed = gpuge.load_result(tmp_path / "rest")
    assert not resumed.interrupted and resumed.objective <= stopped.objective and resumed.seconds > stopped.seconds


def test_a_job_that_met_its_gap_limit_resumes_with_a_lower_one(run, tmp_path):
    run("problem=scattered", "p=100", "gap_limit=0.05", "report=false", "hydra.run.dir=job")
    run("resume=job", "gap_limit=0.001", "hydra.run.dir=rest")
    assert gpuge.load_result(tmp_path / "rest").gap <= 0.001 < gpuge.load_result(tmp_path / "job").gap


def test_a_requeued_slurm_job_resumes_by_itself(run, fork, tmp_path):
    process = fork("search=cge", *JOB, SLURM_JOB_ID="7")
    while not (found := list(tmp_path.glob("outputs/slurm-7-*/checkpoint.npz"))):
        assert process.is_running()
        time.sleep(0.01)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert "resumed" in run("search=cge", *JOB, SLURM_JOB_ID="7").stdout
    assert json.loads(found[0].with_name("result.json").read_text())["evaluations"] == 6 * (100 + 3000 * 98)


def test_an_unwritable_folder_is_reported_before_the_search(run, write):
    write("file", "")
    [line] = run(*ENDLESS, "search=cge", "hydra.run.dir=file/job", status=1).stderr.splitlines()
    assert "cannot write" in line and "file/job" in line


def test_jobs_started_together_have_separate_folders(fork, tmp_path):
    for process in [fork("report=false", "problem.n_demand=50") for _ in range(2)]:
        assert process.wait().returncode == 0
    assert len(list(tmp_path.glob("outputs/*/*/result.json"))) == 2
