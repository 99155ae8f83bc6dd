"""`solve`: a problem and settings to a result."""

from typing import Any

import numpy as np

from gpuge.errors import require_number, require_whole
from gpuge.evaluation import Evaluator
from gpuge.evaluation.backends import choose_backend
from gpuge.problem import Problem
from gpuge.result import Result, Run
from gpuge.search import Search, make_search
from gpuge.search.interface import Progress, Task, Trace
from gpuge.search.stopping import Deadline


def solve(
    problem: Problem,
    *,
    search: str | Search = "cge",
    time_limit: float | None = None,
    seed: int = 0,
    runs: int = 1,
    backend: str = "auto",
    device: str | int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Choose the problem's p sites. Run k uses `seed + k`. Further keywords are settings of the search."""
    method = make_search(search, **settings)
    require_whole("seed", seed, 0)
    require_whole("runs", runs, 1, 1_000_000)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0)
    seeds = range(seed, seed + runs)
    with Deadline(time_limit) as deadline:
        chosen = choose_backend(backend, device)

        def make_evaluator(evaluations: float) -> Evaluator:
            return chosen.evaluator(problem, evaluations)

        traces = method.run(Task(problem, seeds, deadline, progress or (lambda *_: None), make_evaluator))
        finished = [_finish(problem, *run) for run in zip(seeds, traces, strict=True)]
        return Result(finished, method.name, chosen.name, chosen.reason, deadline.elapsed)


def _finish(problem: Problem, seed: int, trace: Trace) -> Run:
    medians = np.sort(trace.medians).astype(np.int64)
    objective, weight = problem.objective(medians), problem.total_weight
    return Run(
        seed=seed,
        objective=objective,
        mean_distance=objective / weight,
        initial_mean_distance=problem.objective(trace.initial) / weight,
        medians=medians,
        sites=problem.site_names(medians),
        evaluations=trace.evaluations,
        history=trace.history / [1, 1, weight],
    )
