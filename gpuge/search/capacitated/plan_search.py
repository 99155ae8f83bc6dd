"""Starts independent runs of the capacitated search from a given plan, or from the plans in a checkpoint."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import Bound
from gpuge.model.rules import fixed_sites
from gpuge.search.capacitated.annealer import PlanAnnealer
from gpuge.search.capacitated.capacitated_run import CapacitatedRun
from gpuge.search.capacitated.plan import Plan, capacities_of
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent, with_optimal_flows
from gpuge.search.core.context import Context
from gpuge.search.core.independent_runs import RunLimits, RunRecipe, SingleRun, run_independently
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.stopping import WorkLimit

_WORK_LIMIT = WorkLimit(fair_gap=0.02)  # Under capacities even the optimum keeps a gap of about this much.


class WarmStart(NamedTuple):
    """What the stages before the search have found."""

    plan: Plan  # It may be infeasible.
    bound: Bound | None = None
    multipliers: Floats | None = None  # [demand], for the Lagrangian bound to start from.


class _Finished(NamedTuple):
    """A run that has nothing to search for."""

    bound: Bound | None
    work: float = 0

    def step(self) -> None:
        raise AssertionError("such a run ends with its first generation")


def plan_of(result: RunResult | None) -> Plan | None:
    """Return the plan of a run's result, if there is a result and it has flows."""
    if result is None or result.flows is None:
        return None
    return Plan(result.medians, result.flows)


def search_plans(context: Context, limits: RunLimits, start: WarmStart) -> tuple[list[RunResult], Floats | None]:
    """Return a result for each seed, and the first run's multipliers if it got as far as the Lagrangian bound."""
    context = replace(context, bound=start.bound)
    model = context.model
    annealer = cache(partial(PlanAnnealer, model))
    runs: list[CapacitatedRun] = []
    # Split flows solve a zoning, even where rounding keeps its bound from proving that to a billionth.
    is_solved = capacities_of(model).split and fixed_sites(model.rules, model.p) is not None
    if is_solved:
        limits = RunLimits(generations=0)

    def incumbent(_: Ints, earlier: RunResult | None) -> PlanIncumbent:
        plan = start.plan
        if restored := plan_of(earlier):  # An earlier release may have stored flows that are not optimal.
            plan = with_optimal_flows(model, restored, context.deadline)
        with context.deadline.reserving():  # The final plan will be checked again.
            return PlanIncumbent(model, plan, context.deadline, earlier)

    def start_run(best: PlanIncumbent, rng: np.random.Generator) -> SingleRun:
        if is_solved or (start.bound and start.bound.proves(best.cost)):
            return _Finished(start.bound)
        runs.append(CapacitatedRun(annealer(), context, best, rng, start.multipliers))
        return runs[-1]

    recipe = RunRecipe(lambda _: start.plan.medians, incumbent, start_run, _WORK_LIMIT)
    results = run_independently(context, limits, recipe)
    if not runs:
        return results, None
    return results, runs[0].multipliers


def improved_plan(context: Context, plan: Plan) -> Plan:
    """Return the best plan that one run with the default limits finds from this one, which must be feasible."""
    [result], _ = search_plans(context, RunLimits(), WarmStart(plan))
    return plan_of(result) or plan
