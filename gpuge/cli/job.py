"""One job: read, solve, write."""

import sys
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from gpuge.cli.arguments import repeat_command
from gpuge.cli.config import typed
from gpuge.cli.messages import error_line
from gpuge.cli.progress import compile_notice, progress_bar
from gpuge.cli.sweep import ERROR_FILE
from gpuge.errors import GpugeError
from gpuge.readers import read_source
from gpuge.readers.uniform import Uniform
from gpuge.reporting.files import atomic
from gpuge.reporting.record import write_record
from gpuge.reporting.summary import printable, summary
from gpuge.reporting.tables import Allocation, write_tables
from gpuge.solver import solve


def run_job(config: DictConfig) -> None:
    """In a sweep a failure is noted in the job's folder, and the other jobs go on."""
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    (folder / ERROR_FILE).unlink(missing_ok=True)
    try:
        with compile_notice():
            _run(config, folder)
        return
    except (GpugeError, MemoryError) as error:
        message = error_line(error)
    except Exception:  # A fault of ours, so its traceback is wanted.
        message = traceback.format_exc()
    if hydra.mode != RunMode.MULTIRUN:
        sys.exit(message)
    print(message, file=sys.stderr)
    with atomic(folder / ERROR_FILE) as file:
        file.write(message.strip().splitlines()[-1] + "\n")


@cache
def _load_code(search: str) -> None:
    """Solve a toy, so that the second spent loading compiled code does not come out of a time limit."""
    solve(Uniform(60, 20).read(4), search=search, generations=2, device="cpu")


def _run(config: DictConfig, folder: Path) -> None:
    options, source, search, constraints = typed(config)
    problem = read_source(source, options.p).under(constraints)
    _load_code(search.name)
    with progress_bar(search.name, problem.total_weight, options.time_limit) as progress:
        result = solve(
            problem,
            search=search,
            time_limit=options.time_limit,
            seed=options.seed,
            runs=options.runs,
            backend=options.backend,
            device=options.device,
            bound=options.bound,
            progress=progress,
        )
    write_record(result, folder)
    allocation = Allocation.of(problem, result.medians)
    write_tables(allocation, folder)
    if options.report:
        from gpuge.reporting.page import write_page

        overrides: Any = OmegaConf.to_container(HydraConfig.get().overrides.task)
        write_page(allocation, result, repeat_command(overrides), folder)
    for label, text in [*summary(problem, result), ("files", str(folder))]:
        print(f"{label:<10} {printable(text)}")
