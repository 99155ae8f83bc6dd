"""The three questions that covering runs answer, and the words for when there is no answer."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.problem import Center, Fewest, Problem
from gpuge.problem.rules import obeys
from gpuge.search.construction import construct
from gpuge.search.construction.draft import resized
from gpuge.search.covering.center_run import CenterRun
from gpuge.search.covering.fewest_run import FewestRun
from gpuge.search.covering.first_cover import greedy_cover
from gpuge.search.covering.split_run import SplitRun, can_split
from gpuge.search.stopping import Deadline
from gpuge.search.swaps.list_search import ListSearch, records, run_generations
from gpuge.search.task import Task, Trace

_REACHING_SHARE = 0.8  # Of the time, for finding any answer. If that fails, the rest goes to counting sites.
_COUNTING_WORK = 1e9  # In list entries: about a second.
_LEAST_SECONDS = 0.5  # Even with no time left: a short wait is better than no answer.


def least_radius(settings: ListSearch, task: Task) -> list[Trace]:
    return run_generations(settings, task, records, partial(CenterRun, task))


def fewest_sites(settings: ListSearch, task: Task) -> list[Trace]:
    traces = _count_sites(settings, task)
    if all(task.problem.objective(trace.medians) == math.inf for trace in traces):
        cause, fix = "no sites were found that", "raise time_limit or relax a rule"
        if any(trace.bound and trace.bound.value == math.inf for trace in traces):
            cause, fix = "it is proven impossible for any number of sites to", "relax a rule"
        raise InfeasibleError(f"{task.problem.name}: {cause} {_wanted(task.problem)}; {fix}")
    return traces


def within_reach(task: Task) -> Ints:
    """medians[p] that obey the rules and leave no demand unserved."""
    problem, deadline = task.problem, task.deadline
    earlier = task.restored["best_medians"][0] if task.restored else task.start
    medians = construct(problem, np.random.default_rng(0), task.witness) if earlier is None else earlier
    if problem.objective(medians) < math.inf:
        return medians
    center = problem.stand_in(goal=Center(), tariff=problem.tariff._replace(radius=math.inf))
    seconds = _REACHING_SHARE * deadline.left
    with Deadline(seconds if task.may_fail else max(seconds, _LEAST_SECONDS), deadline.interrupt) as own:

        def end_once_served(_: float | None, longest: float) -> None:
            if longest < math.inf:
                own.end()

        errand = task.errand(center, own, start=medians, most_work=task.most_work)
        [trace] = least_radius(ListSearch(), replace(errand, progress=end_once_served))
    if problem.objective(trace.medians) < math.inf:
        return trace.medians
    if task.may_fail:
        raise InfeasibleError(f"{problem.name}: no sites were found that {_wanted(problem)}")
    return _by_counting(task, proven=bool(trace.bound and trace.bound.value == math.inf))


def _count_sites(settings: ListSearch, task: Task) -> list[Trace]:
    task = task if task.restored else replace(task, start=greedy_cover(task.problem, task.witness))
    return run_generations(settings, task, records, partial(SplitRun if can_split(task.problem) else FewestRun, task))


def _by_counting(task: Task, proven: bool) -> Ints:
    """p sites have failed, so find how many it takes. That is the error, unless they turn out to be few enough."""
    problem, p = task.problem, task.problem.p
    radius = min(problem.tariff.limit, float(problem.longest_routes().max()))
    fewest = problem.changed(goal=Fewest(radius))
    with Deadline(max(task.deadline.left, _LEAST_SECONDS), task.deadline.interrupt) as own:
        [trace] = _count_sites(ListSearch(), task.errand(fewest, own, most_work=_COUNTING_WORK))
    least, enough = trace.bound.value if trace.bound else 0, fewest.objective(trace.medians)
    if enough <= p and len(medians := resized(problem.rules, trace.medians, p)) == p and obeys(problem.rules, medians):
        return medians
    if proven or least > p:
        cause, fix = f"it is proven impossible for p={p} sites to {_wanted(problem)}", "raise p"
        least = max(least, p + 1) if not len(problem.rules.conflict) else least
    else:
        cause = f"no p={p} sites were found that {_wanted(problem)}, though they may exist"
        fix = "raise time_limit or p"
    if least == math.inf:
        count, fix = ", as it is for any other number", "relax a rule"
    elif enough == math.inf:
        count = f"; it takes at least {least:,.0f}" if least > p else ""
    elif enough <= p:
        count, fix = f"; {enough:,.0f} would do, but no more fit", "lower p or the separation"
    elif least >= enough:
        count = f"; it takes {enough:,.0f} sites"
    else:
        count = f"; it takes from {least:,.0f} to {enough:,.0f} sites" if least > p else f"; {enough:,.0f} would do"
    other = ", or raise constraints.max_distance" if problem.tariff.limit < math.inf else ", or add the missing costs"
    raise InfeasibleError(f"{problem.name}: {cause}{count}; {fix}{other}")


def _wanted(problem: Problem) -> str:
    wanted = "reach all demand"
    if problem.tariff.limit < math.inf:
        wanted = "put all demand within {}={:g} {}".format(*problem.limit_key, problem.unit).strip()
    return f"{wanted} under the rules" if problem.rules.active else wanted
