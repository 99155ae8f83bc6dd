"""The check that ends every solve: each solution against the definitions, and the bound against the solutions.

It uses nothing of the engines, neither their lists nor their transformed costs. Whatever it finds is a bug in gpuge.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import VerificationWarning, listing
from gpuge.model.flows import Flows
from gpuge.model.rules import CLOSED, OPEN
from gpuge.outcome import Alternative, Outcome, Run
from gpuge.problem import Center, Cover, Fewest, Problem

# Two ways to add up the same terms agree far more closely than this share, which is also a proof's tolerance.
_ROUNDING = 1e-9


def verified(problem: Problem, outcome: Outcome) -> Outcome:
    """Return the outcome if it passes every check. Otherwise warn, and return it without its bound.

    The outcome's `lower_bound` must be as the engine gave it. Only here is a bound that exceeds the objective by
    mere rounding lowered to it.
    """
    failed_checks = list(dict.fromkeys(_failed_checks(problem, outcome)))
    if failed_checks:
        outcome = replace(outcome, lower_bound=None, optimal=False, failed_checks=failed_checks)
        warnings.warn(outcome.verification_warning, VerificationWarning, stacklevel=3)
    elif outcome.lower_bound is not None and outcome.lower_bound > outcome.objective:
        outcome = replace(outcome, lower_bound=outcome.objective)
    return outcome


def _failed_checks(problem: Problem, outcome: Outcome) -> Iterator[str]:
    solutions: list[Run | Alternative] = [*outcome.runs, *outcome.alternatives]
    for solution in solutions:
        yield from _broken_site_rules(problem, solution.medians)
    if outcome.flows is None:
        for solution in solutions:
            distances = problem.assign(solution.medians)[1]
            yield from _wrong_service(problem, solution, problem.weights, distances)
    else:  # An outcome has the flows of its best run only.
        flows = outcome.flows
        distances = problem.costs.between(flows.demand, flows.site)
        yield from _broken_capacity_rules(problem, outcome.medians, flows, distances)
        yield from _wrong_service(problem, outcome.best, problem.weights[flows.demand] * flows.share, distances)
    least = min(solution.objective for solution in solutions)
    bound = outcome.lower_bound
    if bound is not None and not bound <= least * (1 + _ROUNDING):
        yield f"the lower bound of {bound:,.12g} is above the objective of {least:,.12g}"


def _broken_site_rules(problem: Problem, medians: Ints) -> Iterator[str]:
    rules = problem.rules
    is_chosen = np.zeros(problem.n_sites, np.bool_)
    is_chosen[medians] = True
    count = np.count_nonzero(is_chosen)
    wanted = problem.p or len(medians)
    if count != wanted or len(medians) != wanted:
        yield f"{count:,} different sites are chosen, in a list of {len(medians):,}, where {wanted:,} are wanted"
    if not rules.active:
        return
    if (is_missing := (rules.status == OPEN) & ~is_chosen).any():
        yield f"{_sites(problem, np.flatnonzero(is_missing))} must stay open and is not chosen"
    if (is_barred := (rules.status == CLOSED) & is_chosen).any():
        yield f"{_sites(problem, np.flatnonzero(is_barred))} is ruled out and is chosen"
    in_group = np.bincount(rules.group[medians], minlength=len(rules.least))
    if (in_group < rules.least).any() or (in_group > rules.most).any():
        yield "a group has fewer or more sites than its quota"
    one = np.repeat(np.arange(problem.n_sites), np.diff(rules.conflict_start))
    if (is_crowded := is_chosen[one] & is_chosen[rules.conflict]).any():
        yield f"{_sites(problem, np.unique(one[is_crowded]))} is closer to another than min_separation"


def _broken_capacity_rules(problem: Problem, medians: Ints, flows: Flows, distances: Floats) -> Iterator[str]:
    """Check the flows, whose lengths are distances[flows]."""
    capacities = problem.capacities
    assert capacities is not None
    needs_site = (problem.weights > 0) | (capacities.load > 0)
    placed = np.bincount(flows.demand, flows.share, problem.n_demand)
    if (flows.share <= 0).any() or (np.abs(placed[needs_site] - 1) > _ROUNDING).any():
        yield "the shares of some demand point do not add up to 1"
    if not capacities.split and (flows.share != 1).any():
        yield "some demand point is split between sites"
    if len(unchosen := np.setdiff1d(flows.site, medians)):
        yield f"{_sites(problem, unchosen)} is given demand and is not chosen"
    used = np.bincount(flows.site, capacities.load[flows.demand] * flows.share, problem.n_sites)
    if len(overfull := np.flatnonzero(used > capacities.limit)):
        yield f"{_sites(problem, overfull)} is given more than its capacity"
    trips = distances[needs_site[flows.demand]]
    if np.isinf(trips).any() or trips.max() > _max_distance(problem):
        yield "some load has no route to its site, or too long a one"


def _wrong_service(problem: Problem, solution: Run | Alternative, weights: Floats, distances: Floats) -> Iterator[str]:
    """Check a solution under which each of these weights travels that distance."""
    distances = distances[weights > 0]
    weights = weights[weights > 0]
    if distances.max() > _max_distance(problem):
        yield "some demand is further from its site than max_distance"
    objective = _objective(problem, len(solution.medians), weights, distances)
    if not math.isclose(solution.objective, objective, rel_tol=_ROUNDING):
        yield f"the objective is given as {solution.objective:,.12g} and is {objective:,.12g} by its definition"


def _objective(problem: Problem, site_count: int, weights: Floats, distances: Floats) -> float:
    goal = problem.goal
    if isinstance(goal, Center):
        return float(distances.max())
    if isinstance(goal, Fewest):
        if distances.max() > problem.threshold(goal.radius):
            return math.inf
        return site_count
    if isinstance(goal, Cover):
        radius = problem.threshold(goal.radius)
        if goal.linear:
            return float(np.sum(weights * (np.minimum(distances, radius) / radius)))
        return float(np.sum(weights[distances > radius]))
    return float(np.sum(weights * distances))


def _max_distance(problem: Problem) -> float:
    limit = problem.constraints.max_distance
    if limit is None:
        return math.inf
    return problem.threshold(limit)


def _sites(problem: Problem, sites: Ints) -> str:
    return f"site {listing([problem.sites.id(site) for site in sites.tolist()])}"
