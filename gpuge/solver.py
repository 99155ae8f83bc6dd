"""`solve`: a problem and settings to a result."""

import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

from gpuge.arrays import Ints
from gpuge.compiled import load_numba
from gpuge.compiled.helpers import compile_helpers
from gpuge.compiled.kernel import INTERPRETER_SECONDS
from gpuge.constraints.stated import Site
from gpuge.costs.points import MatrixCosts
from gpuge.costs.routed import RoadCosts
from gpuge.errors import InputWarning
from gpuge.evaluation.backends import Backend, Device
from gpuge.evaluation.table import MAX_TREE_SITES
from gpuge.goals.goal import Goal, Median
from gpuge.outcome.service import ServiceMetrics
from gpuge.outcome.verification import verified
from gpuge.problem import Constraints, Problem
from gpuge.problem.outliers import outliers_that_hide_the_gap
from gpuge.readers.bnf_file import with_grammar_read
from gpuge.result import Result
from gpuge.search import Memetic, Search, make_search
from gpuge.search.backend_choice import open_backend
from gpuge.search.core.context import Checkpoints, Context, Progress, quiet
from gpuge.search.core.stopping import Deadline, Gaps
from gpuge.search.dispatch import pursue
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.post.final_costing import make_outcome
from gpuge.search.refusals import (
    require_a_gap,
    require_arguments,
    require_capacities_honoured,
    require_goal_honoured,
    require_rules_honoured,
)
from gpuge.threads import thread_count

_ALTERNATIVES_SHARE = 0.5  # Of the time.


def solve(
    problem: Problem,
    *,
    search: str | Search = "memetic",
    goal: Goal | None = None,
    constraints: Constraints | None = None,
    baseline: Sequence[Site] | None = None,
    within: Sequence[float] | float | None = None,
    alternatives: int = 0,
    time_limit: float | None = None,
    gap_limit: float | None = None,
    seed: int = 0,
    runs: int = 1,
    backend: str | Backend = "auto",
    device: Device = None,
    bound: bool = True,
    progress: Progress | None = None,
    on_gap: Callable[[float], None] | None = None,
    interrupt: threading.Event | None = None,
    checkpoints: Checkpoints | None = None,
    **settings: Any,
) -> Result:
    """Choose the problem's p sites. Run k uses `seed + k`. Further keywords are settings of the search.

    `goal` replaces the problem's own, which is the median unless it was built with another. `baseline` lists today's
    sites, and `within` the distances at which to give the share of demand. `alternatives` asks for other good answers.

    `time_limit` is in wall seconds, for search and bound together. `gap_limit` stops them once the proven gap is at
    most that fraction. `bound=False` skips the lower bound, except in the memetic search, which is guided by it.
    `on_gap` is told the gap before each call of `progress`, once there is one. Setting `interrupt`, from any thread,
    ends the search with its best answer so far.
    """
    method = with_grammar_read(make_search(search, **settings))
    require_arguments(problem, seed, runs, time_limit)
    require_a_gap(gap_limit, bound or isinstance(method, Memetic))
    opened = backend if isinstance(backend, Backend) else open_backend(method, backend, device)
    spent = float(checkpoints.restored["seconds"]) if checkpoints and checkpoints.restored else 0
    with Deadline(time_limit, interrupt, spent) as deadline:
        problem = searched = problem.under(constraints, goal)
        require_goal_honoured(method, problem, alternatives)
        require_capacities_honoured(method, problem, alternatives)
        require_rules_honoured(method, problem)
        if isinstance(problem.costs, RoadCosts):
            from gpuge.search.road_tables import with_table

            # Today's sites are fitted with their load whatever the distance.
            fits_baseline = problem.capacities and (baseline is not None or problem.constraints.open)
            with deadline.stopped():  # Routing is part of reading, as it is for a small problem.
                searched = with_table(problem, needs_all=isinstance(method, BatchSearch) or bool(fits_baseline))
            problem = searched if isinstance(searched.costs, MatrixCosts) else problem
        with _code_for(method, problem, opened, deadline, bound):
            metrics, gaps = ServiceMetrics(problem, baseline, within), Gaps(gap_limit, on_gap)
            seeds = range(seed, seed + runs)
            context = Context(searched, seeds, deadline, progress or quiet, opened, None, checkpoints, gaps)
            if isinstance(problem.costs, RoadCosts):
                from gpuge.search.road_tables import deep_enough

                context = deep_enough(context, problem, partial(pursue, Memetic(generations=1), bound=False))
            if problem.capacities and len(metrics.sites):
                from gpuge.search.post.baseline import with_baseline

                results, metrics.flows = with_baseline(method, context, metrics.sites, partial(pursue, bound=bound))
            else:
                with deadline.part(1 - _ALTERNATIVES_SHARE if alternatives else 1) as own:
                    results = pursue(method, replace(context, deadline=own), bound)
            others: list[Ints] = []
            if alternatives:
                from gpuge.search.post.alternatives import with_alternatives

                results, others = with_alternatives(method, context, results, alternatives)
            outcome = make_outcome(method, replace(context, problem=problem), results, others, metrics)
    result = Result(**vars(verified(problem, outcome)), problem=problem)
    is_plain = isinstance(problem.goal, Median) and not problem.capacities
    if is_plain and (drowned := outliers_that_hide_the_gap(problem, result.medians, result.objective)):
        warnings.warn(drowned, InputWarning, stacklevel=2)
    return result


def _code_for(
    method: Search, problem: Problem, backend: Backend, deadline: Deadline, bound: bool
) -> AbstractContextManager[None]:
    """If the job turns out to need compiling, the other cores share the work."""
    if deadline.limit < 2 * INTERPRETER_SECONDS:  # The interpreter could use up most of so short a time.
        load_numba()
    traits = {
        "rules": problem.rules.active,
        "bound": bound,
        "numba": (backend.rival or backend).name == "numba",
        "tree": problem.n_sites <= MAX_TREE_SITES and (backend.rival or backend).name in ("numba", "cupy"),
    }
    command = ["-m", "gpuge.cli.warm_up", method.name, *(trait for trait, holds in traits.items() if holds)]
    return compile_helpers(thread_count() - 1, command)
