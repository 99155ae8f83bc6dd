"""Pure zoning, where the rules leave no choice of sites, and only the assignment is to be found.

With split points that is the transportation problem. With whole points it is the generalised assignment problem, of
which the transportation problem is the linear relaxation.
"""

import math

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.bound import Bound
from gpuge.model import Model
from gpuge.search.capacitated.infeasibility import no_plan_error, refuse_by_district
from gpuge.search.capacitated.plan import Plan, capacities_of, is_feasible, nearest_plan
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.threads import blocks

_PAIRS_AT_ONCE = 1 << 16  # A block of this many costs stays in the second cache.


def first_zoning(model: Model, sites: Ints, deadline: Deadline) -> tuple[Plan, Bound]:
    """Return a plan and a bound from the transportation problem, or raise `InfeasibleError` if it has no solution.

    Whole points go where their largest share would, so their plan may be infeasible.
    """
    plan = nearest_plan(model, sites)
    is_split = capacities_of(model).split
    seconds = None
    if not is_split:
        seconds = TIME_SHARES.zoning_bound * deadline.left
    with Deadline(seconds, deadline.interrupt) as transport_deadline:
        flows, least, _ = optimal_flows(model, plan, transport_deadline.flag)
    if least == math.inf:
        refuse_by_district(model)
        raise no_plan_error(model, is_proven=True)
    bound = Bound(least, whole=False)
    if not is_split and _has_whole_costs(model, sites):
        bound = Bound(float(math.ceil(least)), whole=True)
    if flows is None or (not is_split and is_feasible(model, plan)):
        return plan, bound
    if not is_split:
        flows = flows.rows(flows.largest())._replace(share=plan.flows.share)
    return Plan(sites, flows), bound


def _has_whole_costs(model: Model, sites: Ints) -> bool:
    """Return whether every assignment of whole points to the sites costs a whole number that float64 holds exactly."""
    highest_total = 0.0
    for rows in blocks(model.n_demand, 1 + _PAIRS_AT_ONCE // len(sites)):
        costs = model.weighted_costs(rows, sites)
        highest_total += costs.max(axis=1).sum()
        if (costs != np.rint(costs)).any():
            return False
    return highest_total < 2.0**52
