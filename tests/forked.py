"""Runs the command line in a process of its own, forked from one that has done the imports: most of a short job.

The tests of start-up, and those that need pipes or a launcher, use a new interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from gpuge.cli.main import main

TIMEOUT = 300

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [
        *("pytest", "filelock", "matplotlib.figure", "matplotlib.backends.backend_agg", "psutil", "pyarrow.csv"),
        *("scipy.sparse.csgraph", "scipy.spatial", "hydra._internal.hydra", "gpuge.cli.main"),
        *("gpuge.compiled.dispatcher", "gpuge.reporting.page.job_page", "gpuge.reporting.workbook"),
    ]
)


class ForkedJob:
    """A job that has started, in `folder`."""

    def __init__(self, arguments, folder, **variables):
        self.arguments = list(map(str, arguments))
        self._scratch = tempfile.TemporaryDirectory()
        self._streams = [Path(self._scratch.name, name) for name in ("stdout", "stderr")]
        variables = dict(os.environ, **variables)
        self._process = _SERVER.Process(target=_job, args=(self.arguments, folder, variables, self._streams))
        self._process.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.join()
        self._scratch.cleanup()

    def is_running(self):
        return self._process.is_alive()

    def send_signal(self, number):
        os.kill(self._process.pid, number)

    def wait(self):
        self._process.join(TIMEOUT)
        texts = (path.read_text("utf-8") for path in self._streams)
        return subprocess.CompletedProcess(self.arguments, self._process.exitcode, *texts)


def run_job(arguments, folder, **variables):
    """To its end. Numba reads its variables on import, and a launcher stops its workers as the interpreter exits."""
    arguments = list(map(str, arguments))
    if any(name.startswith("NUMBA") for name in variables) or "hydra/launcher" in " ".join(arguments):
        variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])} | variables
        command = [sys.executable, "-m", "gpuge", *arguments]
        return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=TIMEOUT)
    with ForkedJob(arguments, folder, **variables) as job:
        return job.wait()


def call_apart(function, *arguments):
    """In a process that has loaded no kernel."""
    with ProcessPoolExecutor(1, _SERVER) as pool:
        return pool.submit(function, *arguments).result(TIMEOUT)


def _job(arguments, folder, variables, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv[:] = ["gpuge", *arguments]
    main()
