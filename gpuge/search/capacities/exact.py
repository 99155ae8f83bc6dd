"""The parts that HiGHS solves: the assignment to given sites, and whether there is any answer at all."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from gpuge.arrays import Floats, Ints
from gpuge.problem import Problem
from gpuge.problem.flows import Flows, joined
from gpuge.problem.rules import CLOSED, OPEN
from gpuge.search.capacities.plan import Plan, capacities_of, is_needed, is_routed
from gpuge.search.first_answer import rule_constraints
from gpuge.search.stopping import Deadline

_OPTIMAL = 0
USUAL_COST = 1e4  # Costs are scaled to this mean, so that HiGHS's absolute tolerances are far below a billionth.
_NEGLIGIBLE = 1e-12  # A share.
_MOST_NODES = 2000
_MOST_SECONDS = 10.0  # For one call, which Ctrl-C cannot break into.


class Options(NamedTuple):
    """Where some demand may go. A row is a point, or a share of one."""

    demand: Ints  # [rows]
    share: Floats  # [rows]
    row: Ints  # [pairs]
    site: Ints  # [pairs]


class Settlement(NamedTuple):
    flows: Flows | None  # Not yet checked.
    bound: float  # No assignment among the options costs less; inf if there is none.
    is_settled: bool  # Whether those flows are the best, or there are none.


def all_options(problem: Problem, sites: Ints) -> Options:
    demand = np.flatnonzero(is_needed(problem))
    row, place = np.divmod(np.arange(len(demand) * len(sites)), len(sites))
    return Options(demand, np.ones(len(demand)), row, sites[place])


def best_assignment(problem: Problem, options: Options, deadline: Deadline) -> Settlement:
    """A transportation problem if points may be split, and otherwise a generalised assignment problem."""
    options, costs = _routed(problem, options)
    if not np.bincount(options.row, minlength=len(options.demand)).all():
        return Settlement(None, math.inf, True)
    scale, capacities = (costs.mean() or 1) / USUAL_COST, capacities_of(problem)
    loads, unit = _load_rows(problem, options, 0)
    full = np.flatnonzero(loads.sum(axis=1) > capacities.capacity / unit)  # No other site can fill up.
    constraints = [_placed(options, 0), LinearConstraint(loads[full], ub=capacities.capacity[full] / unit)]
    found = run_highs(costs / scale, constraints, not capacities.split, Bounds(0, 1), deadline.left)
    if _is_infeasible(found):
        return Settlement(None, math.inf, True)
    flows = None if found.x is None else _flows(options, found.x, capacities.split)
    bound = found.fun if found.status == _OPTIMAL else found.mip_dual_bound
    return Settlement(flows, max(bound or 0, 0) * scale, found.status == _OPTIMAL)


def any_plan(problem: Problem, seconds: float) -> tuple[Plan | None, bool]:
    """One that is not yet checked, and whether it is proven that there is none. Costs play no part."""
    rules, capacities, sites = problem.rules, capacities_of(problem), problem.n_sites
    options = _routed(problem, all_options(problem, np.flatnonzero(rules.status != CLOSED)))[0]
    pairs, (loads, unit) = len(options.row), _load_rows(problem, options, sites)
    shape, own = (sites, sites + pairs), np.arange(sites)
    room = csr_array((np.minimum(capacities.capacity / unit, loads.sum(axis=1)), (own, own)), shape)
    served = csr_array((np.ones(pairs), (options.site, sites + np.arange(pairs))), shape)
    most_served = csr_array((served.sum(axis=1), (own, own)), shape)
    constraints = [
        *rule_constraints(rules, problem.p, sites + pairs),
        _placed(options, sites),
        LinearConstraint(loads - room, ub=0),
        LinearConstraint(served - most_served, ub=0),
    ]
    bounds = Bounds(np.pad(1.0 * (rules.status == OPEN), (0, pairs)), np.append(rules.status != CLOSED, np.ones(pairs)))
    is_whole = np.repeat([True, not capacities.split], [sites, pairs])
    found = run_highs(np.zeros(sites + pairs), constraints, is_whole, bounds, seconds)
    if found.x is None:
        return None, _is_infeasible(found)
    is_open = found.x[:sites] > 0.5
    flows = _flows(options, found.x[sites:] * is_open[options.site], capacities.split)
    return Plan(np.flatnonzero(is_open).astype(np.int32), flows), False


def _routed(problem: Problem, options: Options) -> tuple[Options, Floats]:
    """Those that are allowed, and their costs[pairs]."""
    distances = problem.costs.between(options.demand[options.row], options.site)
    kept = is_routed(problem, distances)
    options = options._replace(row=options.row[kept], site=options.site[kept])
    weights = problem.weights[options.demand] * options.share
    return options, problem.tariff.apply(distances[kept]) * weights[options.row]


def _placed(options: Options, first: int) -> LinearConstraint:
    """Each row goes somewhere. The pairs' variables start at `first`."""
    pairs = len(options.row)
    entries = np.ones(pairs), (options.row, first + np.arange(pairs))
    return LinearConstraint(csr_array(entries, (len(options.demand), first + pairs)), 1, 1)


def _load_rows(problem: Problem, options: Options, first: int) -> tuple[Any, float]:
    """[sites, variables], and the unit that it is in."""
    loads, pairs = (capacities_of(problem).load[options.demand] * options.share)[options.row], len(options.row)
    unit = float(loads.mean()) or 1.0
    return csr_array((loads / unit, (options.site, first + np.arange(pairs))), (problem.n_sites, first + pairs)), unit


def run_highs(
    costs: Floats, constraints: list[Any], is_whole: Any, bounds: Any, seconds: float, nodes: int = _MOST_NODES
) -> Any:
    limits = {"time_limit": min(seconds, _MOST_SECONDS), "node_limit": nodes, "mip_rel_gap": 0}
    return milp(costs, integrality=is_whole, bounds=bounds, constraints=constraints, options=limits)


def _is_infeasible(found: Any) -> bool:
    """SciPy gives the same status to a model that HiGHS rejects, which proves nothing."""
    return bool(found.message.startswith("The problem is infeasible"))


def _flows(options: Options, taken: Floats, split: bool) -> Flows:
    used = np.flatnonzero(taken > (_NEGLIGIBLE if split else 0.5))
    row = options.row[used]
    share = taken[used] / np.bincount(row, taken[used])[row] * options.share[row]
    return joined(Flows(options.demand[row], options.site[used], share))
