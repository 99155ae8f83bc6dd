"""From a goal to one answer for each seed: a first lawful answer, the search itself, and the breaking of ties."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.goals.goal import is_a_sum
from gpuge.model.rules import count_range
from gpuge.problem import Center, Fewest, Median
from gpuge.search.backend_choice import check_solutions, only_checks
from gpuge.search.borrowed_bound import borrowed_bound
from gpuge.search.construction import construct
from gpuge.search.construction.feasible_start import find_feasible_start
from gpuge.search.core.context import Context, RunResult, Search
from gpuge.search.core.stopping import OutOfTime
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.memetic import Memetic
from gpuge.search.refusals import has_own_grammar, require_any_solution_will_do


def pursue(method: Search, context: Context, bound: bool) -> list[RunResult]:
    """`bound` asks for one even from a search that has none of its own."""
    problem = context.problem
    if problem.capacities:
        from gpuge.search.capacitated.stages import pursue_with_capacities

        assert isinstance(method, Memetic)
        return pursue_with_capacities(method, context, partial(pursue, Memetic(), bound=False))
    context = replace(context, feasible_start=_feasible_start(method, context))
    if problem.p and (problem.transform.limit < np.inf or (problem.penalty and isinstance(problem.goal, Center))):
        from gpuge.search.covering.feasibility import within_reach

        context = replace(context, start=within_reach(context))
        context = replace(context, feasible_start=context.start) if problem.rules.active else context
    if bound and not isinstance(method, Memetic):
        context.gaps.bound = borrowed_bound(context)
    if isinstance(problem.goal, Median):
        return _search(method, context)
    from gpuge.search.post.ties import TIES_SHARE, break_ties

    with context.deadline.part(1 - TIES_SHARE) as deadline:
        results = _search(method, replace(context, deadline=deadline))
    return break_ties(method, context, results, _search)


def _feasible_start(method: Search, context: Context) -> Ints | None:
    problem = context.problem
    if not problem.rules.active:
        return None
    if not problem.p:  # Any sites that obey the rules include this many that do.
        problem = problem.stand_in(p=max(1, count_range(problem.rules)[0]))
    return find_feasible_start(problem, context.deadline.limit, isinstance(method, BatchSearch))


def _search(method: Search, context: Context) -> list[RunResult]:
    if not is_a_sum(context.problem.goal):
        from gpuge.search.covering.feasibility import fewest_sites, least_radius

        assert isinstance(method, Memetic)
        return (fewest_sites if isinstance(context.problem.goal, Fewest) else least_radius)(method, context)
    try:
        checker = context.make_evaluator(len(context.seeds)) if only_checks(method, context.backend) else None
        results = method.run(context)
    except OutOfTime:
        require_any_solution_will_do(method)
        return _served(context, _without_search(context))
    if _ended_with_founders(method, context, results):
        return _served(context, _without_search(context))
    if checker:
        check_solutions(checker, context.problem, results)
    return _served(context, results) if isinstance(method, BatchSearch) else results


def _served(context: Context, results: list[RunResult]) -> list[RunResult]:
    """A run that has met no answer within `max_distance` gives the one that was found before it began."""
    if context.start is None:
        return results
    return [
        replace(result, medians=context.start) if len(context.problem.unserved(result.medians)) else result
        for result in results
    ]


def _ended_with_founders(method: Search, context: Context, results: list[RunResult]) -> bool:
    """Whether time ran out on a first generation, which is random."""
    if not isinstance(method, BatchSearch) or method.generations == 0 or has_own_grammar(method) or context.restored:
        return False
    return len(results[0].history) == 1


def _without_search(context: Context) -> list[RunResult]:
    if context.restored:
        return [replace(RunResult.unsearched(medians), searched=True) for medians in context.restored["best_medians"]]
    return [
        RunResult.unsearched(construct(context.problem, np.random.default_rng(seed), context.feasible_start))
        for seed in context.seeds
    ]
