"""From a problem with capacities to one plan for each seed. It starts from the answer without them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.prover import Bound
from gpuge.errors import InfeasibleError
from gpuge.problem import Problem
from gpuge.problem.flows import Flows, joined
from gpuge.problem.rules import fixed_sites, obeys
from gpuge.search.capacities.capacity_run import CapacityRun
from gpuge.search.capacities.cooling import REFINING, Cooler, Heat
from gpuge.search.capacities.exact import any_plan
from gpuge.search.capacities.merging import merged
from gpuge.search.capacities.obstacles import no_plan_error, refuse_by_counting, refuse_by_district, roomiest
from gpuge.search.capacities.plan import (
    UNFIT,
    Plan,
    capacities_of,
    fits,
    is_needed,
    nearest_plan,
    rank_of,
    rank_of_trace,
)
from gpuge.search.capacities.pouring import poured
from gpuge.search.capacities.record import PlanRecord, with_optimal_flows
from gpuge.search.capacities.ties import break_ties, has_ties
from gpuge.search.capacities.zoning import first_zoning
from gpuge.search.refusals import unserved_error
from gpuge.search.stopping import Deadline, Gaps
from gpuge.search.swaps.list_search import Stepper, run_generations
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Task, Trace, unpack
from gpuge.search.ties import TIES_SHARE

Pursuit = Callable[[Task], list[Trace]]  # By the default search.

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


def pursue_with_capacities(method: Memetic, task: Task, pursue: Pursuit) -> list[Trace]:
    """A run that finds no plan has no flows."""
    problem = task.problem
    refuse_by_counting(problem)
    with task.deadline.part(1 - TIES_SHARE if has_ties(problem) else 1) as deadline:
        searching = replace(task, deadline=deadline)
        traces = _search(method, searching, *_first_plan(searching, pursue))[0]
    for run, trace in enumerate(traces):
        trace = replace(trace, bound=trace.bound or task.gaps.bound or Bound(0.0, whole=False))
        if rank_of_trace(problem, trace) == UNFIT:
            traces[run] = replace(trace, flows=None)
            continue
        with task.deadline.part(1 / (len(traces) - run)) as deadline:
            trace = break_ties(task.errand(problem, deadline, seeds=[task.seeds[run]]), trace, _improved)
        traces[run] = replace(trace, flows=_with_idle(problem, trace))
    if not any(trace.flows for trace in traces):
        raise no_plan_error(problem, any(trace.bound and trace.bound.value == math.inf for trace in traces))
    return traces


def _plan_of(trace: Trace | None) -> Plan | None:
    return Plan(trace.medians, trace.flows) if trace and trace.flows else None


def _first_plan(task: Task, pursue: Pursuit) -> tuple[Plan, Floats | None]:
    """Return a plan to start from, which may not fit, and any prices[demand]. A bound that is met goes to the task."""
    problem = task.problem
    sites = fixed_sites(problem.rules, problem.p)
    # If the sites break a rule even without capacities, the search without them says so in the better words.
    if sites is not None and obeys(problem.rules, sites) and not len(problem.unserved(sites)):
        first, task.gaps.bound = first_zoning(problem, sites, task.deadline)
        return _fitted(task, first), None
    if restored := _plan_of(unpack(task.restored, len(task.seeds))[0]):
        return restored, None
    first = _without_capacities(task, pursue)
    if fits(problem, first):
        return first, None
    first, prices = _from_cells(task, pursue) or (first, None)
    first = _fitted(task, first)
    with task.deadline.reserving():  # The flows of the last better plan will take as long.
        return with_optimal_flows(problem, first, task.deadline), prices


def _search(method: Memetic, task: Task, first: Plan, prices: Floats | None) -> tuple[list[Trace], list[CapacityRun]]:
    problem = task.problem
    cooler = cache(partial(Cooler, problem))
    runs: list[CapacityRun] = []
    # Split flows solve a zoning, even where rounding keeps its bound from proving that to a billionth.
    is_solved = capacities_of(problem).split and fixed_sites(problem.rules, problem.p) is not None
    if is_solved:
        method = replace(method, generations=0)

    def keep(_: Ints, earlier: Trace | None) -> PlanRecord:
        plan = first
        if restored := _plan_of(earlier):  # An earlier release may have stored flows that are not optimal.
            plan = with_optimal_flows(problem, restored, task.deadline)
        with task.deadline.reserving():  # The result will be checked again.
            return PlanRecord(problem, plan, task.deadline, earlier)

    def start(best: PlanRecord, rng: np.random.Generator) -> Stepper:
        if is_solved or (task.gaps.bound and task.gaps.bound.proves(best.cost)):
            return _Finished(task.gaps.bound)
        runs.append(CapacityRun(cooler(), task, best, rng, prices))
        return runs[-1]

    return run_generations(method, replace(task, start=first.medians), lambda _: keep, start), runs


def _improved(task: Task, first: Plan) -> Plan:
    """Return the best plan that the default search finds from the first."""
    [trace], _ = _search(Memetic(), replace(task, gaps=Gaps()), first, None)
    return _plan_of(trace) or first


def _from_cells(task: Task, pursue: Pursuit) -> tuple[Plan, Floats | None] | None:
    """A plan and prices[demand] from a search on merged demand, if the problem is large enough for that."""
    if task.deadline.passed or (cells := merged(task.problem)) is None:
        return None
    with suppress(InfeasibleError), task.deadline.part(_CELLS_SHARE) as deadline:
        errand = task.errand(cells.problem, deadline, seeds=task.seeds[:1], most_work=_CELLS_WORK, may_fail=True)
        [trace], runs = _search(Memetic(), errand, *_first_plan(errand, pursue))
        if plan := _plan_of(trace):
            return cells.carried_plan(plan), cells.carried_prices(task.problem, runs[0].prices) if runs else None
    return None


def _without_capacities(task: Task, pursue: Pursuit) -> Plan:
    """Its bound holds with them too, and goes to the task."""
    problem, start = task.problem, None
    free, work = problem.without_capacities(), _free_work(problem)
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


def _fitted(task: Task, start: Plan) -> Plan:
    """A plan that fits, if one is quickly found."""
    problem = task.problem
    if fits(problem, start):
        return start
    cooler = Cooler(problem)
    plan = _cooled(task, cooler, start, task.deadline)
    if fits(problem, plan):
        return plan
    for medians in plan.medians, roomiest(problem):
        hasty = poured(problem, medians)
        if fits(problem, hasty) or fits(problem, hasty := with_optimal_flows(problem, hasty, task.deadline)):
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
    is_zoning = fixed_sites(task.problem.rules, task.problem.p) is not None
    heat = REFINING if is_zoning else _FIRST_HEAT  # A zoning starts from the best split flows.
    for sweeps in _FIRST_SWEEPS:
        if deadline.passed or fits(task.problem, plan):
            break
        plan = cooler.cool(plan, plan.medians[:0], heat, sweeps, task.seeds[0], deadline.flag).plan
    return plan


def _with_idle(problem: Problem, trace: Trace) -> Flows:
    """Points with neither weight nor load go to their nearest site, if they have a route to one."""
    plan = _plan_of(trace)
    assert plan is not None
    if not (is_idle := ~is_needed(problem)).any():
        return plan.flows
    nearest, distances = problem.assign(plan.medians)
    idle = np.flatnonzero(is_idle & (distances < np.inf))
    return joined(plan.flows, Flows(idle, plan.medians[nearest[idle]], np.ones(len(idle))))


def _free_work(problem: Problem) -> float:
    return max(_FREE_WORK[0], _FREE_WORK[1] * problem.n_demand)
