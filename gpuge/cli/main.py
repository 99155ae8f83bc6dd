"""`python -m gpuge`."""

import io
import os
import sys

import hydra
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from gpuge.cli.arguments import quoted_arguments
from gpuge.cli.job import run_job
from gpuge.cli.messages import error_line
from gpuge.cli.resuming import completed_arguments
from gpuge.cli.sweep import Sweep
from gpuge.errors import GpugeError
from gpuge.resources import resource_folder


def main() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Makes Hydra raise errors instead of printing them.
    # By default OpenMP's threads spin for milliseconds, which makes a job four times slower on a busy machine.
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that the terminal cannot show.
    try:
        try:
            sys.argv[1:] = quoted_arguments(completed_arguments(sys.argv[1:]))
            hydra.main(str(resource_folder("conf")), "config", version_base="1.3")(run_job)()
        finally:
            ended_well = Sweep.current is None or Sweep.current.summarise(hurried=sys.exception() is not None)
    except (GpugeError, OSError, HydraException, OmegaConfBaseException) as error:
        sys.exit(error_line(error))
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(0 if ended_well else 1)
