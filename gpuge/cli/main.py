"""The entry point of `python -m gpuge` and of the `gpuge` command."""

import gc
import os
import sys

from gpuge.cli.arguments import quoted_arguments
from gpuge.cli.console import guard_output, require_output_written
from gpuge.cli.hydra_versions import register_resolver, run_hydra
from gpuge.cli.job import run_job
from gpuge.cli.limited import keep_within_address_space
from gpuge.cli.messages import error_line, is_launch_error
from gpuge.cli.resuming import completed_arguments
from gpuge.cli.slurm import gres
from gpuge.cli.sweep import Sweep

_INTERRUPTED_STATUS = 130  # A shell's status for a command that Ctrl-C ended: 128 plus SIGINT.


def main() -> None:
    """Run the job or the sweep that `sys.argv` describes, and exit with its status."""
    try:
        _run()
    finally:
        gc.freeze()  # Spares the exit a last search for garbage.


def _run() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Makes Hydra raise errors instead of printing them.
    # For torch on the CPU, whose OpenMP threads would otherwise spin for milliseconds on a busy machine.
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")
    keep_within_address_space()
    guard_output()
    register_resolver("gpuge_gres", gres)
    try:
        try:
            sys.argv[1:] = quoted_arguments(completed_arguments(sys.argv[1:]))
            run_hydra(run_job)
        finally:
            succeeded = True
            if Sweep.current is not None:
                succeeded = Sweep.current.summarise(hurried=sys.exception() is not None)
        require_output_written()
    except Exception as error:
        if not is_launch_error(error):
            raise
        sys.exit(error_line(error, sweeping=Sweep.current is not None))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED_STATUS)
    if not succeeded:
        sys.exit(1)
    sys.exit(0)
