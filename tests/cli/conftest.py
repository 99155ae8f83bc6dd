import os
import subprocess
import sys
from subprocess import PIPE

import pytest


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
def run(start):
    def run(*arguments, status=0, **variables):
        process = start(*arguments, **variables)
        stdout, stderr = process.communicate(timeout=300)
        assert process.returncode == status, stderr
        return subprocess.CompletedProcess(process.args, status, stdout, stderr)

    return run
