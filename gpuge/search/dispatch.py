"""Runs an engine on a model, with what every engine needs around it: a feasible start, a bound, and broken ties."""

import math
from dataclasses import replace

import numpy as np

from gpuge.arrays import LARGEST, Ints
from gpuge.bounds.bound import best_bound
from gpuge.errors import InputError
from gpuge.model import MinMax, Model
from gpuge.model.rules import count_range
from gpuge.search.backend_choice import check_objectives, only_checks
from gpuge.search.borrowed_bound import run_for_a_bound
from gpuge.search.construction.feasible_start import find_feasible_start
from gpuge.search.construction.first_solution import construct_solution
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.engine import Engine
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.memetic import Memetic
from gpuge.search.user_search import checked_results


def solve_model(engine: Engine, context: Context, wants_bound: bool = False) -> list[RunResult]:
    """Return a result for each seed, by finding a feasible start, running the engine and breaking ties.

    With `wants_bound`, an engine that has no bound of its own gets one from a short run of the default search.
    """
    if engine.is_self_contained:
        return engine.run(context)
    context = _with_feasible_start(engine, context)
    reference = None
    if wants_bound and engine.is_under_study and (bounding_run := run_for_a_bound(context)):
        context = replace(context, bound=bounding_run.bound)
        reference = bounding_run.medians
    if context.model.form.has_ties:
        from gpuge.search.post.ties import break_ties

        with context.deadline.part(1 - TIME_SHARES.ties) as deadline:
            results = _run(engine, replace(context, deadline=deadline))
        results = break_ties(engine, context, results, _run)
    else:
        results = _run(engine, context)
    return [replace(result, bound=best_bound(context.bound, result.bound), reference=reference) for result in results]


def solve_by_default(context: Context) -> list[RunResult]:
    """Solve a subproblem with the default search and its default settings."""
    return solve_model(Memetic().choose_engine(context.model), context)


def _with_feasible_start(engine: Engine, context: Context) -> Context:
    """Return the context with medians that satisfy the rules and, where that is in doubt, serve all demand."""
    model = context.model
    context = replace(context, feasible_start=_medians_that_satisfy_the_rules(engine, context))
    if not _must_start_within_reach(model):
        return context
    from gpuge.search.covering.feasibility import within_reach

    start = within_reach(context)
    if model.rules.active:
        return replace(context, start=start, feasible_start=start)
    return replace(context, start=start)


def _medians_that_satisfy_the_rules(engine: Engine, context: Context) -> Ints | None:
    """Return any medians that satisfy the rules on sites, or None if there are no such rules."""
    model = context.model
    if not model.rules.active:
        return None
    if not model.p:  # The number is free. If any sites satisfy the rules, so does a subset of the fewest allowed.
        fewest, _ = count_range(model.rules)
        model = replace(model, p=max(1, fewest))
    return find_feasible_start(model, context.deadline.limit, by_grammar=engine.uses_evaluator)


def _must_start_within_reach(model: Model) -> bool:
    """Return whether p sites that serve everyone have to be found first.

    A few missing routes do not call for that in a sum, whose penalty leads the search to such sites by itself.
    """
    if not model.p:
        return False
    return model.transform.limit < math.inf or (isinstance(model.form, MinMax) and model.penalty > 0)


def _run(engine: Engine, context: Context) -> list[RunResult]:
    """Run the engine. If time runs out before it has searched, fall back on constructed solutions."""
    checker = None
    try:
        if only_checks(engine, context):
            checker = context.make_evaluator(len(context.seeds))
        results = checked_results(engine, context, engine.run(context))
    except OutOfTime:
        if engine.has_custom_grammar:  # The user's grammar may not be able to derive a constructed solution.
            raise InputError(
                "time ran out before search.grammar derived a first generation; raise time_limit"
            ) from None
        return _with_start_where_unserved(context, _without_search(context))
    if _ended_with_initial_population(engine, context, results):
        return _with_start_where_unserved(context, _without_search(context))
    if checker:
        check_objectives(checker, context.model, results)
    if engine.uses_evaluator:
        return _with_start_where_unserved(context, results)
    return results


def _with_start_where_unserved(context: Context, results: list[RunResult]) -> list[RunResult]:
    """Return the results, with the context's `start`, if it has one, in place of medians that leave demand unserved."""
    if context.start is None:
        return results
    for run, result in enumerate(results):
        if len(context.model.unserved(result.medians)):
            history = result.history
            if result.searched and not len(history):  # The history is what shows that the run has failed.
                history = np.array([[0, context.deadline.elapsed, LARGEST]])
            results[run] = replace(result, medians=context.start, history=history)
    return results


def _ended_with_initial_population(engine: Engine, context: Context, results: list[RunResult]) -> bool:
    """Return whether time ran out after only a random first generation, which a constructed solution beats."""
    if not isinstance(engine, BatchSearch) or engine.generations == 0 or engine.has_custom_grammar or context.restored:
        return False
    is_random = context.controls.initial is None
    return is_random and context.deadline.passed and len(results[0].history) == 1


def _without_search(context: Context) -> list[RunResult]:
    """Return each run's best solution from before it was resumed, or else the best initial or a constructed one."""
    if context.restored:
        unpadded = (medians[medians >= 0] for medians in context.restored["best_medians"])
        return [replace(RunResult.unsearched(medians), searched=True) for medians in unpadded]
    if context.controls.initial is not None:
        return [RunResult.unsearched(min(context.controls.initial, key=context.model.objective))] * len(context.seeds)
    rngs = map(np.random.default_rng, context.seeds)
    return [RunResult.unsearched(construct_solution(context.model, rng, context.feasible_start)) for rng in rngs]
