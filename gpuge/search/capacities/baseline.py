"""A fair before and after under capacities. Who goes where has to be searched for on both sides."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.problem import Problem
from gpuge.problem.flows import Flows
from gpuge.problem.rules import fixed_sites, only_these
from gpuge.search.capacities.obstacles import refuse_by_counting
from gpuge.search.capacities.plan import rank_of_trace
from gpuge.search.stopping import Deadline, Gaps
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Search, Task, Trace

Pursuit = Callable[[Search, Task], list[Trace]]

_FIRST_SHARE = 0.1  # Of the time, for first flows to today's sites. They often turn out to be optimal.


def with_baseline(method: Search, task: Task, sites: Ints, pursue: Pursuit) -> tuple[list[Trace], Flows | None]:
    """Return the task's traces, and the flows to today's `sites`, or None if the load was not fitted into them.

    Both sides get the same search, seeds and limits. If the chosen sites are today's, both get the same flows.
    """
    problem = task.problem
    today = _with_only(problem, sites)
    forced = fixed_sites(problem.rules, problem.p)
    zoning = None
    needs_search = (forced is None or not np.array_equal(forced, sites)) and _may_fit(today)
    if needs_search:
        with task.deadline.part(_FIRST_SHARE) as deadline:
            zoning = _best_zoning(Memetic(generations=0), task.errand(today, deadline, seeds=task.seeds[:1]), pursue)
        needs_search = not _is_optimal(today, zoning)
    if not needs_search:
        return _reconciled(task, pursue(method, task), sites, zoning)

    # The first half is of the whole limit. A checkpoint counts no time beyond it, so a resumed job has the second too.
    half = task.deadline.limit / 2
    with Deadline(half, task.deadline.interrupt, task.deadline.elapsed) as deadline:
        traces = pursue(method, replace(task, deadline=deadline))
    if not _are_the_same(traces[_best_run(problem, traces)].medians, sites) and not task.deadline.interrupted:
        with Deadline(min(half, task.deadline.left), task.deadline.interrupt) as deadline:
            errand = task.errand(today, deadline, seeds=task.seeds, gaps=Gaps(task.gaps.limit))
            found = [trace for trace in (_best_zoning(method, errand, pursue), zoning) if trace]
        if found:
            zoning = found[_best_run(today, found)]
    return _reconciled(task, traces, sites, zoning)


def _with_only(problem: Problem, sites: Ints) -> Problem:
    """Today's sites obey no rule but their capacities."""
    rules = only_these(sites, problem.n_sites)
    return problem.stand_in(p=len(sites), rules=rules, tariff=problem.tariff._replace(limit=math.inf))


def _may_fit(today: Problem) -> bool:
    with suppress(InfeasibleError):
        refuse_by_counting(today)
        return True
    return False


def _best_zoning(method: Search, task: Task, pursue: Pursuit) -> Trace | None:
    with suppress(InfeasibleError):
        traces = pursue(method, task)
        return traces[_best_run(task.problem, traces)]
    return None


def _is_optimal(today: Problem, zoning: Trace | None) -> bool:
    """Whether no search could improve on it. Split flows are optimal from the start, if there are any."""
    if today.constraints.split:
        return True
    return bool(zoning and zoning.bound and zoning.bound.proves(rank_of_trace(today, zoning).objective))


def _reconciled(task: Task, traces: list[Trace], sites: Ints, zoning: Trace | None) -> tuple[list[Trace], Flows | None]:
    """Today's plan becomes the answer if it obeys the rules and is better. The same sites share their flows."""
    best = _best_run(task.problem, traces)
    if zoning and (rank := rank_of_trace(task.problem, zoning)).beats(rank_of_trace(task.problem, traces[best])):
        traces[best] = replace(traces[best].improved(sites, rank.objective, task.deadline), flows=zoning.flows)
    if _are_the_same(traces[best].medians, sites):
        return traces, traces[best].flows
    return traces, zoning.flows if zoning else None


def _best_run(problem: Problem, traces: list[Trace]) -> int:
    ranks = [rank_of_trace(problem, trace) for trace in traces]
    return ranks.index(min(ranks))


def _are_the_same(medians: Ints, sites: Ints) -> bool:
    return np.array_equal(np.sort(medians), sites)
