"""A fair comparison with today's sites under capacities, where their assignment too has to be searched for.

The assignment of demand to fixed sites, such as today's, is called a *zoning*.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.model import Model
from gpuge.model.flows import Flows
from gpuge.model.rules import fixed_sites, only_these
from gpuge.search.capacitated.engine import CapacitatedEngine
from gpuge.search.capacitated.infeasibility import refuse_by_counting
from gpuge.search.capacitated.plan import capacities_of, rank_of_result
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.engine import Engine
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.stopping import GapLimit
from gpuge.search.core.time_shares import TIME_SHARES


def run_beside_baseline(engine: Engine, context: Context, sites: Ints) -> tuple[list[RunResult], Flows | None]:
    """Return the engine's results, and the flows to today's `sites`, or None if the load was not fitted into them.

    Both sides get the same engine, seeds and limits. If the chosen sites are today's, both get the same flows.
    """
    model = context.model
    today = _with_only(model, sites)
    forced = fixed_sites(model.rules, model.p)
    zoning = None
    must_choose_today = forced is not None and np.array_equal(forced, sites)  # The main search then finds the zoning.
    needs_search = not must_choose_today and _may_fit(today)
    if needs_search:  # A quick first zoning may already be optimal.
        with context.deadline.part(TIME_SHARES.first_baseline) as deadline:
            subproblem = context.subproblem(today, deadline, seeds=context.seeds[:1])
            zoning = _best_zoning(CapacitatedEngine(RunLimits(generations=0)), subproblem)
        needs_search = not _is_optimal(today, zoning)
    if not needs_search:
        return _reconciled(context, engine.run(context), sites, zoning)

    # The main search and the search for a better zoning each get their share of the whole limit.
    # A checkpoint counts no time beyond the first of these deadlines, so a resumed job still has the second.
    interrupt = context.deadline.interrupt
    with Deadline((1 - TIME_SHARES.baseline) * context.deadline.limit, interrupt, context.deadline.elapsed) as deadline:
        results = engine.run(replace(context, deadline=deadline))
    if _are_the_same(results[_best_run(model, results)].medians, sites) or context.deadline.interrupted:
        return _reconciled(context, results, sites, zoning)
    with Deadline(min(TIME_SHARES.baseline * context.deadline.limit, context.deadline.left), interrupt) as deadline:
        gap_limit = GapLimit(context.gap_limit.limit)
        subproblem = context.subproblem(today, deadline, seeds=context.seeds, gap_limit=gap_limit)
        found = [result for result in (_best_zoning(engine, subproblem), zoning) if result]
    if found:
        zoning = found[_best_run(today, found)]
    return _reconciled(context, results, sites, zoning)


def _with_only(model: Model, sites: Ints) -> Model:
    """Return the model whose only choice is today's sites. They are bound by nothing but their capacities."""
    return replace(model.with_limit(math.inf), p=len(sites), rules=only_these(sites, model.n_sites), stated_most=None)


def _may_fit(today: Model) -> bool:
    """Return False if counting alone shows that the load does not fit into today's sites."""
    with suppress(InfeasibleError):
        refuse_by_counting(today)
        return True
    return False


def _best_zoning(engine: Engine, context: Context) -> RunResult | None:
    """Return the engine's best run on a model of today's sites, or None if it could not make the load fit."""
    with suppress(InfeasibleError):
        results = engine.run(context)
        return results[_best_run(context.model, results)]
    return None


def _is_optimal(today: Model, zoning: RunResult | None) -> bool:
    """Return whether no search could improve on the zoning. Any split flows are optimal from the start."""
    if capacities_of(today).split:
        return True
    return bool(zoning and zoning.bound and zoning.bound.proves(rank_of_result(today, zoning).objective))


def _reconciled(
    context: Context, results: list[RunResult], sites: Ints, zoning: RunResult | None
) -> tuple[list[RunResult], Flows | None]:
    """Make today's plan the solution if it is feasible and better, and give the same sites the same flows."""
    model = context.model
    best = _best_run(model, results)
    if zoning and (rank := rank_of_result(model, zoning)).beats(rank_of_result(model, results[best])):
        results[best] = replace(results[best].improved(sites, rank.objective, context.deadline), flows=zoning.flows)
    if _are_the_same(results[best].medians, sites):
        return results, results[best].flows
    if zoning is None:
        return results, None
    return results, zoning.flows


def _best_run(model: Model, results: list[RunResult]) -> int:
    ranks = [rank_of_result(model, result) for result in results]
    return ranks.index(min(ranks))


def _are_the_same(medians: Ints, sites: Ints) -> bool:
    return np.array_equal(np.sort(medians), sites)
