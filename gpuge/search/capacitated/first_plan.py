"""The plan that a capacitated search starts from: the solution without capacities, repaired until it fits."""

from contextlib import suppress
from dataclasses import replace

from gpuge.bounds.bound import Bound, best_bound
from gpuge.errors import InfeasibleError
from gpuge.model.rules import fixed_sites, satisfies
from gpuge.search.capacitated.aggregated_model import merged
from gpuge.search.capacitated.annealer import REFINING, Cooler, Heat
from gpuge.search.capacitated.greedy_repair import poured
from gpuge.search.capacitated.infeasibility import no_plan_error, refuse_by_district, roomiest
from gpuge.search.capacitated.integer_programs import any_plan
from gpuge.search.capacitated.plan import UNFIT, Plan, capacities_of, fits, nearest_plan, rank_of
from gpuge.search.capacitated.plan_incumbent import with_optimal_flows
from gpuge.search.capacitated.plan_search import WarmStart, plan_of, search_plans
from gpuge.search.capacitated.zoning import first_zoning
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import restored_results
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.core.unserved import proves_unserved, unserved_error

# The first search without capacities reads the larger of these numbers of list entries. It need only be rough.
_LEAST_UNCAPACITATED_WORK = 2e7
_UNCAPACITATED_WORK_PER_POINT = 3e4
_AGGREGATED_WORK = 2e10  # The list entries that a search on aggregated demand may read: half of a whole search's.
_FIRST_SWEEPS = 30, 300  # The longer annealing run is tried if the shorter does not fit.
_FIRST_HEAT = Heat(temperature=0.2, penalty=0.2)
_MOST_EXACT_PAIRS = 100_000  # With more, HiGHS is not asked whether any plan exists.
_LEAST_SECONDS = 1.0  # A plan that is hard to fit gets this even with no time left, which is better than no answer.


def first_plan(context: Context) -> WarmStart:
    """Return a plan to start from, which may not fit, with any bound and multipliers that were met on the way."""
    model = context.model
    sites = fixed_sites(model.rules, model.p)
    # If the sites break a rule even without capacities, the search without them says so in the better words.
    if sites is not None and satisfies(model.rules, sites) and not len(model.unserved(sites)):
        plan, bound = first_zoning(model, sites, context.deadline)
        return WarmStart(_repaired(context, plan), bound)
    if restored := plan_of(restored_results(context.restored, len(context.seeds))[0]):
        return WarmStart(restored)
    start = _without_capacities(context)
    if fits(model, start.plan):
        return start
    start = _from_aggregated_demand(context, start)
    plan = _repaired(context, start.plan)
    with context.deadline.reserving():  # The flows of the last better plan will take as long.
        return start._replace(plan=with_optimal_flows(model, plan, context.deadline))


def _without_capacities(context: Context) -> WarmStart:
    """Solve the relaxation in which every site has room for all demand. Its bound holds with the capacities too."""
    model = context.model
    relaxed = replace(model, capacities=None)
    brief_work = max(_LEAST_UNCAPACITATED_WORK, _UNCAPACITATED_WORK_PER_POINT * model.n_demand)
    medians = None
    best: Bound | None = None
    for share, work in (TIME_SHARES.uncapacitated, brief_work), (TIME_SHARES.uncapacitated_again, context.most_work):
        with context.deadline.part(share) as deadline:
            subproblem = context.subproblem(relaxed, deadline, seeds=context.seeds[:1], start=medians, most_work=work)
            [result] = context.solve_subproblem(subproblem)
        medians = result.medians
        bound = result.bound
        if proves_unserved(model, bound):
            raise unserved_error(model, [medians], bound)
        if bound and capacities_of(model).split:  # Shares of whole costs need not add up to a whole number.
            bound = bound._replace(whole=False)
        best = best_bound(best, bound)
        plan = nearest_plan(model, medians)
        rank = rank_of(model, plan)
        if rank == UNFIT or (bound and bound.proves(rank.objective)):
            break
    return WarmStart(plan, best)


def _from_aggregated_demand(context: Context, start: WarmStart) -> WarmStart:
    """Return the start with a plan and multipliers from a search on aggregated demand, if the model is large enough."""
    if context.deadline.passed or (cells := merged(context.model)) is None:
        return start
    with suppress(InfeasibleError), context.deadline.part(TIME_SHARES.aggregated) as deadline:
        subproblem = context.subproblem(
            cells.model, deadline, seeds=context.seeds[:1], most_work=_AGGREGATED_WORK, may_fail=True
        )
        [result], multipliers = search_plans(subproblem, RunLimits(), first_plan(subproblem))
        if plan := plan_of(result):
            if multipliers is not None:
                multipliers = cells.carried_multipliers(context.model, multipliers)
            return start._replace(plan=cells.carried_plan(plan), multipliers=multipliers)
    return start


def _repaired(context: Context, start: Plan) -> Plan:
    """Return a plan that fits, if one is quickly found: by annealing, by greedy repair, or last by HiGHS."""
    model = context.model
    if fits(model, start):
        return start
    annealer = Cooler(model)
    plan = _annealed_until_it_fits(context, annealer, start, context.deadline)
    if fits(model, plan):
        return plan
    for medians in plan.medians, roomiest(model):
        greedy = poured(model, medians)
        if not fits(model, greedy):
            greedy = with_optimal_flows(model, greedy, context.deadline)
        if fits(model, greedy):
            return greedy
    if context.may_fail:
        return plan
    if context.deadline.passed:
        with Deadline(_LEAST_SECONDS) as extra_time:
            plan = _annealed_until_it_fits(context, annealer, plan, extra_time)
        if fits(model, plan):
            return plan
    refuse_by_district(model)
    if model.n_demand * model.n_sites > _MOST_EXACT_PAIRS:
        return plan
    found, is_impossible = any_plan(model, max(context.deadline.left / 2, _LEAST_SECONDS))
    if is_impossible:
        raise no_plan_error(model, is_proven=True)
    return found or plan


def _annealed_until_it_fits(context: Context, annealer: Cooler, plan: Plan, deadline: Deadline) -> Plan:
    """Return the plan after a short annealing run, and after a longer one if it still does not fit."""
    model = context.model
    heat = _FIRST_HEAT
    if fixed_sites(model.rules, model.p) is not None:
        heat = REFINING  # A zoning starts from the best split flows, so it should stay close to them.
    for sweeps in _FIRST_SWEEPS:
        if deadline.passed or fits(model, plan):
            break
        plan = annealer.cool(plan, plan.medians[:0], heat, sweeps, context.seeds[0], deadline.flag).plan
    return plan
