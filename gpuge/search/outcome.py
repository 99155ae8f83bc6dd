"""Turns what a search found into an `Outcome`, with every cost taken afresh from the input."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.outcome import Alternative, Outcome, Run
from gpuge.problem import Median, Problem
from gpuge.problem.flows import Flows
from gpuge.search.refusals import unserved_error
from gpuge.search.task import Search, Task, Trace
from gpuge.service import Yardstick


class _Costed(NamedTuple):
    answer: Alternative
    assignment: Ints
    distances: Floats  # [demand], or under capacities [flows].
    flows: Flows | None


def make_outcome(
    search: Search, task: Task, traces: Sequence[Trace], others: Sequence[Ints], yardstick: Yardstick
) -> Outcome:
    """A run that leaves demand unserved is left out. `others` are the medians of the alternatives.

    The bound is passed on as the engine gave it, and has yet to be verified.
    """
    problem, runs, best = task.problem, [], None
    for seed, trace in zip(task.seeds, traces, strict=True):
        if problem.capacities and trace.flows is None:
            continue
        costed = _costed(problem, trace.medians, trace.flows)
        runs.append(_run(problem, seed, trace, costed.answer))
        best = min(filter(None, [best, costed]), key=lambda own: (own.answer.objective, own.answer.mean_distance))
    proof = max(filter(None, [task.gaps.bound, *(trace.bound for trace in traces)]), default=None)
    if best is None or (objective := best.answer.objective) == np.inf:
        raise unserved_error(problem, runs, proof)
    backend, reason, device = task.backend_used()
    return Outcome(
        runs=[run for run in runs if run.objective < np.inf],
        search=search.name,
        backend=backend,
        backend_reason=reason,
        device=device,
        interrupted=task.deadline.interrupted,
        searched=any(trace.searched for trace in traces),
        lower_bound=proof.value if proof else None,
        optimal=bool(proof and proof.proves(objective)),
        goal=problem.goal,
        service=yardstick.service(best.distances, best.flows),
        baseline=yardstick.baseline(best.distances, best.flows),
        alternatives=[_costed(problem, medians).answer for medians in others],
        assignment=best.assignment,
        flows=best.flows,
        unit=problem.unit,
        credit=problem.credit,
        seconds=task.deadline.elapsed,
    )


def _costed(problem: Problem, medians: Ints, flows: Flows | None = None) -> _Costed:
    medians, judged = np.sort(medians).astype(np.int64), problem
    if flows is None:
        nearest, distances = problem.assign(problem.checked_medians([medians])[0])
        assignment = np.where(distances < np.inf, medians[nearest], -1)
    else:
        (judged, distances), assignment = problem.by_flow(flows), flows.assignment(problem.n_demand)
    objective, sites = judged.objective_at(distances, len(medians)), list(map(problem.sites.id, medians.tolist()))
    is_median = isinstance(problem.goal, Median)
    mean = objective / problem.total_weight if is_median else judged.mean_distance_at(distances)
    return _Costed(Alternative(objective, mean, medians, sites), assignment, distances, flows)


def _run(problem: Problem, seed: int, trace: Trace, answer: Alternative) -> Run:
    history = trace.history if len(trace.history) else np.array([[0, 0, answer.objective]])
    if isinstance(problem.goal, Median):
        history = history / [1, 1, problem.total_weight]
        initial = float(history[0, 2])
    else:
        initial = answer.mean_distance if trace.first is None else _costed(problem, trace.first).answer.mean_distance
    return Run(seed=seed, initial_mean_distance=initial, evaluations=trace.evaluations, history=history, **vars(answer))
