"""Turns what a search found into an `Outcome`, with every cost taken afresh from the input."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model.flows import Flows
from gpuge.outcome import Alternative, Outcome, Run
from gpuge.outcome.service import ServiceMetrics
from gpuge.problem import Median, Problem
from gpuge.search.core.context import Context, RunResult, Search
from gpuge.search.refusals import unserved_error


class _Costed(NamedTuple):
    solution: Alternative
    assignment: Ints
    distances: Floats  # [demand], or under capacities [flows].
    flows: Flows | None


def make_outcome(
    search: Search, context: Context, results: Sequence[RunResult], others: Sequence[Ints], metrics: ServiceMetrics
) -> Outcome:
    """A run that leaves demand unserved is left out. `others` are the medians of the alternatives.

    The bound is passed on as the engine gave it, and has yet to be verified.
    """
    problem, runs, best = context.problem, [], None
    for seed, result in zip(context.seeds, results, strict=True):
        if problem.capacities and result.flows is None:
            continue
        costed = _costed(problem, result.medians, result.flows)
        runs.append(_run(problem, seed, result, costed.solution))
        best = min(filter(None, [best, costed]), key=lambda own: (own.solution.objective, own.solution.mean_distance))
    proof = max(filter(None, [context.gaps.bound, *(result.bound for result in results)]), default=None)
    if best is None or (objective := best.solution.objective) == np.inf:
        raise unserved_error(problem, runs, proof)
    backend, reason, device = context.backend_used()
    return Outcome(
        runs=[run for run in runs if run.objective < np.inf],
        search=search.name,
        backend=backend,
        backend_reason=reason,
        device=device,
        interrupted=context.deadline.interrupted,
        searched=any(result.searched for result in results),
        lower_bound=proof.value if proof else None,
        optimal=bool(proof and proof.proves(objective)),
        goal=problem.goal,
        service=metrics.service(best.distances, best.flows),
        baseline=metrics.baseline(best.distances, best.flows),
        alternatives=[_costed(problem, medians).solution for medians in others],
        assignment=best.assignment,
        flows=best.flows,
        unit=problem.unit,
        credit=problem.credit,
        seconds=context.deadline.elapsed,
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


def _run(problem: Problem, seed: int, result: RunResult, solution: Alternative) -> Run:
    history = result.history if len(result.history) else np.array([[0, 0, solution.objective]])
    if isinstance(problem.goal, Median):
        history = history / [1, 1, problem.total_weight]
        initial = float(history[0, 2])
    else:
        initial = (
            solution.mean_distance if result.first is None else _costed(problem, result.first).solution.mean_distance
        )
    return Run(
        seed=seed, initial_mean_distance=initial, evaluations=result.evaluations, history=history, **vars(solution)
    )
