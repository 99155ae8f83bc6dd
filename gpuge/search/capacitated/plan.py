"""An answer with its assignment, checked against the input."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model.capacities import TOLERANCE, Capacities
from gpuge.model.flows import Flows
from gpuge.model.rules import satisfies
from gpuge.problem import Problem
from gpuge.search.core.context import RunResult

_TIE = 1e-13  # Split flows that cost the same can differ by this share, as their shares are rounded.


class Plan(NamedTuple):
    medians: Ints
    flows: Flows  # Of the points that have weight or load.


class Rank(NamedTuple):
    objective: float
    distance: float  # Weighted, to break ties.

    def beats(self, other: "Rank") -> bool:
        """Whether it is better by more than rounding, in the objective or else in the distance."""
        if math.isclose(self.objective, other.objective, rel_tol=_TIE):
            return self.distance < other.distance * (1 - _TIE)
        return self.objective < other.objective


UNFIT = Rank(math.inf, math.inf)


def capacities_of(problem: Problem) -> Capacities:
    assert problem.capacities is not None
    return problem.capacities


def is_needed(problem: Problem) -> Flags:
    """[demand]: whether a point must be given a site."""
    return np.asarray((problem.weights > 0) | (capacities_of(problem).load > 0))


def is_routed(problem: Problem, distances: Floats) -> Flags:
    """Whether load may be sent so far."""
    return (distances < np.inf) & (distances <= problem.transform.limit)


def nearest_plan(problem: Problem, medians: Ints) -> Plan:
    """It may not fit."""
    demand = np.flatnonzero(is_needed(problem))
    return Plan(medians, Flows(demand, medians[problem.assign(medians)[0][demand]], np.ones(len(demand))))


def rank_of_part(problem: Problem, flows: Flows) -> Rank:
    """Of these flows alone. UNFIT if they overfill a site, or one has no route or too long a one."""
    capacities = capacities_of(problem)
    distances, weights = problem.costs.between(flows.demand, flows.site), problem.weights[flows.demand] * flows.share
    used = np.bincount(flows.site, capacities.load[flows.demand] * flows.share, problem.n_sites)
    if (used > capacities.limit).any() or not is_routed(problem, distances).all():
        return UNFIT
    total = math.fsum((weights * distances).data)
    return Rank(math.fsum((weights * problem.transform.apply(distances)).data), total)


def rank_of(problem: Problem, plan: Plan) -> Rank:
    """UNFIT unless it is a whole answer that keeps to every rule."""
    medians, flows = plan
    is_open = np.zeros(problem.n_sites, np.bool_)
    is_open[medians] = True
    placed = np.bincount(flows.demand, flows.share, problem.n_demand)[is_needed(problem)]
    is_feasible = np.count_nonzero(is_open) == len(medians) == problem.p and satisfies(problem.rules, medians)
    is_whole = capacities_of(problem).split or (flows.share == 1).all()
    if is_feasible and is_whole and is_open[flows.site].all() and (abs(placed - 1) <= TOLERANCE).all():
        return rank_of_part(problem, flows)
    return UNFIT


def fits(problem: Problem, plan: Plan) -> bool:
    return rank_of(problem, plan) < UNFIT


def rank_of_result(problem: Problem, result: RunResult) -> Rank:
    """Return the rank of a run's result, whose flows may also hold points that have neither weight nor load."""
    if result.flows is None:
        return UNFIT
    flows = result.flows.rows(np.flatnonzero(is_needed(problem)[result.flows.demand]))
    return rank_of(problem, Plan(result.medians, flows))
