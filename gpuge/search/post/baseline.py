"""A fair before and after under capacities. Who goes where has to be searched for on both sides."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.model.flows import Flows
from gpuge.model.rules import fixed_sites, only_these
from gpuge.problem import Problem
from gpuge.search.capacitated.infeasibility import refuse_by_counting
from gpuge.search.capacitated.plan import rank_of_result
from gpuge.search.core.context import Context, RunResult, Search
from gpuge.search.core.stopping import Deadline, Gaps
from gpuge.search.memetic import Memetic

Pursuit = Callable[[Search, Context], list[RunResult]]

_FIRST_SHARE = 0.1  # Of the time, for first flows to today's sites. They often turn out to be optimal.


def with_baseline(
    method: Search, context: Context, sites: Ints, pursue: Pursuit
) -> tuple[list[RunResult], Flows | None]:
    """Return the task's traces, and the flows to today's `sites`, or None if the load was not fitted into them.

    Both sides get the same search, seeds and limits. If the chosen sites are today's, both get the same flows.
    """
    problem = context.problem
    today = _with_only(problem, sites)
    forced = fixed_sites(problem.rules, problem.p)
    zoning = None
    needs_search = (forced is None or not np.array_equal(forced, sites)) and _may_fit(today)
    if needs_search:
        with context.deadline.part(_FIRST_SHARE) as deadline:
            zoning = _best_zoning(
                Memetic(generations=0), context.subproblem(today, deadline, seeds=context.seeds[:1]), pursue
            )
        needs_search = not _is_optimal(today, zoning)
    if not needs_search:
        return _reconciled(context, pursue(method, context), sites, zoning)

    # The first half is of the whole limit. A checkpoint counts no time beyond it, so a resumed job has the second too.
    half = context.deadline.limit / 2
    with Deadline(half, context.deadline.interrupt, context.deadline.elapsed) as deadline:
        results = pursue(method, replace(context, deadline=deadline))
    if not _are_the_same(results[_best_run(problem, results)].medians, sites) and not context.deadline.interrupted:
        with Deadline(min(half, context.deadline.left), context.deadline.interrupt) as deadline:
            subproblem = context.subproblem(today, deadline, seeds=context.seeds, gaps=Gaps(context.gaps.limit))
            found = [result for result in (_best_zoning(method, subproblem, pursue), zoning) if result]
        if found:
            zoning = found[_best_run(today, found)]
    return _reconciled(context, results, sites, zoning)


def _with_only(problem: Problem, sites: Ints) -> Problem:
    """Today's sites obey no rule but their capacities."""
    rules = only_these(sites, problem.n_sites)
    return problem.stand_in(p=len(sites), rules=rules, transform=problem.transform._replace(limit=math.inf))


def _may_fit(today: Problem) -> bool:
    with suppress(InfeasibleError):
        refuse_by_counting(today)
        return True
    return False


def _best_zoning(method: Search, context: Context, pursue: Pursuit) -> RunResult | None:
    with suppress(InfeasibleError):
        results = pursue(method, context)
        return results[_best_run(context.problem, results)]
    return None


def _is_optimal(today: Problem, zoning: RunResult | None) -> bool:
    """Whether no search could improve on it. Split flows are optimal from the start, if there are any."""
    if today.constraints.split:
        return True
    return bool(zoning and zoning.bound and zoning.bound.proves(rank_of_result(today, zoning).objective))


def _reconciled(
    context: Context, results: list[RunResult], sites: Ints, zoning: RunResult | None
) -> tuple[list[RunResult], Flows | None]:
    """Today's plan becomes the answer if it obeys the rules and is better. The same sites share their flows."""
    best = _best_run(context.problem, results)
    if zoning and (rank := rank_of_result(context.problem, zoning)).beats(
        rank_of_result(context.problem, results[best])
    ):
        results[best] = replace(results[best].improved(sites, rank.objective, context.deadline), flows=zoning.flows)
    if _are_the_same(results[best].medians, sites):
        return results, results[best].flows
    return results, zoning.flows if zoning else None


def _best_run(problem: Problem, results: list[RunResult]) -> int:
    ranks = [rank_of_result(problem, result) for result in results]
    return ranks.index(min(ranks))


def _are_the_same(medians: Ints, sites: Ints) -> bool:
    return np.array_equal(np.sort(medians), sites)
