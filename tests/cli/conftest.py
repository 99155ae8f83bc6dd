import os
import subprocess
import sys
from subprocess import PIPE

import pytest

from tests.cli.forked import run_forked

TIMEOUT = 300


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Starts `python -m gpuge` in an empty folder."""
    processes = []

    def start(*arguments, **variables):
        command = [sys.executable, "-m", "gpuge", *map(str, arguments)]
        env = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=env, stdout=PIPE, stderr=PIPE, text=True))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def run(start, tmp_path):
    """Runs a job to its end. Variables that are read on import, and launchers' workers, need a new interpreter."""

    def run(*arguments, status=0, **variables):
        if variables or any("hydra/launcher" in str(argument) for argument in arguments):
            process = start(*arguments, **variables)
            streams = process.communicate(timeout=TIMEOUT)
            done = subprocess.CompletedProcess(process.args, process.returncode, *streams)
        else:
            done = run_forked(list(map(str, arguments)), tmp_path, TIMEOUT)
        assert done.returncode == status, done.stderr
        return done

    return run
