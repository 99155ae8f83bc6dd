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
from gpuge.search.capacities.plan import rank_of_trace
from gpuge.search.stopping import Gaps
from gpuge.search.task import Task, Trace

_BASELINE_SHARE = 0.5  # Of the time. What today's sites do not need is left to the chosen ones.


def with_baseline(task: Task, sites: Ints, search: Callable[[Task], list[Trace]]) -> tuple[list[Trace], Flows | None]:
    """Return the task's traces, and the flows to today's `sites`, or None if the load was not fitted into them.

    Both sides get the same search, seeds and limits. If the chosen sites are today's, both get the same flows.
    """
    problem = task.problem
    today = None
    forced = fixed_sites(problem.rules, problem.p)
    if forced is None or not np.array_equal(forced, sites):
        today = _fitted_into(task, sites, search)
    traces = search(task)
    ranks = [rank_of_trace(problem, trace) for trace in traces]
    best = ranks.index(min(ranks))
    if today is not None and (rank := rank_of_trace(problem, today)).beats(ranks[best]):
        traces[best] = replace(traces[best].improved(sites, rank.objective, task.deadline), flows=today.flows)
    if np.array_equal(np.sort(traces[best].medians), sites):
        today = traces[best]
    return traces, None if today is None else today.flows


def _fitted_into(task: Task, sites: Ints, search: Callable[[Task], list[Trace]]) -> Trace | None:
    today = _with_only(task.problem, sites)
    with suppress(InfeasibleError), task.deadline.part(_BASELINE_SHARE) as deadline:
        traces = search(task.errand(today, deadline, seeds=task.seeds, gaps=Gaps(task.gaps.limit)))
        return min(traces, key=lambda trace: rank_of_trace(today, trace))
    return None


def _with_only(problem: Problem, sites: Ints) -> Problem:
    """Today's sites obey no rule but their capacities."""
    rules = only_these(sites, problem.n_sites)
    return problem.stand_in(p=len(sites), rules=rules, tariff=problem.tariff._replace(limit=math.inf))
