"""Among plans that tie on the goal, shorter trips. Ties abound under `cover`, and where some load has no weight.

Split flows have their ties broken by the transportation problem, so there only the sites are left to choose.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import totals
from gpuge.problem import Cover, Median, Problem
from gpuge.problem.flows import joined
from gpuge.problem.rules import fixed_sites, only_these
from gpuge.problem.tariff import Tariff
from gpuge.search.capacities.plan import Plan, capacities_of, rank_of
from gpuge.search.capacities.record import with_optimal_flows
from gpuge.search.capacities.shifting import shifted
from gpuge.search.task import Task, Trace
from gpuge.search.ties import tie_tariff

Improver = Callable[[Task, Plan], Plan]  # The best plan that a search finds from a first one, which fits.

# In list entries: about a second, which settles a small problem. A larger one gets a share of its search's own work.
_LEAST_WORK = 3e8
_WORK_SHARE = 0.1


def has_ties(problem: Problem) -> bool:
    """Whether plans with longer and shorter trips may cost the same, so that a search among them may gain."""
    capacities = capacities_of(problem)
    if capacities.split:
        return isinstance(problem.goal, Cover) and fixed_sites(problem.rules, problem.p) is None
    return isinstance(problem.goal, Cover) or bool(capacities.load[problem.weights == 0].any())


def break_ties(task: Task, trace: Trace, improve: Improver) -> Trace:
    """Return the run with trips as short as a brief search finds. Nobody then passes a nearer site that has room."""
    assert trace.flows is not None
    problem = task.problem
    plan = Plan(trace.medians, trace.flows)
    before = rank_of(problem, plan)
    task = replace(task, most_work=max(_LEAST_WORK, _WORK_SHARE * trace.work))
    # The first generation shows how long a search takes to set up, and that cannot be cut short.
    setup_seconds = trace.history[0, 1] if len(trace.history) else 0
    has_time = not task.deadline.passed and task.deadline.left > setup_seconds
    if isinstance(problem.goal, Cover) and has_ties(problem) and has_time:
        tariff = tie_tariff(problem, before.distance, before.objective)
        found = improve(replace(task, problem=problem.stand_in(goal=Median(), tariff=tariff)), plan)
        found = with_optimal_flows(problem, found, task.deadline)
        if rank_of(problem, found).beats(before):
            plan = found
    if not capacities_of(problem).split:
        plan = _with_weightless_near(task, shifted(problem, plan), improve)
    if (objective := rank_of(problem, plan).objective) < before.objective:
        trace = trace.improved(plan.medians, objective, task.deadline)
    return replace(trace, medians=plan.medians, flows=plan.flows)


def _with_weightless_near(task: Task, plan: Plan, improve: Improver) -> Plan:
    """Place the load that has no weight again, in the room that the rest leaves, with the load itself as its weight."""
    problem = task.problem
    capacities = capacities_of(problem)
    is_weightless = problem.weights[plan.flows.demand] == 0
    if not is_weightless.any() or task.deadline.passed:
        return plan
    kept = plan.flows.rows(np.flatnonzero(~is_weightless))
    used = totals(kept.site, capacities.load[kept.demand], problem.n_sites)
    load = np.where(problem.weights == 0, capacities.load, 0)
    room = capacities._replace(
        capacity=np.maximum(capacities.capacity - used, 0), limit=np.maximum(capacities.limit - used, 0), load=load
    )
    weightless = problem.stand_in(
        goal=Median(),
        tariff=Tariff(limit=problem.tariff.limit),
        weights=load,
        capacities=room,
        rules=only_these(plan.medians, problem.n_sites),
    )
    start = plan._replace(flows=plan.flows.rows(np.flatnonzero(is_weightless)))
    found = plan._replace(flows=joined(kept, improve(replace(task, problem=weightless), start).flows))
    if rank_of(problem, found) != rank_of(problem, plan):  # Rounding has overfilled a site.
        return plan
    return shifted(problem, found)
