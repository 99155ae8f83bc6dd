"""Among answers that tie on a goal, a short search for the one of least mean distance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats
from gpuge.problem import Center, Cover, Median, Problem
from gpuge.problem.tariff import Tariff
from gpuge.search.refusals import has_own_grammar
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Search, Task, Trace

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
    problem, is_small = task.problem, task.problem.n_demand * task.problem.n_sites <= _FEW_PAIRS
    broken: list[Trace] = []
    for seed, trace in zip(task.seeds, traces, strict=True):
        distances = problem.assign(trace.medians)[1] if task.deadline.left and not task.deadline.passed else None
        objective = math.inf if distances is None else problem.objective_at(distances, len(trace.medians))
        if distances is not None and objective < math.inf:
            tied = problem.stand_in(p=len(trace.medians), goal=Median(), tariff=_tariff(problem, distances, objective))
            with task.deadline.part(1 / (len(traces) - len(broken))) as deadline:
                work = max(_EXACT_WORK if is_small else _LEAST_WORK, _WORK_SHARE * trace.work)
                keys = {"start": trace.medians, "witness": trace.medians, "most_work": work, "may_merge": False}
                [found] = search(Memetic(), task.errand(tied, deadline, seeds=[seed], **keys))
            cost = problem.objective(found.medians)
            if cost == objective:
                trace = replace(trace, medians=found.medians)
            elif cost < objective and isinstance(method, Memetic):
                trace = trace.improved(found.medians, cost, task.deadline)
        broken.append(trace)
    return broken


def _tariff(problem: Problem, distances: Floats, objective: float) -> Tariff:
    """One that charges by distance, but first of all keeps the objective."""
    goal, tariff = problem.goal, problem.tariff
    if isinstance(goal, Center):
        return Tariff(limit=objective)
    if not isinstance(goal, Cover):
        return tariff
    if not objective:
        return Tariff(limit=0.0 if goal.linear else min(tariff.limit, tariff.radius))
    farthest = 2 * float(problem.longest_routes().max()) or 1.0
    weights = problem.weights[problem.weights > 0]
    if goal.linear or weights.max() > 2**53 or (weights != np.rint(weights)).any():
        step = min(float(weights.min()), _FINEST * objective)
    else:
        step = float(np.gcd.reduce(weights.astype(np.int64)))
    total = float(problem.weights @ np.minimum(distances, farthest))
    return tariff._replace(per_distance=step / (2 * total), farthest=farthest)
