"""Runs the command line in a process of its own, forked from one that has done the imports: half of a short job.

The tests of the manual and of start-up, and those that call `start`, use a new interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from gpuge.cli.main import main

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["pytest", "gpuge.cli.main", "gpuge.reporting.page.job", "numba", "xlsxwriter"])


def run_forked(arguments, folder, timeout):
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, name) for name in ("stdout", "stderr")]
        process = _SERVER.Process(target=_job, args=(arguments, folder, dict(os.environ), streams))
        process.start()
        try:
            process.join(timeout)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text("utf-8") for path in streams))


def _job(arguments, folder, variables, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv[:] = ["gpuge", *arguments]
    main()
