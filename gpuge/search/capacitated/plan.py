"""A plan is a solution with its assignment. This module checks one against the model, and costs it."""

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
    """Medians, and the flows to them. It need not be feasible."""

    medians: Ints
    flows: Flows  # Of the points that have weight or load.


class Rank(NamedTuple):
    """The lexicographic objective by which plans are compared."""

    objective: float
    distance: float  # The total weighted distance, which breaks ties.

    def beats(self, other: "Rank") -> bool:
        """Return whether this is better by more than rounding, in the objective or else in the distance."""
        if math.isclose(self.objective, other.objective, rel_tol=_TIE):
            return self.distance < other.distance * (1 - _TIE)
        return self.objective < other.objective


INFEASIBLE = Rank(math.inf, math.inf)


def capacities_of(model: Model) -> Capacities:
    """Return the capacities of a model that is known to have them."""
    assert model.capacities is not None
    return model.capacities


def is_needed(model: Model) -> Flags:
    """Return whether each point of the [demand] must be given a site, as it must if it has weight or load."""
    return np.asarray((model.weights > 0) | (capacities_of(model).load > 0))


def is_routed(model: Model, distances: Floats) -> Flags:
    """Return whether load may be sent over each of the distances."""
    return (distances < np.inf) & (distances <= model.transform.limit)


def nearest_plan(model: Model, medians: Ints) -> Plan:
    """Return the plan that sends each point to its nearest median, whatever the capacities."""
    demand = np.flatnonzero(is_needed(model))
    nearest, _ = model.assign(medians)
    return Plan(medians, Flows(demand, medians[nearest[demand]], np.ones(len(demand))))


def rank_of_flows(model: Model, flows: Flows) -> Rank:
    """Return the rank of these flows alone, which may be a part of a plan.

    It is INFEASIBLE if they overfill a site, or if one of them has no route or too long a one.
    """
    capacities = capacities_of(model)
    distances = model.costs.between(flows.demand, flows.site)
    weights = flows.part_of(model.weights)
    site_loads = np.bincount(flows.site, flows.part_of(capacities.load), model.n_sites)
    if (site_loads > capacities.limit).any() or not is_routed(model, distances).all():
        return INFEASIBLE
    distance = math.fsum((weights * distances).data)  # This comes first, as the transform works in place.
    objective = math.fsum((weights * model.transform.apply(distances)).data)
    return Rank(objective, distance)


def rank_of(model: Model, plan: Plan) -> Rank:
    """Return the plan's rank, which is INFEASIBLE unless it is a complete solution that satisfies every constraint."""
    medians, flows = plan
    is_open = np.zeros(model.n_sites, np.bool_)
    is_open[medians] = True
    has_p_medians = np.count_nonzero(is_open) == len(medians) == model.p
    if not has_p_medians or not satisfies(model.rules, medians) or not is_open[flows.site].all():
        return INFEASIBLE
    if not capacities_of(model).split and not (flows.share == 1).all():
        return INFEASIBLE
    assigned_share = np.bincount(flows.demand, flows.share, model.n_demand)[is_needed(model)]
    if not (abs(assigned_share - 1) <= TOLERANCE).all():
        return INFEASIBLE
    return rank_of_flows(model, flows)


def is_feasible(model: Model, plan: Plan) -> bool:
    return rank_of(model, plan) < INFEASIBLE


def rank_of_result(model: Model, result: RunResult) -> Rank:
    """Return the rank of a run's result, whose flows may also hold points that have neither weight nor load."""
    if result.flows is None:
        return INFEASIBLE
    flows = result.flows.rows(np.flatnonzero(is_needed(model)[result.flows.demand]))
    return rank_of(model, Plan(result.medians, flows))
