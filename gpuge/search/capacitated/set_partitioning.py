"""Keeps the clusters of many coolings, and has HiGHS put the best plan together from them (set partitioning)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_array, hstack

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.model.flows import Flows, joined
from gpuge.model.rules import OPEN
from gpuge.search.capacitated.plan import Plan, capacities_of, is_needed, is_routed
from gpuge.search.core.highs import USUAL_COST, rule_constraints, run_highs

# With more medians HiGHS is slow, and larger clusters never fit together.
_MOST_MEDIANS = 200
_LARGEST_CLUSTER = 20
_CLUSTERS_PER_MEDIAN = 12  # That HiGHS is given.
_KEPT = 4  # Times as many.
_MOST_NODES = 50


class _Cluster(NamedTuple):
    site: int
    demand: Ints
    cost: float


def is_worth_pooling(model: Model) -> bool:
    is_small = model.p <= _MOST_MEDIANS and model.n_demand <= _LARGEST_CLUSTER * model.p
    return is_small and not capacities_of(model).split


class Pool:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._clusters: dict[tuple[int, bytes], _Cluster] = {}

    def add(self, flows: Flows) -> None:
        """Those of its clusters that fit."""
        self._clusters |= self._clusters_of(flows)

    def _clusters_of(self, flows: Flows) -> dict[tuple[int, bytes], _Cluster]:
        model = self._model
        capacities = capacities_of(self._model)
        demand, site, _ = flows.rows(np.lexsort((flows.demand, flows.site)))
        distances = model.costs.between(demand, site)
        routed = is_routed(model, distances)
        costs = np.where(routed, model.weights[demand] * model.transform.apply(np.where(routed, distances, 0)), np.inf)
        sites, starts = np.unique(site, return_index=True)
        totals = np.add.reduceat(costs, starts)
        loads = np.add.reduceat(capacities.load[demand], starts)
        fitting = (totals < np.inf) & (loads <= capacities.limit[sites])
        parts = zip(sites.tolist(), np.split(demand, starts[1:]), totals.tolist(), fitting, strict=True)
        return {(own, points.tobytes()): _Cluster(own, points, cost) for own, points, cost, fits in parts if fits}

    def best_plan(self, known: Plan, worths: Callable[[csr_array], Floats], seconds: float) -> Plan | None:
        """Not yet checked. It is made of the known plan's clusters, and those that cost least for their worth."""
        known_clusters = self._clusters_of(known.flows)
        self._clusters |= known_clusters
        model = self._model
        sites = self._model.n_sites
        items = list(self._clusters.items())
        kept = list(self._clusters.values())
        excess = np.array([own.cost for own in kept]) - worths(self._served(kept))
        ranked = [items[place] for place in np.argsort(excess, kind="stable")]
        self._clusters = dict(ranked[: _KEPT * _CLUSTERS_PER_MEDIAN * model.p])
        clusters = list((dict(ranked[: _CLUSTERS_PER_MEDIAN * model.p]) | known_clusters).values())
        site = np.array([own.site for own in clusters])
        costs = np.array([own.cost for own in clusters])
        served = self._served(clusters)
        width = sites + len(clusters)
        placed = hstack([csr_array((model.n_demand, sites)), served], "csr")
        signs = np.repeat([-1.0, 1.0], [sites, len(clusters)])
        hosted = csr_array((signs, (np.append(np.arange(sites), site), np.arange(width))), (sites, width))
        constraints = [
            *rule_constraints(model.rules, model.p, width),
            LinearConstraint(placed[np.flatnonzero(is_needed(model))], 1, 1),
            LinearConstraint(hosted, ub=0),
        ]
        bounds = Bounds(np.pad(1.0 * (model.rules.status == OPEN), (0, len(clusters))), 1)
        scaled = np.pad(costs * (USUAL_COST / (costs.mean() or 1)), (sites, 0))
        found = run_highs(scaled, constraints, True, bounds, seconds, _MOST_NODES).x
        if found is None:
            return None
        demand, column = served.nonzero()
        flows = Flows(demand, site[column], np.ones(len(demand))).rows(np.flatnonzero(found[sites + column] > 0.5))
        return Plan(np.flatnonzero(found[:sites] > 0.5).astype(np.int32), joined(flows))

    def _served(self, clusters: list[_Cluster]) -> csr_array:
        """[demand, clusters]"""
        demand = np.concatenate([own.demand for own in clusters])
        column = np.repeat(np.arange(len(clusters)), [len(own.demand) for own in clusters])
        return csr_array((np.ones(len(demand)), (demand, column)), (self._model.n_demand, len(clusters)))
