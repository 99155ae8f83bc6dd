"""Lexicographic tie-breaking: of the plans that are equal on the goal, those with shorter trips are preferred.

Ties abound under `cover`, and where some load has no weight. They are broken by further brief searches, on derived
problems. For split flows the transportation problem breaks the ties, so there only the sites are left to choose.
"""

from dataclasses import replace

import numpy as np

from gpuge.arrays import totals
from gpuge.model import MinSum, Model
from gpuge.model.cost_transform import CostTransform
from gpuge.model.flows import joined
from gpuge.model.rules import fixed_sites, only_these
from gpuge.search.capacitated.plan import Plan, capacities_of, rank_of
from gpuge.search.capacitated.plan_incumbent import with_optimal_flows
from gpuge.search.capacitated.plan_search import improved_plan
from gpuge.search.capacitated.shifting import shifted
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.tie_transform import tie_transform

_LEAST_WORK = 3e8  # In list entries. It takes about a second, which settles a small problem.
_WORK_SHARE = 0.1  # A larger problem gets this share of the work of its main search.


def has_ties(model: Model) -> bool:
    """Return whether plans with longer and shorter trips may cost the same, so that a search may gain."""
    capacities = capacities_of(model)
    if capacities.split:
        return model.form.has_ties and fixed_sites(model.rules, model.p) is None
    return model.form.has_ties or bool(capacities.load[model.weights == 0].any())


def break_plan_ties(context: Context, result: RunResult) -> RunResult:
    """Return the run with trips as short as a brief search finds. Nobody then passes a nearer site that has room."""
    assert result.flows is not None
    model = context.model
    plan = Plan(result.medians, result.flows)
    before = rank_of(model, plan)
    context = replace(context, most_work=max(_LEAST_WORK, _WORK_SHARE * result.work))
    # The first generation shows how long a search takes to set up, and that cannot be cut short.
    setup_seconds = 0
    if len(result.history):
        setup_seconds = result.history[0, 1]
    has_time = not context.deadline.passed and context.deadline.left > setup_seconds
    if model.form.has_ties and has_ties(model) and has_time:
        transform = tie_transform(model, before.distance, before.objective)
        found = improved_plan(replace(context, model=replace(model, form=MinSum(transform))), plan)
        found = with_optimal_flows(model, found, context.deadline)
        if rank_of(model, found).beats(before):
            plan = found
    if not capacities_of(model).split:
        plan = _with_weightless_load_reassigned(context, shifted(model, plan))
    objective = rank_of(model, plan).objective
    if objective < before.objective:
        result = result.improved(plan.medians, objective, context.deadline)
    return replace(result, medians=plan.medians, flows=plan.flows)


def _with_weightless_load_reassigned(context: Context, plan: Plan) -> Plan:
    """Place the load that has no weight again, in the room that the rest leaves, with the load itself as its weight."""
    model = context.model
    capacities = capacities_of(model)
    is_weightless = model.weights[plan.flows.demand] == 0
    if not is_weightless.any() or context.deadline.passed:
        return plan
    kept = plan.flows.rows(np.flatnonzero(~is_weightless))
    site_loads = totals(kept.site, capacities.load[kept.demand], model.n_sites)
    load = np.where(model.weights == 0, capacities.load, 0)
    residual = capacities._replace(
        capacity=np.maximum(capacities.capacity - site_loads, 0),
        limit=np.maximum(capacities.limit - site_loads, 0),
        load=load,
    )
    weightless = replace(
        model,
        form=MinSum(CostTransform(limit=model.transform.limit)),
        weights=load,
        capacities=residual,
        rules=only_these(plan.medians, model.n_sites),
    )
    start = plan._replace(flows=plan.flows.rows(np.flatnonzero(is_weightless)))
    reassigned = improved_plan(replace(context, model=weightless), start)
    found = plan._replace(flows=joined(kept, reassigned.flows))
    if rank_of(model, found) != rank_of(model, plan):  # Rounding has overfilled a site.
        return plan
    return shifted(model, found)
