"""`solve`: a problem and settings to a result."""

import threading
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.compiled import load_numba
from gpuge.compiled.helpers import compile_helpers
from gpuge.compiled.kernel import INTERPRETER_SECONDS
from gpuge.errors import InputWarning
from gpuge.evaluation.backends import Backend, Device
from gpuge.evaluation.table import MAX_TREE_SITES
from gpuge.problem import Constraints, Problem
from gpuge.problem.swamping import drowning
from gpuge.readers.bnf_file import with_grammar_read
from gpuge.result import Result
from gpuge.search import Memetic, Search, make_search
from gpuge.search.backend_choice import check_answers, only_checks, open_backend
from gpuge.search.batches.batch_search import BatchSearch
from gpuge.search.construction import construct
from gpuge.search.first_answer import first_answer
from gpuge.search.outcome import make_result
from gpuge.search.refusals import (
    has_own_grammar,
    require_a_gap,
    require_any_answer_will_do,
    require_arguments,
    require_rules_honoured,
)
from gpuge.search.stopping import Deadline, Gaps, OutOfTime
from gpuge.search.swaps.lent_bound import lent_bound
from gpuge.search.task import Checkpoints, Progress, Task, Trace, quiet
from gpuge.threads import thread_count


def solve(
    problem: Problem,
    *,
    search: str | Search = "memetic",
    constraints: Constraints | None = None,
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
        problem = problem.under(constraints)
        require_rules_honoured(method, problem)
        with _code_for(method, problem, opened, deadline, bound):
            by_grammar = isinstance(method, BatchSearch)
            witness = first_answer(problem, deadline.limit, by_grammar) if problem.rules.active else None
            seeds, gaps = range(seed, seed + runs), Gaps(gap_limit, on_gap)
            task = Task(problem, seeds, deadline, progress or quiet, opened, witness, checkpoints, gaps)
            if bound and not isinstance(method, Memetic):
                gaps.bound = lent_bound(task)
            result = make_result(method, task, _search(method, task))
    if drowned := drowning(problem, result.medians, result.objective):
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
    command = ["-m", "gpuge.rehearsal", method.name, *(trait for trait, holds in traits.items() if holds)]
    return compile_helpers(thread_count() - 1, command)


def _search(method: Search, task: Task) -> list[Trace]:
    try:
        checker = task.make_evaluator(len(task.seeds)) if only_checks(method, task.backend) else None
        traces = method.run(task)
    except OutOfTime:
        require_any_answer_will_do(method)
        return _without_search(task)
    if _ended_with_founders(method, task, traces):
        return _without_search(task)
    if checker:
        check_answers(checker, task.problem, traces)
    return traces


def _ended_with_founders(method: Search, task: Task, traces: list[Trace]) -> bool:
    """Whether time ran out on a first generation, which is random."""
    if not isinstance(method, BatchSearch) or method.generations == 0 or has_own_grammar(method) or task.restored:
        return False
    return len(traces[0].history) == 1


def _without_search(task: Task) -> list[Trace]:
    if task.restored:
        return [replace(Trace.unsearched(medians), searched=True) for medians in task.restored["best_medians"]]
    return [Trace.unsearched(construct(task.problem, np.random.default_rng(seed), task.witness)) for seed in task.seeds]
