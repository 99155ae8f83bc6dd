"""From a problem with capacities to one plan for each seed. It starts from the answer without them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.prover import Bound
from gpuge.errors import InfeasibleError
from gpuge.problem import Problem
from gpuge.problem.flows import Flows, joined
from gpuge.problem.rules import CLOSED, OPEN, no_rules
from gpuge.search.capacities.capacity_run import CapacityRun
from gpuge.search.capacities.cooling import Cooler
from gpuge.search.capacities.exact import any_plan
from gpuge.search.capacities.merging import merged
from gpuge.search.capacities.obstacles import no_plan_error, refuse_by_counting, refuse_by_district, roomiest
from gpuge.search.capacities.plan import UNFIT, Plan, PlanRecord, capacities_of, fits, is_needed, nearest_plan, rank_of
from gpuge.search.capacities.pouring import poured
from gpuge.search.refusals import unserved_error
from gpuge.search.stopping import Deadline
from gpuge.search.swaps.list_search import run_generations
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Task, Trace, unpack

Pursuit = Callable[[Task], list[Trace]]  # By the default search.

_FREE_SHARES = 0.1, 0.8  # Of the time, without capacities: at first, and again if its answer happens to fit.
_FREE_WORK = 2e7, 3e4  # The first time, in list entries: at least, and for each point.
_FIRST_SWEEPS = 30, 300  # The longer cooling is tried if the shorter does not fit.
_FIRST_HEAT = 0.2
_CELLS_SHARE, _CELLS_WORK = 0.45, 2e10  # Of the time, and in list entries, for a search on merged demand.
_BASELINE_SHARE = 0.1  # Of the time, for fitting the load into today's sites.
_MOST_EXACT_PAIRS = 100_000
_LEAST_SECONDS = 1.0  # For a first plan that is hard to fit: a short wait is better than no answer.


def pursue_with_capacities(method: Memetic, task: Task, pursue: Pursuit) -> list[Trace]:
    """A run that finds no plan has no flows."""
    refuse_by_counting(task.problem)
    traces = _search(method, task, pursue)[0]
    for run, trace in enumerate(traces):
        plan = _plan_of(trace)
        flows = _with_idle(task.problem, plan) if plan and fits(task.problem, plan) else None
        traces[run] = replace(trace, flows=flows, bound=trace.bound or Bound(0.0, whole=False))
    if not any(trace.flows for trace in traces):
        raise no_plan_error(task.problem, any(trace.bound and trace.bound.value == math.inf for trace in traces))
    return traces


def _plan_of(trace: Trace | None) -> Plan | None:
    return Plan(trace.medians, trace.flows) if trace and trace.flows else None


def _search(method: Memetic, task: Task, pursue: Pursuit) -> tuple[list[Trace], list[CapacityRun]]:
    problem, cooler, prices = task.problem, Cooler(task.problem), None
    if (first := _plan_of(unpack(task.restored, len(task.seeds))[0])) is None:
        first = _without_capacities(task, pursue)
        if not fits(problem, first):
            first, prices = _from_cells(task, pursue) or (first, None)
            first = _fitted(task, cooler, first)
    runs: list[CapacityRun] = []

    def keep(_: Ints, earlier: Trace | None) -> PlanRecord:
        with task.deadline.reserving():  # The result will be checked again.
            return PlanRecord(problem, _plan_of(earlier) or first, task.deadline, earlier)

    def start(best: PlanRecord, rng: np.random.Generator) -> CapacityRun:
        runs.append(CapacityRun(cooler, task, best, rng, prices))
        return runs[-1]

    return run_generations(method, replace(task, start=first.medians), lambda _: keep, start), runs


def _from_cells(task: Task, pursue: Pursuit) -> tuple[Plan, Floats | None] | None:
    """A plan and prices[demand] from a search on merged demand, if the problem is large enough for that."""
    if task.deadline.passed or (cells := merged(task.problem)) is None:
        return None
    with suppress(InfeasibleError), task.deadline.part(_CELLS_SHARE) as deadline:
        errand = task.errand(cells.problem, deadline, seeds=task.seeds[:1], most_work=_CELLS_WORK, may_fail=True)
        [trace], runs = _search(Memetic(), errand, pursue)
        if plan := _plan_of(trace):
            return cells.carried_plan(plan), cells.carried_prices(task.problem, runs[0].prices) if runs else None
    return None


def _without_capacities(task: Task, pursue: Pursuit) -> Plan:
    """Its bound holds with them too, and goes to the task."""
    problem, start = task.problem, None
    free, work = problem.stand_in(capacities=None), _free_work(problem)
    for share, most_work in zip(_FREE_SHARES, (work, task.most_work), strict=True):
        with task.deadline.part(share) as deadline:
            [trace] = pursue(task.errand(free, deadline, seeds=task.seeds[:1], start=start, most_work=most_work))
        if trace.bound and problem.penalty and trace.bound.value > problem.penalty / 2:
            raise unserved_error(problem, [trace], trace.bound)
        bound = trace.bound and trace.bound._replace(whole=trace.bound.whole and not capacities_of(problem).split)
        task.gaps.bound = max(filter(None, [task.gaps.bound, bound]), default=None)
        plan, start = nearest_plan(problem, trace.medians), trace.medians
        rank = rank_of(problem, plan)
        if rank == UNFIT or (bound and bound.proves(rank.objective)):
            break
    return plan


def _fitted(task: Task, cooler: Cooler, start: Plan) -> Plan:
    """A plan that fits, if one is quickly found."""
    problem, plan = task.problem, _cooled(task, cooler, start, task.deadline)
    if fits(problem, plan):
        return plan
    for medians in plan.medians, roomiest(problem):
        if fits(problem, hasty := poured(problem, medians)):
            return hasty
    if task.may_fail:
        return plan
    if task.deadline.passed:
        with Deadline(_LEAST_SECONDS) as extra:
            if fits(problem, plan := _cooled(task, cooler, plan, extra)):
                return plan
    refuse_by_district(problem)
    if problem.n_demand * problem.n_sites > _MOST_EXACT_PAIRS:
        return plan
    found, is_impossible = any_plan(problem, max(task.deadline.left / 2, _LEAST_SECONDS))
    if is_impossible:
        raise no_plan_error(problem, is_proven=True)
    return found or plan


def _cooled(task: Task, cooler: Cooler, plan: Plan, deadline: Deadline) -> Plan:
    """Only until it fits."""
    for sweeps in _FIRST_SWEEPS:
        if deadline.passed or fits(task.problem, plan):
            break
        cooled = cooler.cool(plan, plan.medians[:0], _FIRST_HEAT, sweeps, task.seeds[0], deadline.flag)
        plan = cooler.finished(cooled, deadline)
    return plan


def _with_idle(problem: Problem, plan: Plan) -> Flows:
    """Points with neither weight nor load go to their nearest site, if they have a route to one."""
    if not (is_idle := ~is_needed(problem)).any():
        return plan.flows
    nearest, distances = problem.assign(plan.medians)
    idle = np.flatnonzero(is_idle & (distances < np.inf))
    return joined(plan.flows, Flows(idle, plan.medians[nearest[idle]], np.ones(len(idle))))


def fitted_into(task: Task, sites: Ints, pursue: Pursuit) -> Flows | None:
    """The best assignment found to just these sites, which obey no rule but their capacities."""
    problem, status = task.problem, np.full(task.problem.n_sites, CLOSED, np.int8)
    status[sites] = OPEN
    rules = no_rules(problem.n_sites, len(sites))._replace(active=True, status=status)
    today = problem.stand_in(p=len(sites), rules=rules, tariff=problem.tariff._replace(limit=math.inf))
    if fits(today, nearest := nearest_plan(today, sites)):
        return nearest.flows
    with suppress(InfeasibleError), task.deadline.part(_BASELINE_SHARE) as deadline:
        errand = task.errand(today, deadline, most_work=_free_work(problem), may_fail=True)
        return pursue(errand)[0].flows
    return None


def _free_work(problem: Problem) -> float:
    return max(_FREE_WORK[0], _FREE_WORK[1] * problem.n_demand)
