"""One job: read, solve, write."""

import sys
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from gpuge.cli.config import typed
from gpuge.cli.messages import error_line
from gpuge.cli.progress import progress_bar
from gpuge.errors import GpugeError
from gpuge.reporting.files import atomic
from gpuge.reporting.record import write_record
from gpuge.reporting.summary import summary
from gpuge.solver import solve


def run_job(config: DictConfig) -> None:
    try:
        _run(config, Path(HydraConfig.get().runtime.output_dir))
    except (GpugeError, MemoryError) as error:
        sys.exit(error_line(error))


def _run(config: DictConfig, folder: Path) -> None:
    options, reader, search = typed(config)
    problem = reader.read(options.p)
    with progress_bar(search.name, problem.total_weight) as progress:
        result = solve(
            problem,
            search=search,
            time_limit=options.time_limit,
            seed=options.seed,
            runs=options.runs,
            backend=options.backend,
            device=options.device,
            progress=progress,
        )
    write_record(result, folder)
    if options.report:
        from gpuge.reporting.convergence import convergence_figure

        with atomic(folder / "convergence.png", "wb") as file:
            convergence_figure(result).savefig(file, format="png", dpi=150)
    for label, text in [*summary(problem, result), ("files", str(folder))]:
        print(f"{label:<10} {text}")
