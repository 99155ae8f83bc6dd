"""One job of the command line: read the problem, solve it, write the files and print a summary."""

import sys
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from gpuge.cli.arguments import repeat_command
from gpuge.cli.config import Options, typed, typed_goal
from gpuge.cli.console import guard_output
from gpuge.cli.imports import load_arrow_without_pandas
from gpuge.cli.limited import keep_within_address_space
from gpuge.cli.messages import error_line, is_job_error
from gpuge.cli.placement import place_job
from gpuge.cli.progress import compile_notice, progress_bar
from gpuge.cli.resuming import resume_folder
from gpuge.cli.signals import catching_signals
from gpuge.cli.sweep import ERROR_FILE
from gpuge.errors import InputWarning
from gpuge.problem import Problem
from gpuge.readers import Source, read_source
from gpuge.readers.bnf_file import with_grammar_read
from gpuge.readers.geonames import GeoNames
from gpuge.readers.sources import Matrix, Points
from gpuge.reporting.check import check
from gpuge.reporting.summary import printable, summary
from gpuge.reporting.tables import require_inputs_safe
from gpuge.reporting.wording import followed
from gpuge.result import Result
from gpuge.search import Search, make_search
from gpuge.search.backend_choice import open_backend
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.solver import solve
from gpuge.storage.checkpoint import Checkpoint
from gpuge.storage.files import atomic, require_writable
from gpuge.storage.provenance import environment, job_settings, was_held_dense
from gpuge.storage.record import write_record

_MOST_WORKBOOK_ROWS = 250_000  # A larger workbook takes over ten seconds, and is written only on request.


def run_job(config: DictConfig) -> None:
    """Run the job that a config describes.

    A single job that fails ends the process. In a sweep a failure is noted in the job's folder, and the others go on.
    """
    # `main` has called these two, but not in a launcher's worker processes.
    keep_within_address_space()
    guard_output()
    warnings.simplefilter("ignore", InputWarning)  # The summary has them.
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    sweeping = hydra.mode == RunMode.MULTIRUN
    (folder / ERROR_FILE).unlink(missing_ok=True)
    try:
        with compile_notice():
            _run(config, folder)
        return
    except Exception as error:
        message = _failure_text(error, sweeping)
    if not sweeping:
        sys.exit(message)
    with atomic(folder / ERROR_FILE) as file:  # First, so that a full disk is reported once and not by every job.
        file.write(message.strip().splitlines()[-1] + "\n")
    print(message, file=sys.stderr)


def _failure_text(error: Exception, sweeping: bool) -> str:
    """Return one line for an error that the user can fix, and the traceback for any other."""
    if is_job_error(error):
        return error_line(error, sweeping)
    return "".join(traceback.format_exception(error))


def _run(config: DictConfig, folder: Path) -> None:
    """Read, solve and write into `folder`. With `check=true`, only read, and print what was read."""
    options, source, search, constraints = typed(config)
    search = _until_the_budget_is_spent(search, options)
    goal = typed_goal(config)
    if isinstance(source, Points | Matrix):
        load_arrow_without_pandas()
    if options.check:
        problem = read_source(source, options.p, solving=False, goal=goal)
        # Constraints are checked against p, so they are left out if the goal needs one and none is given.
        if options.p is not None or not problem.p:
            problem = problem.under(constraints)
        _print(check(problem))
        return

    # Read.
    require_writable(folder)
    assigned_device = place_job(HydraConfig.get(), _backend_to_place(search, options), options.device)
    with ThreadPoolExecutor(1) as background:  # A GPU takes seconds to open, as a large file does to read.
        backend = background.submit(open_backend, search, options.backend, options.device, assigned_device)
        problem = read_source(source, options.p, goal=goal).under(constraints)
        search = with_grammar_read(search)
        settings = job_settings(problem, search, options.seed, options.runs)
    require_inputs_safe(problem, folder)

    # Solve.
    resume = resume_folder(options.resume)
    checkpoints = Checkpoint(folder, settings, options.checkpoint_interval, resume, partial(was_held_dense, problem))
    with catching_signals() as interrupt, progress_bar(search.name, followed(problem), options.time_limit) as bar:
        result = solve(
            problem,
            search=search,
            baseline=options.baseline,
            within=options.within,
            alternatives=options.alternatives,
            time_limit=options.time_limit,
            gap_limit=options.gap_limit,
            max_evaluations=options.max_evaluations,
            seed=options.seed,
            runs=options.runs,
            backend=backend.result(),
            bound=options.bound,
            progress=bar.show,
            on_gap=bar.note_gap,
            interrupt=interrupt,
            checkpoints=checkpoints,
        )
        # This is written while signals are still caught, so the solution is kept whatever becomes of the other files.
        write_record(replace(result, provenance={"settings": settings, **environment()}), folder)

    # Report.
    rows = _summary_rows(problem, result, options, checkpoints, interrupt.is_set())
    if not interrupt.is_set():
        rows += _write_reports(result, source, options, folder)
    _print([*rows, ("files", str(folder))])
    if interrupt.is_set():
        interrupt.end_job()


def _until_the_budget_is_spent(search: Search, options: Options) -> Search:
    """Return the search without its default number of generations, if `max_evaluations` is to end it instead."""
    is_given = any(key.lstrip("+").startswith("search.generations=") for key in HydraConfig.get().overrides.task)
    has_default = isinstance(search, BatchSearch) and search.generations == type(search).generations
    if options.max_evaluations is None or is_given or not has_default:
        return search
    return make_search(search, generations=None)


def _backend_to_place(search: Search, options: Options) -> str:
    """Return the backend whose GPUs `place_job` should share out, which is one with none if the job needs no GPU.

    Under `backend=auto` only a batch search uses a GPU.
    """
    if options.backend == "auto" and not isinstance(search, BatchSearch):
        return "numba"
    return options.backend


def _summary_rows(
    problem: Problem, result: Result, options: Options, checkpoints: Checkpoint, interrupted: bool
) -> list[tuple[str, str]]:
    """Return the label and the text of each row of the summary. An interrupted job does not wait for the allocation."""
    allocation = None
    if not interrupted:
        allocation = result.allocation
    rows = summary(problem, result, allocation)
    if checkpoints.restored:
        rows.insert(1, ("resumed", f"after {checkpoints.restored['seconds']:.1f} s"))
    if options.p is not None and not problem.p:
        rows.append(("warning", f"p={options.p} was not used, as goal={problem.goal.name} finds the number of sites"))
    if len(result.alternatives) < options.alternatives and not result.interrupted:
        found = f"{len(result.alternatives)} of the {options.alternatives} alternatives were found"
        rows.append(("options", f"only {found}; each must obey the rules and differ in a fifth of its sites"))
    if checkpoints.failure:
        rows.append(("warning", f"the last checkpoint was not saved: {checkpoints.failure}"))
    return rows


def _print(rows: list[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"{label:<10} {printable(text)}")


def _write_reports(result: Result, source: Source, options: Options, folder: Path) -> list[tuple[str, str]]:
    """Write the files that follow result.json and history.csv, and return further rows for the summary."""
    rows = []
    workbook = options.workbook
    if workbook is None and isinstance(source, Points | Matrix | GeoNames):
        workbook = result.allocation.problem.n_demand <= _MOST_WORKBOOK_ROWS
        if not workbook:
            rows.append(("workbook", "not written for so many points; workbook=true writes it"))
    overrides: Any = OmegaConf.to_container(HydraConfig.get().overrides.task)
    result.save(
        folder,
        record=False,
        workbook=bool(workbook),
        report=options.report,
        command=repeat_command(overrides),
        tiles=options.tiles,
        tiles_credit=options.tiles_credit,
    )
    if options.restart_target is not None:
        from gpuge.reporting.restarts import study_restarts

        rows.append(("restarts", study_restarts(result, options.restart_target, folder, options.report)))
    return rows
