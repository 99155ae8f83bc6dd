import os
import subprocess
import sys
from contextlib import ExitStack
from subprocess import PIPE

import pytest

from tests.forked import ForkedJob, run_job


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Starts `python -m gpuge` in an empty folder, with pipes."""
    processes = []

    def start(*arguments, **variables):
        command = [sys.executable, "-m", "gpuge", *map(str, arguments)]
        env = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        process = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=PIPE, stderr=PIPE, text=True)
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def fork(tmp_path):
    """Starts a job sooner than `start` does."""
    with ExitStack() as jobs:
        yield lambda *arguments, **variables: jobs.enter_context(ForkedJob(arguments, tmp_path, **variables))


@pytest.fixture
def run(tmp_path):
    """Runs a job to its end in an empty folder, and checks its exit status."""

    def run(*arguments, status=0, **variables):
        done = run_job(arguments, tmp_path, **variables)
        assert done.returncode == status, done.stderr
        return done

    return run
