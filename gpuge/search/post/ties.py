"""Among solutions that tie on the objective, a short search for the one of least mean distance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.model import MinSum
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.tie_transform import no_route_distance, tie_transform
from gpuge.search.memetic import Memetic
from gpuge.search.road_tables import with_trips_beyond_the_radius

Runner = Callable[[Engine, Context], list[RunResult]]

# The work that breaking ties may do, in entries of neighbour lists that are read.
_FEW_PAIRS = 5000  # A problem with at most this many pairs of a demand point and a site counts as small.
_EXACT_WORK = 1e8  # A small problem gets this much, which is enough to solve it exactly.
_LEAST_WORK = 5e6  # A larger one gets this much for its first descents, which gain the most.
_WORK_SHARE = 0.05  # Either gets this share of the main search's work, if that is more.


def break_ties(engine: Engine, context: Context, results: list[RunResult], run: Runner) -> list[RunResult]:
    """Return each result with the shortest trips that are found among solutions with its objective.

    `run` runs an engine on a context. It is passed in because `search/dispatch.py`, which has it, imports this module.
    """
    if engine.has_custom_grammar:  # The user's grammar may not be able to derive another solution.
        return results
    results = results.copy()
    for number, seed in enumerate(context.seeds):
        if context.deadline.passed:
            break
        model = with_trips_beyond_the_radius(context.model, results[number].medians, context.deadline)
        with context.deadline.part(1 / (len(results) - number)) as deadline:
            subproblem = context.subproblem(model, deadline, seeds=[seed])
            results[number] = _shortened(engine, subproblem, results[number], run)
    return results


def _shortened(engine: Engine, context: Context, result: RunResult, run: Runner) -> RunResult:
    """Return one result with shorter trips. It may also gain on its objective, unless the engine is under study."""
    model = context.model
    medians = result.medians
    distances = model.assign(medians)[1]
    objective = model.objective_at(distances, medians)
    if objective == math.inf:
        return result
    travelled = float(model.weights @ np.minimum(distances, no_route_distance(model)))
    tied = replace(model, p=len(medians), form=MinSum(tie_transform(model, travelled, objective)))
    least_work = _LEAST_WORK
    if model.n_demand * model.n_sites <= _FEW_PAIRS:
        least_work = _EXACT_WORK
    work = max(least_work, _WORK_SHARE * result.work)
    context = replace(context, model=tied, start=medians, feasible_start=medians, most_work=work, may_aggregate=False)
    [found] = run(Memetic().choose_engine(tied), context)
    new_objective = model.objective(found.medians)
    # A search that runs out of time at once returns a constructed solution, whose trips may be longer.
    if new_objective == objective and tied.objective(found.medians) <= tied.objective(medians):
        return replace(result, medians=found.medians)
    if new_objective < objective and not engine.is_under_study:
        return result.improved(found.medians, new_objective, context.deadline)
    return result
