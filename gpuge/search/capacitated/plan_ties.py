"""Among plans that tie on the goal, shorter trips. Ties abound under `cover`, and where some load has no weight.

Split flows have their ties broken by the transportation problem, so there only the sites are left to choose.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import totals
from gpuge.model.cost_transform import CostTransform
from gpuge.model.flows import joined
from gpuge.model.rules import fixed_sites, only_these
from gpuge.problem import Cover, Median, Problem
from gpuge.search.capacitated.plan import Plan, capacities_of, rank_of
from gpuge.search.capacitated.plan_incumbent import with_optimal_flows
from gpuge.search.capacitated.shifting import shifted
from gpuge.search.core.context import Context, RunResult
from gpuge.search.post.ties import tie_transform

Improver = Callable[[Context, Plan], Plan]  # The best plan that a search finds from a first one, which fits.

# In list entries: about a second, which settles a small problem. A larger one gets a share of its search's own work.
_LEAST_WORK = 3e8
_WORK_SHARE = 0.1


def has_ties(problem: Problem) -> bool:
    """Whether plans with longer and shorter trips may cost the same, so that a search among them may gain."""
    capacities = capacities_of(problem)
    if capacities.split:
        return isinstance(problem.goal, Cover) and fixed_sites(problem.rules, problem.p) is None
    return isinstance(problem.goal, Cover) or bool(capacities.load[problem.weights == 0].any())


def break_ties(context: Context, result: RunResult, improve: Improver) -> RunResult:
    """Return the run with trips as short as a brief search finds. Nobody then passes a nearer site that has room."""
    assert result.flows is not None
    problem = context.problem
    plan = Plan(result.medians, result.flows)
    before = rank_of(problem, plan)
    context = replace(context, most_work=max(_LEAST_WORK, _WORK_SHARE * result.work))
    # The first generation shows how long a search takes to set up, and that cannot be cut short.
    setup_seconds = result.history[0, 1] if len(result.history) else 0
    has_time = not context.deadline.passed and context.deadline.left > setup_seconds
    if isinstance(problem.goal, Cover) and has_ties(problem) and has_time:
        transform = tie_transform(problem, before.distance, before.objective)
        found = improve(replace(context, problem=problem.stand_in(goal=Median(), transform=transform)), plan)
        found = with_optimal_flows(problem, found, context.deadline)
        if rank_of(problem, found).beats(before):
            plan = found
    if not capacities_of(problem).split:
        plan = _with_weightless_near(context, shifted(problem, plan), improve)
    if (objective := rank_of(problem, plan).objective) < before.objective:
        result = result.improved(plan.medians, objective, context.deadline)
    return replace(result, medians=plan.medians, flows=plan.flows)


def _with_weightless_near(context: Context, plan: Plan, improve: Improver) -> Plan:
    """Place the load that has no weight again, in the room that the rest leaves, with the load itself as its weight."""
    problem = context.problem
    capacities = capacities_of(problem)
    is_weightless = problem.weights[plan.flows.demand] == 0
    if not is_weightless.any() or context.deadline.passed:
        return plan
    kept = plan.flows.rows(np.flatnonzero(~is_weightless))
    used = totals(kept.site, capacities.load[kept.demand], problem.n_sites)
    load = np.where(problem.weights == 0, capacities.load, 0)
    room = capacities._replace(
        capacity=np.maximum(capacities.capacity - used, 0), limit=np.maximum(capacities.limit - used, 0), load=load
    )
    weightless = problem.stand_in(
        goal=Median(),
        transform=CostTransform(limit=problem.transform.limit),
        weights=load,
        capacities=room,
        rules=only_these(plan.medians, problem.n_sites),
    )
    start = plan._replace(flows=plan.flows.rows(np.flatnonzero(is_weightless)))
    found = plan._replace(flows=joined(kept, improve(replace(context, problem=weightless), start).flows))
    if rank_of(problem, found) != rank_of(problem, plan):  # Rounding has overfilled a site.
        return plan
    return shifted(problem, found)
