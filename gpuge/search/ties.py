"""Among answers that tie on a goal, a short search for the one of least mean distance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.problem import Center, Cover, Median, Problem
from gpuge.problem.sparse import SparseCosts
from gpuge.problem.tariff import Tariff
from gpuge.search.refusals import has_own_grammar
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Search, Task, Trace

TIES_SHARE = 0.05  # Of the time.
# In list entries. A problem of few pairs gets enough to be settled exactly. A larger one gains most from the first
# descents, and gets a share of the search's own work beyond them.
_FEW_PAIRS, _EXACT_WORK, _LEAST_WORK, _WORK_SHARE = 5000, 1e8, 5e6, 0.05
_FINEST = 1e-4  # Unless weights are whole, distance may outweigh this share of the objective. Such a trade is refused.


def break_ties(
    method: Search, task: Task, traces: list[Trace], search: Callable[[Search, Task], list[Trace]]
) -> list[Trace]:
    """Only `memetic` may also gain on its goal here. Any other search is under study, and keeps its own objective."""
    if has_own_grammar(method):  # Another answer may not be one of its words.
        return traces
    broken: list[Trace] = []
    for seed, trace in zip(task.seeds, traces, strict=True):
        if task.deadline.left and not task.deadline.passed:
            problem = _with_trips_beyond_reach(task, trace.medians)
            with task.deadline.part(1 / (len(traces) - len(broken))) as deadline:
                trace = _shortened(method, task.errand(problem, deadline, seeds=[seed]), trace, search)
        broken.append(trace)
    return broken


def _with_trips_beyond_reach(task: Task, medians: Ints) -> Problem:
    """A large problem on roads is searched on costs that end at the radius. Those left uncovered travel further."""
    problem = task.problem
    if problem.roads and isinstance(problem.costs, SparseCosts) and problem.tariff.horizon < problem.tariff.limit:
        from gpuge.search.road_table import around_medians

        with task.deadline.stopped():  # Routing is part of reading.
            return around_medians(problem, medians)
    return problem


def _shortened(method: Search, task: Task, trace: Trace, search: Callable[[Search, Task], list[Trace]]) -> Trace:
    problem = task.problem
    distances = problem.assign(trace.medians)[1]
    objective = problem.objective_at(distances, len(trace.medians))
    if objective == math.inf:
        return trace
    travelled = float(problem.weights @ np.minimum(distances, _farthest(problem)))
    tied = problem.stand_in(p=len(trace.medians), goal=Median(), tariff=tie_tariff(problem, travelled, objective))
    least_work = _EXACT_WORK if problem.n_demand * problem.n_sites <= _FEW_PAIRS else _LEAST_WORK
    work = max(least_work, _WORK_SHARE * trace.work)
    errand = replace(task, problem=tied, start=trace.medians, witness=trace.medians, most_work=work, may_merge=False)
    [found] = search(Memetic(), errand)
    cost = problem.objective(found.medians)
    if cost == objective:
        return replace(trace, medians=found.medians)
    if cost < objective and isinstance(method, Memetic):
        return trace.improved(found.medians, cost, task.deadline)
    return trace


def _farthest(problem: Problem) -> float:
    """Return the distance that stands for no route."""
    return 2 * float(problem.longest_routes().max()) or 1.0


def tie_tariff(problem: Problem, travelled: float, objective: float) -> Tariff:
    """Return a tariff that charges by distance, but first of all keeps the objective.

    `travelled` is the weighted distance of an answer that has this objective.
    """
    goal, tariff = problem.goal, problem.tariff
    if isinstance(goal, Center):
        return Tariff(limit=objective)
    if not isinstance(goal, Cover):
        return tariff
    if not objective:
        return Tariff(limit=0.0 if goal.linear else min(tariff.limit, tariff.radius))
    weights = problem.weights[problem.weights > 0]
    if goal.linear or weights.max() > 2**53 or (weights != np.rint(weights)).any():
        step = min(float(weights.min()), _FINEST * objective)
    else:
        step = float(np.gcd.reduce(weights.astype(np.int64)))
    return tariff._replace(per_distance=step / (2 * travelled), farthest=_farthest(problem))
