"""`solve`: a problem and settings to a result."""

import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gpuge.constraints import Constraints
from gpuge.constraints.site_lists import Site
from gpuge.errors import InputWarning
from gpuge.evaluation.backends import Backend, Device
from gpuge.goals import Goal
from gpuge.outcome.service import ServiceMetrics
from gpuge.outcome.verification import verified
from gpuge.problem import Problem
from gpuge.problem.outliers import outliers_that_hide_the_gap
from gpuge.readers.bnf_file import with_grammar_read
from gpuge.result import Result
from gpuge.search import Generation, Runnable, Search, make_search
from gpuge.search.backend_choice import open_backend
from gpuge.search.compile_ahead import compiling_ahead
from gpuge.search.core.context import Checkpoints, Context, Progress, quiet
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.stopping import GapLimit
from gpuge.search.dispatch import solve_by_default
from gpuge.search.post.final_costing import make_outcome
from gpuge.search.road_tables import with_costs_at_hand
from gpuge.search.stages import run_stages
from gpuge.search.validation import checked_controls, checked_engine, ignored_settings, require_a_gap, require_arguments


def solve(
    problem: Problem,
    *,
    search: str | Search | Runnable = "memetic",
    goal: Goal | None = None,
    constraints: Constraints | None = None,
    baseline: Sequence[Site] | None = None,
    within: Sequence[float] | float | None = None,
    alternatives: int = 0,
    time_limit: float | None = None,
    gap_limit: float | None = None,
    max_evaluations: int | None = None,
    initial: ArrayLike | None = None,
    seed: int = 0,
    runs: int = 1,
    backend: str | Backend = "auto",
    device: Device = None,
    bound: bool = True,
    progress: Progress | None = None,
    on_gap: Callable[[float], None] | None = None,
    on_generation: Callable[[Generation], None] | None = None,
    interrupt: threading.Event | None = None,
    checkpoints: Checkpoints | None = None,
    **settings: Any,
) -> Result:
    """Choose the problem's p sites. Run k uses `seed + k`. Further keywords are settings of the search.

    `goal` replaces the problem's own, which is the median unless it was built with another. `baseline` lists today's
    sites, to compare the result with, and `within` the distances at which to give the share of demand that is no
    further. `alternatives` is the most other good solutions to return. `constraints` are added to the problem's own.

    `time_limit` is in wall seconds, for search and bound together. `gap_limit` stops them once the proven gap is at
    most that fraction. `bound=False` skips the lower bound, except in the memetic search, which is guided by it.

    Three arguments are for the searches on the batched evaluator. No run evaluates more than `max_evaluations`
    individuals, each first population holds the medians initial[individuals, p], and `on_generation` is shown every
    run's population after each generation.

    `progress` is called after each generation with the share of the search that is done, or None if that is unknown,
    and the best objective. `on_gap` is told the gap before each such call, once there is one. Setting `interrupt`, from
    any thread, ends the search with its best answer so far. `checkpoints` saves the search's state, and may hold one
    to resume from.
    """
    # Validate.
    if max_evaluations is not None and isinstance(search, str):  # A budget replaces the default generations.
        settings.setdefault("generations", None)
    search = with_grammar_read(make_search(search, **settings))
    require_arguments(problem, seed, runs, time_limit, alternatives)
    require_a_gap(gap_limit, search, bound)

    with Deadline(time_limit, interrupt, _seconds_spent(checkpoints)) as deadline:
        # Formulate, and choose the engine.
        problem = problem.under(constraints, goal)
        engine = checked_engine(search, problem, alternatives, gap_limit)
        controls = checked_controls(engine, problem.model, max_evaluations, initial, on_generation, alternatives)
        if not isinstance(backend, Backend):
            with deadline.stopped():
                backend = open_backend(engine if engine.uses_evaluator else search, backend, device)
        backend = backend.suited_to(problem.model)
        problem = problem.under(None, problem.goal.with_array_library(backend.arrays))
        problem, model = with_costs_at_hand(problem, engine, baseline, deadline)
        context = Context(
            model=model,
            seeds=range(seed, seed + runs),
            deadline=deadline,
            backend=backend,
            solve_subproblem=solve_by_default,
            progress=progress or quiet,
            checkpoints=checkpoints,
            gap_limit=GapLimit(gap_limit, on_gap),
            controls=controls,
        )

        # Run and post-process.
        with compiling_ahead(search, context, bound):
            metrics = ServiceMetrics(problem, baseline, within)
            found = run_stages(engine, context, metrics.baseline_sites, alternatives, bound)
            outcome = make_outcome(problem, search, engine, context, found, metrics)

    # Verify.
    outcome = verified(problem, replace(outcome, ignored_settings=ignored_settings(search, engine)))
    outlier_warning = outliers_that_hide_the_gap(problem, outcome.medians, outcome.objective)
    for warning in outcome.settings_warning, outlier_warning:
        if warning:
            warnings.warn(warning, InputWarning, stacklevel=2)
    return Result(**vars(outcome), problem=problem)


def _seconds_spent(checkpoints: Checkpoints | None) -> float:
    """Return the time that a resumed job took before, which counts toward its limit."""
    if checkpoints is None or checkpoints.restored is None:
        return 0.0
    return float(checkpoints.restored["seconds"])
