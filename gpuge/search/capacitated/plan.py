"""An answer with its assignment, checked against the input."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model import Model
from gpuge.model.flows import TOLERANCE, Capacities, Flows
from gpuge.model.rules import satisfies
from gpuge.search.core.run_result import RunResult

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


def capacities_of(model: Model) -> Capacities:
    assert model.capacities is not None
    return model.capacities


def is_needed(model: Model) -> Flags:
    """[demand]: whether a point must be given a site."""
    return np.asarray((model.weights > 0) | (capacities_of(model).load > 0))


def is_routed(model: Model, distances: Floats) -> Flags:
    """Whether load may be sent so far."""
    return (distances < np.inf) & (distances <= model.transform.limit)


def nearest_plan(model: Model, medians: Ints) -> Plan:
    """It may not fit."""
    demand = np.flatnonzero(is_needed(model))
    return Plan(medians, Flows(demand, medians[model.assign(medians)[0][demand]], np.ones(len(demand))))


def rank_of_part(model: Model, flows: Flows) -> Rank:
    """Of these flows alone. UNFIT if they overfill a site, or one has no route or too long a one."""
    capacities = capacities_of(model)
    distances = model.costs.between(flows.demand, flows.site)
    weights = model.weights[flows.demand] * flows.share
    used = np.bincount(flows.site, capacities.load[flows.demand] * flows.share, model.n_sites)
    if (used > capacities.limit).any() or not is_routed(model, distances).all():
        return UNFIT
    total = math.fsum((weights * distances).data)
    return Rank(math.fsum((weights * model.transform.apply(distances)).data), total)


def rank_of(model: Model, plan: Plan) -> Rank:
    """UNFIT unless it is a whole answer that keeps to every rule."""
    medians, flows = plan
    is_open = np.zeros(model.n_sites, np.bool_)
    is_open[medians] = True
    placed = np.bincount(flows.demand, flows.share, model.n_demand)[is_needed(model)]
    is_feasible = np.count_nonzero(is_open) == len(medians) == model.p and satisfies(model.rules, medians)
    is_whole = capacities_of(model).split or (flows.share == 1).all()
    if is_feasible and is_whole and is_open[flows.site].all() and (abs(placed - 1) <= TOLERANCE).all():
        return rank_of_part(model, flows)
    return UNFIT


def fits(model: Model, plan: Plan) -> bool:
    return rank_of(model, plan) < UNFIT


def rank_of_result(model: Model, result: RunResult) -> Rank:
    """Return the rank of a run's result, whose flows may also hold points that have neither weight nor load."""
    if result.flows is None:
        return UNFIT
    flows = result.flows.rows(np.flatnonzero(is_needed(model)[result.flows.demand]))
    return rank_of(model, Plan(result.medians, flows))
