"""The plan that a capacitated search starts from: the solution without capacities, repaired until it is feasible."""

from contextlib import suppress
from dataclasses import dataclass, replace

from gpuge.bounds.bound import Bound, best_bound
from gpuge.errors import InfeasibleError
from gpuge.model.rules import fixed_sites, satisfies
from gpuge.search.capacitated.aggregated_model import aggregate
from gpuge.search.capacitated.annealer import REFINING, AnnealingStart, PlanAnnealer
from gpuge.search.capacitated.greedy_repair import greedy_plan
from gpuge.search.capacitated.infeasibility import largest_sites, no_plan_error, refuse_by_district
from gpuge.search.capacitated.integer_programs import any_plan
from gpuge.search.capacitated.plan import INFEASIBLE, Plan, capacities_of, is_feasible, nearest_plan, rank_of
from gpuge.search.capacitated.plan_incumbent import with_optimal_flows
from gpuge.search.capacitated.plan_search import WarmStart, plan_of, search_plans
from gpuge.search.capacitated.zoning import first_zoning
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import restored_results
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.core.unserved import proves_unserved, unserved_error


@dataclass(frozen=True)
class FirstPlanTuning:
    uncapacitated_work_per_point: float = 3e4
    """The first search without capacities need only be rough, so it reads this many list entries for each point."""
    least_uncapacitated_work: float = 2e7
    """On a small problem it may read this many in all."""
    aggregated_work: float = 2e10
    """The list entries that a search on aggregated demand may read, which is half of a whole search's."""
    repair_sweeps: tuple[int, ...] = (30, 300)
    """The longer annealing run is tried if the shorter one finds no feasible plan."""
    repair_temperature: float = 0.2
    """The first temperature of those runs, and their first penalty, as a share of a demand piece's mean cost."""
    most_exact_pairs: int = 100_000
    """With more pairs, HiGHS is not asked whether any feasible plan exists."""
    least_seconds: float = 1.0
    """A plan that is hard to repair gets this long even with no time left, which is better than no solution."""


TUNING = FirstPlanTuning()


def first_plan(context: Context) -> WarmStart:
    """Return a plan to start from, which may be infeasible, with any bound and multipliers that were met."""
    model = context.model
    sites = fixed_sites(model.rules, model.p)
    # If the sites break a rule even without capacities, the search without them says so in the better words.
    if sites is not None and satisfies(model.rules, sites) and not len(model.unserved(sites)):
        plan, bound = first_zoning(model, sites, context.deadline)
        return WarmStart(_repaired(context, plan), bound)
    first_restored, *_ = restored_results(context.restored, len(context.seeds))
    if restored := plan_of(first_restored):
        return WarmStart(restored)
    start = _without_capacities(context)
    if is_feasible(model, start.plan):
        return start
    start = _from_aggregated_demand(context, start)
    plan = _repaired(context, start.plan)
    with context.deadline.reserving():  # The flows of the last better plan will take as long.
        return start._replace(plan=with_optimal_flows(model, plan, context.deadline))


def _without_capacities(context: Context) -> WarmStart:
    """Solve the relaxation in which every site has room for all demand. Its bound holds with the capacities too.

    A brief search comes first. A full one follows only if that solution is within the capacities, but not proven.
    """
    model = context.model
    relaxed = replace(model, capacities=None)
    brief_work = max(TUNING.least_uncapacitated_work, TUNING.uncapacitated_work_per_point * model.n_demand)
    medians = None
    strongest: Bound | None = None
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
        strongest = best_bound(strongest, bound)
        plan = nearest_plan(model, medians)
        rank = rank_of(model, plan)
        if rank == INFEASIBLE or (bound and bound.proves(rank.objective)):
            break
    return WarmStart(plan, strongest)


def _from_aggregated_demand(context: Context, start: WarmStart) -> WarmStart:
    """Return the start with a plan and multipliers from a search on aggregated demand, if the model is large enough."""
    if context.deadline.passed or (aggregated := aggregate(context.model)) is None:
        return start
    with suppress(InfeasibleError), context.deadline.part(TIME_SHARES.aggregated) as deadline:
        subproblem = context.subproblem(
            aggregated.model, deadline, seeds=context.seeds[:1], most_work=TUNING.aggregated_work, may_fail=True
        )
        [result], multipliers = search_plans(subproblem, RunLimits(), first_plan(subproblem))
        if plan := plan_of(result):
            if multipliers is not None:
                multipliers = aggregated.disaggregated_multipliers(context.model, multipliers)
            return start._replace(plan=aggregated.disaggregated_plan(plan), multipliers=multipliers)
    return start


def _repaired(context: Context, start: Plan) -> Plan:
    """Return a feasible plan if one is quickly found, by annealing, by greedy repair or last by HiGHS.

    Otherwise the annealed plan is returned as it is, or `InfeasibleError` is raised if there is a proof.
    """
    model = context.model
    if is_feasible(model, start):
        return start
    annealer = PlanAnnealer(model)
    plan = _annealed_until_feasible(context, annealer, start, context.deadline)
    if is_feasible(model, plan):
        return plan
    for medians in plan.medians, largest_sites(model):
        greedy = greedy_plan(model, medians)
        if not is_feasible(model, greedy):
            greedy = with_optimal_flows(model, greedy, context.deadline)
        if is_feasible(model, greedy):
            return greedy
    if context.may_fail:
        return plan
    if context.deadline.passed:
        with Deadline(TUNING.least_seconds) as extra_time:
            plan = _annealed_until_feasible(context, annealer, plan, extra_time)
        if is_feasible(model, plan):
            return plan
    refuse_by_district(model)
    if model.n_demand * model.n_sites > TUNING.most_exact_pairs:
        return plan
    found, is_impossible = any_plan(model, max(TIME_SHARES.any_plan * context.deadline.left, TUNING.least_seconds))
    if is_impossible:
        raise no_plan_error(model, is_proven=True)
    return found or plan


def _annealed_until_feasible(context: Context, annealer: PlanAnnealer, plan: Plan, deadline: Deadline) -> Plan:
    """Return the plan after a short annealing run, and after a longer one if it is still infeasible."""
    model = context.model
    start = AnnealingStart(TUNING.repair_temperature, penalty=TUNING.repair_temperature)
    if fixed_sites(model.rules, model.p) is not None:
        start = REFINING  # A zoning starts from the best split flows, so it should stay close to them.
    for sweeps in TUNING.repair_sweeps:
        if deadline.passed or is_feasible(model, plan):
            break
        no_medians = plan.medians[:0]
        plan = annealer.anneal(plan, no_medians, start, sweeps, context.seeds[0], deadline.flag).plan
    return plan
