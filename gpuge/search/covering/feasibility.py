"""The three questions that covering runs answer, and the words for when there is no answer."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.model.rules import satisfies
from gpuge.problem import Center, Fewest, Problem
from gpuge.search.construction import construct
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context, RunResult
from gpuge.search.core.independent_runs import ListSearch, records, run_generations
from gpuge.search.core.stopping import Deadline
from gpuge.search.covering.center_run import CenterRun
from gpuge.search.covering.component_run import ComponentRun, can_split
from gpuge.search.covering.greedy_cover import greedy_cover
from gpuge.search.covering.set_cover_run import SetCoverRun

_REACHING_SHARE = 0.8  # Of the time, for finding any answer. If that fails, the rest goes to counting sites.
_COUNTING_WORK = 1e9  # In list entries: about a second.
_LEAST_SECONDS = 0.5  # Even with no time left: a short wait is better than no answer.


def least_radius(settings: ListSearch, context: Context) -> list[RunResult]:
    return run_generations(settings, context, records, partial(CenterRun, context))


def fewest_sites(settings: ListSearch, context: Context) -> list[RunResult]:
    results = _count_sites(settings, context)
    if all(context.problem.objective(result.medians) == math.inf for result in results):
        cause, fix = "no sites were found that", "raise time_limit or relax a rule"
        if any(result.bound and result.bound.value == math.inf for result in results):
            cause, fix = "it is proven impossible for any number of sites to", "relax a rule"
        raise InfeasibleError(f"{context.problem.name}: {cause} {_wanted(context.problem)}; {fix}")
    return results


def within_reach(context: Context) -> Ints:
    """medians[p] that obey the rules and leave no demand unserved."""
    problem, deadline = context.problem, context.deadline
    earlier = context.restored["best_medians"][0] if context.restored else context.start
    medians = construct(problem, np.random.default_rng(0), context.feasible_start) if earlier is None else earlier
    if problem.objective(medians) < math.inf:
        return medians
    center = problem.stand_in(goal=Center(), transform=problem.transform._replace(radius=math.inf))
    seconds = _REACHING_SHARE * deadline.left
    with Deadline(seconds if context.may_fail else max(seconds, _LEAST_SECONDS), deadline.interrupt) as own:

        def end_once_served(_: float | None, longest: float) -> None:
            if longest < math.inf:
                own.end()

        subproblem = context.subproblem(center, own, start=medians, most_work=context.most_work)
        [result] = least_radius(ListSearch(), replace(subproblem, progress=end_once_served))
    if problem.objective(result.medians) < math.inf:
        return result.medians
    if context.may_fail:
        raise InfeasibleError(f"{problem.name}: no sites were found that {_wanted(problem)}")
    return _by_counting(context, proven=bool(result.bound and result.bound.value == math.inf))


def _count_sites(settings: ListSearch, context: Context) -> list[RunResult]:
    context = (
        context if context.restored else replace(context, start=greedy_cover(context.problem, context.feasible_start))
    )
    return run_generations(
        settings, context, records, partial(ComponentRun if can_split(context.problem) else SetCoverRun, context)
    )


def _by_counting(context: Context, proven: bool) -> Ints:
    """p sites have failed, so find how many it takes. That is the error, unless they turn out to be few enough."""
    problem, p = context.problem, context.problem.p
    radius = min(problem.transform.limit, float(problem.longest_routes().max()))
    fewest = problem.changed(goal=Fewest(radius))
    with Deadline(max(context.deadline.left, _LEAST_SECONDS), context.deadline.interrupt) as own:
        [result] = _count_sites(ListSearch(), context.subproblem(fewest, own, most_work=_COUNTING_WORK))
    least, enough = result.bound.value if result.bound else 0, fewest.objective(result.medians)
    if (
        enough <= p
        and len(medians := resized(problem.rules, result.medians, p)) == p
        and satisfies(problem.rules, medians)
    ):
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
    other = (
        ", or raise constraints.max_distance" if problem.transform.limit < math.inf else ", or add the missing costs"
    )
    raise InfeasibleError(f"{problem.name}: {cause}{count}; {fix}{other}")


def _wanted(problem: Problem) -> str:
    wanted = "reach all demand"
    if problem.transform.limit < math.inf:
        wanted = "put all demand within {}={:g} {}".format(*problem.limit_key, problem.unit).strip()
    return f"{wanted} under the rules" if problem.rules.active else wanted
