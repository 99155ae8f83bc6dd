"""Two integer programs for HiGHS: the generalised assignment problem, and whether any feasible plan exists."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_array

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.model.flows import Flows, joined
from gpuge.model.rules import CLOSED, OPEN
from gpuge.search.capacitated.plan import Plan, capacities_of, is_needed, is_routed
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.highs import USUAL_COST, rule_constraints, run_highs

_NEGLIGIBLE = 1e-12  # A smaller share of a point is left over from rounding.
_MOST_NODES = 2000  # A limit on HiGHS's branch and bound that does not depend on the machine's speed.
# A load below this share of the mean counts as none. With a coefficient near its tolerance of 1e-6, HiGHS may call a
# feasible model infeasible.
_LEAST_LOAD = 1e-4
# A bound below this share of a pair's mean cost is not used, as that tolerance is more than a billionth of it.
_LEAST_TRUSTED_COST = 0.1


class _Pairs(NamedTuple):
    """The sites to which each point with weight or load may go. Each pair is a variable."""

    demand: Ints  # [rows]
    row: Ints  # [pairs]: the place of its point in `demand`.
    site: Ints  # [pairs]
    cost: Floats  # [pairs]: transformed and weighted.


class AssignmentResult(NamedTuple):
    """What is known of the assignments to some sites that cost no more than a ceiling."""

    flows: Flows | None  # The best that were found. They are not yet checked.
    bound: float  # No such assignment costs less. It is inf if there is none.
    is_solved: bool  # Whether it is proven that those flows are the best, or that there are none.


def best_assignment(model: Model, sites: Ints, ceiling: float, deadline: Deadline) -> AssignmentResult:
    """Send each point whole to one of the sites, at the least cost: the generalised assignment problem.

    Pairs that cost more than `ceiling` are left out. Beside a huge cost, HiGHS could not tell the others apart.
    """
    pairs = _routed_pairs(model, sites, ceiling)
    if not np.bincount(pairs.row, minlength=len(pairs.demand)).all():
        return AssignmentResult(None, math.inf, is_solved=True)
    scale = (pairs.cost.mean() or 1) / USUAL_COST
    loads, unit = _load_rows(model, pairs, 0)
    limit = capacities_of(model).limit / unit
    may_fill = np.flatnonzero(loads.sum(axis=1) > limit)
    constraints = [_assignment_constraint(pairs, 0), LinearConstraint(loads[may_fill], ub=limit[may_fill])]
    found = run_highs(pairs.cost / scale, constraints, True, Bounds(0, 1), deadline.left, _MOST_NODES)
    flows = None
    if found.x is not None:
        flows = _flows(pairs, found.x, split=False)
    if found.bound < _LEAST_TRUSTED_COST * USUAL_COST:
        return AssignmentResult(flows, 0, is_solved=False)
    return AssignmentResult(flows, found.bound * scale, is_solved=found.is_optimal or found.is_infeasible)


def any_plan(model: Model, seconds: float) -> tuple[Plan | None, bool]:
    """Return a plan that HiGHS takes for feasible if it finds one, and whether it proved that there is none.

    Costs play no part. The variables are the sites, and then the pairs.
    """
    rules = model.rules
    capacities = capacities_of(model)
    sites = model.n_sites
    pairs = _routed_pairs(model, np.flatnonzero(rules.status != CLOSED))
    pair_count = len(pairs.row)
    width = sites + pair_count
    shape = (sites, width)
    diagonal = (np.arange(sites), np.arange(sites))
    loads, unit = _load_rows(model, pairs, sites)
    room_if_open = csr_array((np.minimum(capacities.limit / unit, loads.sum(axis=1)), diagonal), shape)
    served = csr_array((np.ones(pair_count), (pairs.site, sites + np.arange(pair_count))), shape)
    most_served_if_open = csr_array((served.sum(axis=1), diagonal), shape)
    constraints = [
        *rule_constraints(rules, model.p, width),
        _assignment_constraint(pairs, sites),
        LinearConstraint(loads - room_if_open, ub=0),
        LinearConstraint(served - most_served_if_open, ub=0),  # Even a point without load needs an open site.
    ]
    lower = np.pad(1.0 * (rules.status == OPEN), (0, pair_count))
    upper = np.append(rules.status != CLOSED, np.ones(pair_count))
    is_integer = np.repeat([True, not capacities.split], [sites, pair_count])
    found = run_highs(np.zeros(width), constraints, is_integer, Bounds(lower, upper), seconds, _MOST_NODES)
    if found.x is None:
        return None, found.is_infeasible
    is_open = found.x[:sites] > 0.5
    flows = _flows(pairs, found.x[sites:] * is_open[pairs.site], capacities.split)
    return Plan(np.flatnonzero(is_open).astype(np.int32), flows), False


def _routed_pairs(model: Model, sites: Ints, ceiling: float = math.inf) -> _Pairs:
    """Return the pairs with these sites over which load may be sent, at a cost of no more than `ceiling`."""
    demand = np.flatnonzero(is_needed(model))
    distances = model.costs.block(demand, sites)
    row, column = np.nonzero(is_routed(model, distances))
    costs = model.transform.apply(distances[row, column]) * model.weights[demand[row]]
    is_kept = costs <= ceiling
    return _Pairs(demand, row[is_kept], sites[column[is_kept]], costs[is_kept])


def _assignment_constraint(pairs: _Pairs, first: int) -> LinearConstraint:
    """Return the constraint that each point's shares add up to 1. The pairs' variables start at `first`."""
    count = len(pairs.row)
    matrix = csr_array((np.ones(count), (pairs.row, first + np.arange(count))), (len(pairs.demand), first + count))
    return LinearConstraint(matrix, 1, 1)


def _load_rows(model: Model, pairs: _Pairs, first: int) -> tuple[Any, float]:
    """Return the loads[sites, variables], and the unit that they are in. The pairs' variables start at `first`.

    A tiny load counts as none. That only relaxes the model, so what HiGHS proves of it still holds.
    """
    loads = capacities_of(model).load[pairs.demand[pairs.row]]
    count = len(loads)
    unit = float(loads.mean()) or 1.0
    loads[loads < _LEAST_LOAD * unit] = 0
    matrix = csr_array((loads / unit, (pairs.site, first + np.arange(count))), (model.n_sites, first + count))
    return matrix, unit


def _flows(pairs: _Pairs, values: Floats, split: bool) -> Flows:
    """Return the flows for HiGHS's values[pairs], with each point's shares scaled to add up to 1."""
    if split:
        used = np.flatnonzero(values > _NEGLIGIBLE)
    else:
        used = np.flatnonzero(values > 0.5)
    row = pairs.row[used]
    share = values[used] / np.bincount(row, values[used])[row]
    return joined(Flows(pairs.demand[row], pairs.site[used], share))
