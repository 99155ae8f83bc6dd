"""Turns what a search found into an `Outcome`, with every cost taken afresh from the input."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import best_bound
from gpuge.model.flows import Flows
from gpuge.model.solution import Solution, mean_distance
from gpuge.outcome import Alternative, Outcome, Run
from gpuge.outcome.service import ServiceMetrics
from gpuge.problem import Problem
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine, Search
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.unserved import unserved_error


class SearchResults(NamedTuple):
    """What all the stages of a job's search found, before it is costed."""

    runs: list[RunResult]
    alternatives: list[Ints]  # The medians of each.
    baseline_flows: Flows | None  # Under capacities, how the load fits into today's sites, if it was fitted.


class _CostedSolution(NamedTuple):
    figures: Alternative  # For any solution, not only an alternative: these are the fields that a `Run` has too.
    assignment: Ints  # [demand]: each point's site, or -1 if it has no route.
    distances: Floats  # [demand], or under capacities [flows].
    flows: Flows | None

    @property
    def rank(self) -> tuple[float, float]:
        return self.figures.objective, self.figures.mean_distance


def make_outcome(
    problem: Problem, search: Search, engine: Engine, context: Context, found: SearchResults, metrics: ServiceMetrics
) -> Outcome:
    """Return the outcome of the runs that serve all demand, or raise `InfeasibleError` if none does.

    The bound is passed on as the engine gave it, and has yet to be verified.
    """
    runs = []
    best = None
    for seed, result in zip(context.seeds, found.runs, strict=True):
        if problem.capacities and result.flows is None:  # This run found no plan that fits.
            continue
        costed = _costed(problem, result.medians, result.flows)
        runs.append(_as_run(problem, seed, result, costed.figures))
        if best is None or costed.rank < best.rank:
            best = costed
    bound = best_bound(*(result.bound for result in found.runs))
    if best is None or best.figures.objective == np.inf:
        raise unserved_error(problem.model, [run.medians for run in runs], bound)
    backend, backend_reason, device = context.backend_used()
    return Outcome(
        runs=[run for run in runs if run.objective < np.inf],
        search=search.name,
        engine=engine.name,
        backend=backend,
        backend_reason=backend_reason,
        device=device,
        interrupted=context.deadline.interrupted,
        searched=any(result.searched for result in found.runs),
        lower_bound=bound.value if bound else None,
        best_known=_best_known(problem, found.runs),
        optimal=bool(bound and bound.proves(best.figures.objective)),
        goal=problem.goal,
        service=metrics.service(best.distances, best.flows),
        baseline=metrics.baseline(best.distances, best.flows, found.baseline_flows),
        alternatives=[_costed(problem, medians).figures for medians in found.alternatives],
        assignment=best.assignment,
        flows=best.flows,
        unit=problem.unit,
        credit=problem.credit,
        seconds=context.deadline.elapsed,
    )


def _best_known(problem: Problem, results: list[RunResult]) -> float | None:
    """Return the objective that the default search reached while it made the bound of another search, if it ran."""
    reference = results[0].reference
    if reference is None or (objective := problem.objective(reference)) == np.inf:
        return None
    return objective


def _costed(problem: Problem, medians: Ints, flows: Flows | None = None) -> _CostedSolution:
    """Cost a solution on the problem's own costs. Without flows, each point goes to its nearest median."""
    medians = np.sort(medians).astype(np.int64)
    if flows is None:
        nearest, distances = problem.assign(problem.model.checked_medians([medians])[0])
        weights = problem.weights
        assignment = np.where(distances < np.inf, medians[nearest], -1)
    else:
        solution = Solution(problem.costs, problem.weights, medians, flows)
        distances = solution.trip_distances
        weights = solution.trip_weights
        assignment = flows.assignment(problem.n_demand)
    objective = problem.model.form.objective(distances, weights, medians)
    if problem.goal.is_total_distance:
        mean = objective / problem.total_weight
    else:
        mean = mean_distance(distances, weights)
    ids = list(map(problem.sites.id, medians.tolist()))
    return _CostedSolution(Alternative(objective, mean, medians, ids), assignment, distances, flows)


def _as_run(problem: Problem, seed: int, result: RunResult, figures: Alternative) -> Run:
    """Return a run as the user sees it. Where the objective is a total distance, its history shows the mean."""
    history = result.history
    if not len(history):
        history = np.array([[0, 0, figures.objective]])
    if problem.goal.is_total_distance:
        history = history / [1, 1, problem.total_weight]
        initial = float(history[0, 2])
    elif result.first is None:
        initial = figures.mean_distance
    else:
        initial = _costed(problem, result.first).figures.mean_distance
    return Run(
        seed=seed, initial_mean_distance=initial, evaluations=result.evaluations, history=history, **vars(figures)
    )
