"""From a problem with capacities to one plan for each seed. It starts from the answer without them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.branch_and_bound import Bound
from gpuge.errors import InfeasibleError
from gpuge.model.flows import Flows, joined
from gpuge.model.rules import fixed_sites, satisfies
from gpuge.problem import Problem
from gpuge.search.capacitated.aggregated_model import merged
from gpuge.search.capacitated.annealer import REFINING, Cooler, Heat
from gpuge.search.capacitated.capacitated_run import CapacitatedRun
from gpuge.search.capacitated.greedy_repair import poured
from gpuge.search.capacitated.infeasibility import no_plan_error, refuse_by_counting, refuse_by_district, roomiest
from gpuge.search.capacitated.integer_programs import any_plan
from gpuge.search.capacitated.plan import (
    UNFIT,
    Plan,
    capacities_of,
    fits,
    is_needed,
    nearest_plan,
    rank_of,
    rank_of_result,
)
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent, with_optimal_flows
from gpuge.search.capacitated.plan_ties import break_ties, has_ties
from gpuge.search.capacitated.zoning import first_zoning
from gpuge.search.core.context import Context, RunResult, unpack
from gpuge.search.core.independent_runs import Stepper, run_generations
from gpuge.search.core.stopping import Deadline, Gaps
from gpuge.search.memetic import Memetic
from gpuge.search.post.ties import TIES_SHARE
from gpuge.search.refusals import unserved_error

Pursuit = Callable[[Context], list[RunResult]]  # By the default search.

_FREE_SHARES = 0.1, 0.8  # Of the time, without capacities: at first, and again if its answer happens to fit.
_FREE_WORK = 2e7, 3e4  # The first time, in list entries: at least, and for each point.
_FIRST_SWEEPS = 30, 300  # The longer cooling is tried if the shorter does not fit.
_FIRST_HEAT = Heat(temperature=0.2, penalty=0.2)
_CELLS_SHARE, _CELLS_WORK = 0.45, 2e10  # Of the time, and in list entries, for a search on merged demand.
_MOST_EXACT_PAIRS = 100_000
_LEAST_SECONDS = 1.0  # For a first plan that is hard to fit: a short wait is better than no answer.


class _Finished(NamedTuple):
    """Stands for a run that has nothing to search for."""

    bound: Bound | None
    work: float = 0

    def step(self) -> None:
        raise AssertionError("such a run ends with its first generation")


def pursue_with_capacities(method: Memetic, context: Context, pursue: Pursuit) -> list[RunResult]:
    """A run that finds no plan has no flows."""
    problem = context.problem
    refuse_by_counting(problem)
    with context.deadline.part(1 - TIES_SHARE if has_ties(problem) else 1) as deadline:
        searching = replace(context, deadline=deadline)
        results = _search(method, searching, *_first_plan(searching, pursue))[0]
    for run, result in enumerate(results):
        result = replace(result, bound=result.bound or context.gaps.bound or Bound(0.0, whole=False))
        if rank_of_result(problem, result) == UNFIT:
            results[run] = replace(result, flows=None)
            continue
        with context.deadline.part(1 / (len(results) - run)) as deadline:
            result = break_ties(context.subproblem(problem, deadline, seeds=[context.seeds[run]]), result, _improved)
        results[run] = replace(result, flows=_with_idle(problem, result))
    if not any(result.flows for result in results):
        raise no_plan_error(problem, any(result.bound and result.bound.value == math.inf for result in results))
    return results


def _plan_of(result: RunResult | None) -> Plan | None:
    return Plan(result.medians, result.flows) if result and result.flows else None


def _first_plan(context: Context, pursue: Pursuit) -> tuple[Plan, Floats | None]:
    """Return a plan to start from, which may not fit, and any prices[demand]. A bound that is met goes to the task."""
    problem = context.problem
    sites = fixed_sites(problem.rules, problem.p)
    # If the sites break a rule even without capacities, the search without them says so in the better words.
    if sites is not None and satisfies(problem.rules, sites) and not len(problem.unserved(sites)):
        first, context.gaps.bound = first_zoning(problem, sites, context.deadline)
        return _fitted(context, first), None
    if restored := _plan_of(unpack(context.restored, len(context.seeds))[0]):
        return restored, None
    first = _without_capacities(context, pursue)
    if fits(problem, first):
        return first, None
    first, multipliers = _from_cells(context, pursue) or (first, None)
    first = _fitted(context, first)
    with context.deadline.reserving():  # The flows of the last better plan will take as long.
        return with_optimal_flows(problem, first, context.deadline), multipliers


def _search(
    method: Memetic, context: Context, first: Plan, multipliers: Floats | None
) -> tuple[list[RunResult], list[CapacitatedRun]]:
    problem = context.problem
    cooler = cache(partial(Cooler, problem))
    runs: list[CapacitatedRun] = []
    # Split flows solve a zoning, even where rounding keeps its bound from proving that to a billionth.
    is_solved = capacities_of(problem).split and fixed_sites(problem.rules, problem.p) is not None
    if is_solved:
        method = replace(method, generations=0)

    def keep(_: Ints, earlier: RunResult | None) -> PlanIncumbent:
        plan = first
        if restored := _plan_of(earlier):  # An earlier release may have stored flows that are not optimal.
            plan = with_optimal_flows(problem, restored, context.deadline)
        with context.deadline.reserving():  # The result will be checked again.
            return PlanIncumbent(problem, plan, context.deadline, earlier)

    def start(best: PlanIncumbent, rng: np.random.Generator) -> Stepper:
        if is_solved or (context.gaps.bound and context.gaps.bound.proves(best.cost)):
            return _Finished(context.gaps.bound)
        runs.append(CapacitatedRun(cooler(), context, best, rng, multipliers))
        return runs[-1]

    return run_generations(method, replace(context, start=first.medians), lambda _: keep, start), runs


def _improved(context: Context, first: Plan) -> Plan:
    """Return the best plan that the default search finds from the first."""
    [result], _ = _search(Memetic(), replace(context, gaps=Gaps()), first, None)
    return _plan_of(result) or first


def _from_cells(context: Context, pursue: Pursuit) -> tuple[Plan, Floats | None] | None:
    """A plan and prices[demand] from a search on merged demand, if the problem is large enough for that."""
    if context.deadline.passed or (cells := merged(context.problem)) is None:
        return None
    with suppress(InfeasibleError), context.deadline.part(_CELLS_SHARE) as deadline:
        subproblem = context.subproblem(
            cells.problem, deadline, seeds=context.seeds[:1], most_work=_CELLS_WORK, may_fail=True
        )
        [result], runs = _search(Memetic(), subproblem, *_first_plan(subproblem, pursue))
        if plan := _plan_of(result):
            return cells.carried_plan(plan), cells.carried_multipliers(
                context.problem, runs[0].multipliers
            ) if runs else None
    return None


def _without_capacities(context: Context, pursue: Pursuit) -> Plan:
    """Its bound holds with them too, and goes to the task."""
    problem, start = context.problem, None
    free, work = problem.without_capacities(), _free_work(problem)
    for share, most_work in zip(_FREE_SHARES, (work, context.most_work), strict=True):
        with context.deadline.part(share) as deadline:
            [result] = pursue(
                context.subproblem(free, deadline, seeds=context.seeds[:1], start=start, most_work=most_work)
            )
        if result.bound and problem.penalty and result.bound.value > problem.penalty / 2:
            raise unserved_error(problem, [result], result.bound)
        bound = result.bound and result.bound._replace(whole=result.bound.whole and not capacities_of(problem).split)
        context.gaps.bound = max(filter(None, [context.gaps.bound, bound]), default=None)
        plan, start = nearest_plan(problem, result.medians), result.medians
        rank = rank_of(problem, plan)
        if rank == UNFIT or (bound and bound.proves(rank.objective)):
            break
    return plan


def _fitted(context: Context, start: Plan) -> Plan:
    """A plan that fits, if one is quickly found."""
    problem = context.problem
    if fits(problem, start):
        return start
    cooler = Cooler(problem)
    plan = _cooled(context, cooler, start, context.deadline)
    if fits(problem, plan):
        return plan
    for medians in plan.medians, roomiest(problem):
        hasty = poured(problem, medians)
        if fits(problem, hasty) or fits(problem, hasty := with_optimal_flows(problem, hasty, context.deadline)):
            return hasty
    if context.may_fail:
        return plan
    if context.deadline.passed:
        with Deadline(_LEAST_SECONDS) as extra:
            if fits(problem, plan := _cooled(context, cooler, plan, extra)):
                return plan
    refuse_by_district(problem)
    if problem.n_demand * problem.n_sites > _MOST_EXACT_PAIRS:
        return plan
    found, is_impossible = any_plan(problem, max(context.deadline.left / 2, _LEAST_SECONDS))
    if is_impossible:
        raise no_plan_error(problem, is_proven=True)
    return found or plan


def _cooled(context: Context, cooler: Cooler, plan: Plan, deadline: Deadline) -> Plan:
    """Only until it fits."""
    is_zoning = fixed_sites(context.problem.rules, context.problem.p) is not None
    heat = REFINING if is_zoning else _FIRST_HEAT  # A zoning starts from the best split flows.
    for sweeps in _FIRST_SWEEPS:
        if deadline.passed or fits(context.problem, plan):
            break
        plan = cooler.cool(plan, plan.medians[:0], heat, sweeps, context.seeds[0], deadline.flag).plan
    return plan


def _with_idle(problem: Problem, result: RunResult) -> Flows:
    """Points with neither weight nor load go to their nearest site, if they have a route to one."""
    plan = _plan_of(result)
    assert plan is not None
    if not (is_idle := ~is_needed(problem)).any():
        return plan.flows
    nearest, distances = problem.assign(plan.medians)
    idle = np.flatnonzero(is_idle & (distances < np.inf))
    return joined(plan.flows, Flows(idle, plan.medians[nearest[idle]], np.ones(len(idle))))


def _free_work(problem: Problem) -> float:
    return max(_FREE_WORK[0], _FREE_WORK[1] * problem.n_demand)
