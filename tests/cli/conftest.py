import os
import subprocess
import sys

import pytest


@pytest.fixture
def run(tmp_path, pytestconfig):
    """Runs `python -m gpuge` in an empty folder."""

    def run(*arguments, status=0, **variables):
        done = subprocess.run(
            [sys.executable, "-m", "gpuge", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stderr
        return done

    return run
