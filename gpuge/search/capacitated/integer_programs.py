"""What HiGHS solves: the assignment of whole points to given sites, and whether there is any answer at all."""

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

_NEGLIGIBLE = 1e-12  # A share.
_MOST_NODES = 2000
# Of the mean load. With a coefficient near its tolerance of 1e-6, HiGHS may call a feasible model infeasible.
_LEAST_LOAD = 1e-4
_LEAST_TRUSTED_COST = 0.1  # Of the mean cost of a pair. For a smaller total, that tolerance is more than a billionth.


class _Pairs(NamedTuple):
    """Where each point that needs a site may go. Each pair is a variable."""

    demand: Ints  # [rows]
    row: Ints  # [pairs]
    site: Ints  # [pairs]
    cost: Floats  # [pairs]


class Settlement(NamedTuple):
    """What is known of the assignments to some sites that cost no more than a ceiling."""

    flows: Flows | None  # Not yet checked.
    bound: float  # None of them costs less; inf if there is none.
    is_settled: bool  # Whether those flows are the best, or there are none.


def best_assignment(model: Model, sites: Ints, ceiling: float, deadline: Deadline) -> Settlement:
    """Send each point whole to one of the sites, at the least cost: the generalised assignment problem.

    Pairs that cost more than `ceiling` are left out. Beside a huge cost, HiGHS could not tell the others apart.
    """
    pairs = _routed_pairs(model, sites, ceiling)
    if not np.bincount(pairs.row, minlength=len(pairs.demand)).all():
        return Settlement(None, math.inf, True)
    scale = (pairs.cost.mean() or 1) / USUAL_COST
    loads, unit = _load_rows(model, pairs, 0)
    limit = capacities_of(model).limit / unit
    full = np.flatnonzero(loads.sum(axis=1) > limit)  # No other site can fill up.
    constraints = [_placed(pairs, 0), LinearConstraint(loads[full], ub=limit[full])]
    found = run_highs(pairs.cost / scale, constraints, True, Bounds(0, 1), deadline.left, _MOST_NODES)
    flows = None if found.x is None else _flows(pairs, found.x, split=False)
    if found.bound < _LEAST_TRUSTED_COST * USUAL_COST:
        return Settlement(flows, 0, False)
    return Settlement(flows, found.bound * scale, found.is_optimal or found.is_infeasible)


def any_plan(model: Model, seconds: float) -> tuple[Plan | None, bool]:
    """One that is not yet checked, and whether it is proven that there is none. Costs play no part."""
    rules = model.rules
    capacities = capacities_of(model)
    sites = model.n_sites
    options = _routed_pairs(model, np.flatnonzero(rules.status != CLOSED))
    pairs = len(options.row)
    loads, unit = _load_rows(model, options, sites)
    shape = (sites, sites + pairs)
    own = np.arange(sites)
    room = csr_array((np.minimum(capacities.limit / unit, loads.sum(axis=1)), (own, own)), shape)
    served = csr_array((np.ones(pairs), (options.site, sites + np.arange(pairs))), shape)
    most_served = csr_array((served.sum(axis=1), (own, own)), shape)
    constraints = [
        *rule_constraints(rules, model.p, sites + pairs),
        _placed(options, sites),
        LinearConstraint(loads - room, ub=0),
        LinearConstraint(served - most_served, ub=0),
    ]
    bounds = Bounds(np.pad(1.0 * (rules.status == OPEN), (0, pairs)), np.append(rules.status != CLOSED, np.ones(pairs)))
    is_whole = np.repeat([True, not capacities.split], [sites, pairs])
    found = run_highs(np.zeros(sites + pairs), constraints, is_whole, bounds, seconds, _MOST_NODES)
    if found.x is None:
        return None, found.is_infeasible
    is_open = found.x[:sites] > 0.5
    flows = _flows(options, found.x[sites:] * is_open[options.site], capacities.split)
    return Plan(np.flatnonzero(is_open).astype(np.int32), flows), False


def _routed_pairs(model: Model, sites: Ints, ceiling: float = math.inf) -> _Pairs:
    demand = np.flatnonzero(is_needed(model))
    distances = model.costs.block(demand, sites)
    row, place = np.nonzero(is_routed(model, distances))
    costs = model.transform.apply(distances[row, place]) * model.weights[demand[row]]
    kept = costs <= ceiling
    return _Pairs(demand, row[kept], sites[place[kept]], costs[kept])


def _placed(pairs: _Pairs, first: int) -> LinearConstraint:
    """Each point goes somewhere. The pairs' variables start at `first`."""
    count = len(pairs.row)
    entries = np.ones(count), (pairs.row, first + np.arange(count))
    return LinearConstraint(csr_array(entries, (len(pairs.demand), first + count)), 1, 1)


def _load_rows(model: Model, pairs: _Pairs, first: int) -> tuple[Any, float]:
    """Return the loads[sites, variables], and the unit that they are in.

    A tiny load counts as none. That only relaxes the model, so what HiGHS proves of it still holds.
    """
    loads = capacities_of(model).load[pairs.demand[pairs.row]]
    count = len(loads)
    unit = float(loads.mean()) or 1.0
    loads[loads < _LEAST_LOAD * unit] = 0
    return csr_array((loads / unit, (pairs.site, first + np.arange(count))), (model.n_sites, first + count)), unit


def _flows(pairs: _Pairs, taken: Floats, split: bool) -> Flows:
    used = np.flatnonzero(taken > (_NEGLIGIBLE if split else 0.5))
    row = pairs.row[used]
    share = taken[used] / np.bincount(row, taken[used])[row]
    return joined(Flows(pairs.demand[row], pairs.site[used], share))
