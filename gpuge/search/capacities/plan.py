"""An answer with its assignment, checked against the input."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.problem import Problem
from gpuge.problem.capacities import TOLERANCE, Capacities
from gpuge.problem.flows import Flows
from gpuge.problem.rules import obeys
from gpuge.search.stopping import Deadline
from gpuge.search.swaps.incumbent import Record
from gpuge.search.task import Trace


class Plan(NamedTuple):
    medians: Ints
    flows: Flows  # Of the points that have weight or load.


class Rank(NamedTuple):
    objective: float
    distance: float  # Weighted, to break ties.


UNFIT = Rank(math.inf, math.inf)


def capacities_of(problem: Problem) -> Capacities:
    assert problem.capacities is not None
    return problem.capacities


def is_needed(problem: Problem) -> Flags:
    """[demand]: whether a point must be given a site."""
    return np.asarray((problem.weights > 0) | (capacities_of(problem).load > 0))


def is_routed(problem: Problem, distances: Floats) -> Flags:
    """Whether load may be sent so far."""
    return (distances < np.inf) & (distances <= problem.tariff.limit)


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
    return Rank(math.fsum((weights * problem.tariff.apply(distances)).data), total)


def rank_of(problem: Problem, plan: Plan) -> Rank:
    """UNFIT unless it is a whole answer that keeps to every rule."""
    medians, flows = plan
    is_open = np.zeros(problem.n_sites, np.bool_)
    is_open[medians] = True
    placed = np.bincount(flows.demand, flows.share, problem.n_demand)[is_needed(problem)]
    is_lawful = np.count_nonzero(is_open) == len(medians) == problem.p and obeys(problem.rules, medians)
    is_whole = capacities_of(problem).split or (flows.share == 1).all()
    if is_lawful and is_whole and is_open[flows.site].all() and (abs(placed - 1) <= TOLERANCE).all():
        return rank_of_part(problem, flows)
    return UNFIT


def fits(problem: Problem, plan: Plan) -> bool:
    return rank_of(problem, plan) < UNFIT


class PlanRecord(Record):
    """Its cost is inf until a plan fits."""

    def __init__(self, problem: Problem, plan: Plan, deadline: Deadline, earlier: Trace | None) -> None:
        self._problem, self.plan, self.rank = problem, plan, rank_of(problem, plan)
        super().__init__(plan.medians, self.rank.objective, deadline, earlier)

    def offer(self, plan: Plan) -> None:
        if (rank := rank_of(self._problem, plan)) < self.rank:
            self.plan, self.rank = plan, rank
            self.keep_if_better(plan.medians.astype(np.int32), rank.objective)

    def trace(self) -> Trace:
        return replace(super().trace(), flows=self.plan.flows)
