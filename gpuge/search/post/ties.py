"""Among answers that tie on a goal, a short search for the one of least mean distance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.costs.sparse import SparseCosts
from gpuge.model.cost_transform import CostTransform
from gpuge.problem import Center, Cover, Median, Problem
from gpuge.search.core.context import Context, RunResult, Search
from gpuge.search.memetic import Memetic
from gpuge.search.refusals import has_own_grammar

TIES_SHARE = 0.05  # Of the time.
# In list entries. A problem of few pairs gets enough to be settled exactly. A larger one gains most from the first
# descents, and gets a share of the search's own work beyond them.
_FEW_PAIRS, _EXACT_WORK, _LEAST_WORK, _WORK_SHARE = 5000, 1e8, 5e6, 0.05
_FINEST = 1e-4  # Unless weights are whole, distance may outweigh this share of the objective. Such a trade is refused.


def break_ties(
    method: Search, context: Context, results: list[RunResult], search: Callable[[Search, Context], list[RunResult]]
) -> list[RunResult]:
    """Only `memetic` may also gain on its goal here. Any other search is under study, and keeps its own objective."""
    if has_own_grammar(method):  # Another answer may not be one of its words.
        return results
    broken: list[RunResult] = []
    for seed, result in zip(context.seeds, results, strict=True):
        if context.deadline.left and not context.deadline.passed:
            problem = _with_trips_beyond_reach(context, result.medians)
            with context.deadline.part(1 / (len(results) - len(broken))) as deadline:
                result = _shortened(method, context.subproblem(problem, deadline, seeds=[seed]), result, search)
        broken.append(result)
    return broken


def _with_trips_beyond_reach(context: Context, medians: Ints) -> Problem:
    """A large problem on roads is searched on costs that end at the radius. Those left uncovered travel further."""
    problem = context.problem
    if problem.roads and isinstance(problem.costs, SparseCosts) and problem.transform.cut_off < problem.transform.limit:
        from gpuge.search.road_tables import around_medians

        with context.deadline.stopped():  # Routing is part of reading.
            return around_medians(problem, medians)
    return problem


def _shortened(
    method: Search, context: Context, result: RunResult, search: Callable[[Search, Context], list[RunResult]]
) -> RunResult:
    problem = context.problem
    distances = problem.assign(result.medians)[1]
    objective = problem.objective_at(distances, len(result.medians))
    if objective == math.inf:
        return result
    travelled = float(problem.weights @ np.minimum(distances, _farthest(problem)))
    tied = problem.stand_in(
        p=len(result.medians), goal=Median(), transform=tie_transform(problem, travelled, objective)
    )
    least_work = _EXACT_WORK if problem.n_demand * problem.n_sites <= _FEW_PAIRS else _LEAST_WORK
    work = max(least_work, _WORK_SHARE * result.work)
    subproblem = replace(
        context, problem=tied, start=result.medians, feasible_start=result.medians, most_work=work, may_merge=False
    )
    [found] = search(Memetic(), subproblem)
    cost = problem.objective(found.medians)
    if cost == objective:
        return replace(result, medians=found.medians)
    if cost < objective and isinstance(method, Memetic):
        return result.improved(found.medians, cost, context.deadline)
    return result


def _farthest(problem: Problem) -> float:
    """Return the distance that stands for no route."""
    return 2 * float(problem.longest_routes().max()) or 1.0


def tie_transform(problem: Problem, travelled: float, objective: float) -> CostTransform:
    """Return a tariff that charges by distance, but first of all keeps the objective.

    `travelled` is the weighted distance of an answer that has this objective.
    """
    goal, transform = problem.goal, problem.transform
    if isinstance(goal, Center):
        return CostTransform(limit=objective)
    if not isinstance(goal, Cover):
        return transform
    if not objective:
        return CostTransform(limit=0.0 if goal.linear else min(transform.limit, transform.radius))
    weights = problem.weights[problem.weights > 0]
    if goal.linear or weights.max() > 2**53 or (weights != np.rint(weights)).any():
        step = min(float(weights.min()), _FINEST * objective)
    else:
        step = float(np.gcd.reduce(weights.astype(np.int64)))
    return transform._replace(per_distance=step / (2 * travelled), farthest=_farthest(problem))
