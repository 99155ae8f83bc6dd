"""Turns what a search found into a `Result`, with every cost taken afresh from the input."""

from collections.abc import Sequence

import numpy as np

from gpuge.problem import Problem
from gpuge.result import Result, Run
from gpuge.search.refusals import unserved_error
from gpuge.search.task import Search, Task, Trace


def make_result(search: Search, task: Task, traces: Sequence[Trace]) -> Result:
    """A run that leaves demand unserved is left out."""
    runs = [_run(task.problem, seed, trace) for seed, trace in zip(task.seeds, traces, strict=True)]
    proof = max(filter(None, [task.gaps.bound, *(trace.bound for trace in traces)]), default=None)
    served = [run for run in runs if run.objective < np.inf]
    if not served:
        raise unserved_error(task.problem, runs, proof)
    objective = min(run.objective for run in served)
    backend, reason, device = task.backend_used()
    return Result(
        runs=served,
        search=search.name,
        backend=backend,
        backend_reason=reason,
        device=device,
        interrupted=task.deadline.interrupted,
        searched=any(trace.searched for trace in traces),
        seconds=task.deadline.elapsed,
        lower_bound=min(proof.value, objective) if proof else None,
        optimal=bool(proof and proof.proves(objective)),
    )


def _run(problem: Problem, seed: int, trace: Trace) -> Run:
    medians = np.sort(trace.medians).astype(np.int64)
    objective, weight = problem.objective(medians), problem.total_weight
    history = trace.history if len(trace.history) else np.array([[0, 0, objective]])
    return Run(
        seed=seed,
        objective=objective,
        mean_distance=objective / weight,
        initial_mean_distance=float(history[0, 2]) / weight,
        medians=medians,
        sites=[problem.sites.id(site) for site in medians.tolist()],
        evaluations=trace.evaluations,
        history=history / [1, 1, weight],
    )
