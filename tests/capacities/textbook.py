"""Small random problems with capacities, and the textbook model that HiGHS solves them by."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import gpuge
from tests.goals.planning import random_case


def case_with_capacities(seed, goal, rules, split, sizes=(5, 11)):
    """Return a case between too tight and loose. Some sites have no room, or no limit, and some load has no weight."""
    case = random_case(seed, goal, rules, sizes)
    rng = np.random.default_rng([seed, split, len(rules)])
    demand, sites = case.costs.shape
    load = [case.weights, rng.integers(0, 9, demand), rng.uniform(0.2, 4, demand)][rng.integers(3)]
    capacity = load.sum() / case.p * rng.uniform(0.95, 1.5) * rng.uniform(*rng.choice([(1, 1), (0.5, 1.4)]), sites)
    if seed % 2:
        capacity = np.ceil(capacity)
    if rng.random() < 0.3:
        capacity[rng.integers(sites)] = rng.choice([0, np.inf])
    return replace(case, constraints=replace(case.constraints, capacity=capacity, load=load, split=split))


def uncovered_share(goal, distances):
    """Return the share of a point that a cover counts as uncovered at each distance."""
    if goal.decay:
        return np.minimum(distances / goal.radius, 1)
    return distances > goal.radius


def transformed_costs(case):
    """Return the weighted costs[demand, sites] under the goal. They are inf where load may not go."""
    costs = case.costs
    goal = case.goal
    limit = case.constraints.max_distance
    is_barred = np.isinf(costs)
    if limit is not None:
        is_barred |= costs > limit
    if isinstance(goal, gpuge.Cover):
        costs = uncovered_share(goal, costs)
    return np.where(is_barred, np.inf, np.where(is_barred, 0, costs) * case.weights[:, None])


def site_rules(case, width):
    """Return the separation and the groups as constraints on `width` variables of which the first are the sites."""
    rules = case.constraints
    sites = len(case.sites)
    rows = [
        (pair, 0, 1) for pair in combinations(range(sites), 2) if rules.min_separation and case.are_too_close(*pair)
    ]
    if groups := rules.groups:
        for group in set(groups.column):
            rows.append((np.flatnonzero(groups.column == group), groups.at_least, groups.at_most))
    return [LinearConstraint(np.bincount(members, minlength=width), least, most) for members, least, most in rows]


def optimum(case):
    """Return the optimum, or None if the case is infeasible. The variables are the sites, and then the pairs."""
    rules = case.constraints
    load = np.array(case.constraints.load, float)
    is_needed = (case.weights > 0) | (load > 0)
    costs = transformed_costs(case)[is_needed]
    load = load[is_needed]
    demand, sites = costs.shape
    each_site = sparse.eye(sites)
    each_point = sparse.eye(demand)
    room = sparse.diags(np.minimum(rules.capacity, load.sum()))
    constraints = [
        LinearConstraint(np.pad(np.ones(sites), (0, costs.size)), case.p, case.p),
        LinearConstraint(sparse.hstack([np.zeros((demand, sites)), sparse.kron(each_point, np.ones(sites))]), 1, 1),
        LinearConstraint(sparse.hstack([-room, sparse.kron(load, each_site)]), ub=0),
        LinearConstraint(sparse.hstack([-sparse.vstack([each_site] * demand), sparse.eye(costs.size)]), ub=0),
        *site_rules(case, sites + costs.size),
    ]
    least = np.pad(np.isin(range(sites), rules.open), (0, costs.size))
    most = np.append(~np.isin(range(sites), rules.closed), np.isfinite(costs))
    found = milp(
        np.append(np.zeros(sites), np.where(np.isfinite(costs), costs, 0)),
        integrality=np.repeat([1, not rules.split], [sites, costs.size]),
        bounds=Bounds(1.0 * least, 1.0 * most),
        constraints=constraints,
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2)
    return found.fun


def check_answer(case, result):
    """Assert that the result satisfies every constraint, and costs what it says."""
    rules = case.constraints
    demand, site, share = result.flows
    load = np.array(rules.load, float)
    placed = np.bincount(demand, share, len(case.costs))
    assert len(set(result.medians)) == case.p and case.satisfies(result.medians.tolist())
    assert set(site) <= set(result.medians) and (share > 0).all() and (rules.split or (share == 1).all())
    assert placed[(case.weights > 0) | (load > 0)] == pytest.approx(1, abs=1e-9)
    assert (np.bincount(site, load[demand] * share, len(rules.capacity)) <= np.multiply(rules.capacity, 1 + 1e-9)).all()
    is_needed = (case.weights[demand] > 0) | (load[demand] > 0)
    assert result.objective == pytest.approx(
        (transformed_costs(case)[demand, site] * share)[is_needed].sum(), rel=1e-12
    )
    trips = case.weights[demand] * share * case.costs[demand, site]
    assert result.mean_distance == pytest.approx(trips.sum() / case.weights.sum(), rel=1e-12)


def check_against_textbook(case):
    """Assert that gpuge reaches the optimum and return its result, or that it refuses an infeasible case."""
    if (least := optimum(case)) is None:
        with pytest.raises(gpuge.InfeasibleError, match=r"proven impossible|no allowed site"):
            gpuge.solve(case.problem())
        return None
    result = gpuge.solve(case.problem())
    check_answer(case, result)
    assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-5)
    assert result.lower_bound <= least * (1 + 1e-6) + 1e-5
    return result
