"""Recombination by set partitioning: HiGHS puts the best plan together from the clusters of many annealing runs.

A *cluster* is a site with whole points that fit into it. With z[c] for whether cluster c is used, and y[j] for whether
site j opens,

    minimise    sum of cost[c] * z[c]
    subject to  each point is in one cluster used,  sum of z[c] over the clusters at j <= y[j],  the rules on y.
"""

from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class SetPartitioningTuning:
    most_medians: int = 200
    """With more medians, HiGHS is slow."""
    most_points_per_median: int = 20
    """Larger clusters from different plans never fit together."""
    columns_per_median: int = 12
    """HiGHS is given this many clusters for each median, and those of the incumbent."""
    kept_per_column: int = 4
    """The pool keeps this many times as many clusters for later."""
    most_nodes: int = 50
    """The limit on HiGHS's branch and bound, whose proof is not needed."""


TUNING = SetPartitioningTuning()


class _Cluster(NamedTuple):
    site: int
    demand: Ints
    cost: float


_Clusters = dict[tuple[int, bytes], _Cluster]  # The key is the site and the points, so that none is held twice.


def is_worth_pooling(model: Model) -> bool:
    """Return whether the model has few and small clusters of whole points, as set partitioning needs."""
    is_small = model.p <= TUNING.most_medians and model.n_demand <= TUNING.most_points_per_median * model.p
    return is_small and not capacities_of(model).split


class ClusterPool:
    """The feasible clusters that a run has met, which are the columns of the set partitioning problem."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._clusters: _Clusters = {}

    def add(self, flows: Flows) -> None:
        """Keep the feasible clusters of these flows of whole points, even if others of them are not."""
        self._clusters |= self._feasible_clusters(flows)

    def best_plan(self, incumbent: Plan, dual_values: Callable[[csr_array], Floats], seconds: float) -> Plan | None:
        """Return the best plan that HiGHS finds, unchecked, and drop the least promising clusters from the pool.

        HiGHS gets the incumbent's clusters and those of least reduced cost. That is a cluster's cost less its dual
        value, which `dual_values` gives for each column of a matrix [demand, clusters] of 0 and 1.
        """
        incumbent_clusters = self._feasible_clusters(incumbent.flows)
        self._clusters |= incumbent_clusters
        items = list(self._clusters.items())
        clusters = list(self._clusters.values())
        reduced_costs = np.array([cluster.cost for cluster in clusters]) - dual_values(self._incidence(clusters))
        ranked = [items[place] for place in np.argsort(reduced_costs, kind="stable")]
        column_count = TUNING.columns_per_median * self._model.p
        self._clusters = dict(ranked[: TUNING.kept_per_column * column_count])
        columns = dict(ranked[:column_count]) | incumbent_clusters
        return self._partition(list(columns.values()), seconds)

    def _feasible_clusters(self, flows: Flows) -> _Clusters:
        """Return the clusters of the flows that are within their capacities, and in which every point has a route."""
        model = self._model
        capacities = capacities_of(model)
        demand, site, _ = flows.rows(np.lexsort((flows.demand, flows.site)))
        distances = model.costs.between(demand, site)
        has_route = is_routed(model, distances)
        unit_costs = model.transform.apply(np.where(has_route, distances, 0))
        point_costs = np.where(has_route, model.weights[demand] * unit_costs, np.inf)
        medians, starts = np.unique(site, return_index=True)
        costs = np.add.reduceat(point_costs, starts)
        loads = np.add.reduceat(capacities.load[demand], starts)
        are_feasible = (costs < np.inf) & (loads <= capacities.limit[medians])
        clusters = map(_Cluster, medians.tolist(), np.split(demand, starts[1:]), costs.tolist())
        return {
            (cluster.site, cluster.demand.tobytes()): cluster
            for cluster, is_feasible in zip(clusters, are_feasible, strict=True)
            if is_feasible
        }

    def _partition(self, clusters: list[_Cluster], seconds: float) -> Plan | None:
        """Solve the set partitioning problem, within limits. Its variables are the sites, and then the clusters."""
        model = self._model
        sites = model.n_sites
        width = sites + len(clusters)
        site = np.array([cluster.site for cluster in clusters])
        costs = np.array([cluster.cost for cluster in clusters])
        incidence = self._incidence(clusters)
        times_served = hstack([csr_array((model.n_demand, sites)), incidence], "csr")
        signs = np.repeat([-1.0, 1.0], [sites, len(clusters)])
        site_of_variable = np.append(np.arange(sites), site)
        clusters_less_opening = csr_array((signs, (site_of_variable, np.arange(width))), (sites, width))
        constraints = [
            *rule_constraints(model.rules, model.p, width),
            LinearConstraint(times_served[np.flatnonzero(is_needed(model))], 1, 1),
            LinearConstraint(clusters_less_opening, ub=0),
        ]
        bounds = Bounds(np.pad(1.0 * (model.rules.status == OPEN), (0, len(clusters))), 1)
        objective = np.pad(costs * (USUAL_COST / (costs.mean() or 1)), (sites, 0))
        values = run_highs(objective, constraints, True, bounds, seconds, TUNING.most_nodes).x
        if values is None:
            return None
        is_open = values[:sites] > 0.5
        is_used = values[sites:] > 0.5
        demand, column = incidence.nonzero()
        flows = Flows(demand, site[column], np.ones(len(demand))).rows(np.flatnonzero(is_used[column]))
        return Plan(np.flatnonzero(is_open).astype(np.int32), joined(flows))

    def _incidence(self, clusters: list[_Cluster]) -> csr_array:
        """Return the matrix [demand, clusters] that is 1 where a point is in a cluster."""
        demand = np.concatenate([cluster.demand for cluster in clusters])
        column = np.repeat(np.arange(len(clusters)), [len(cluster.demand) for cluster in clusters])
        return csr_array((np.ones(len(demand)), (demand, column)), (self._model.n_demand, len(clusters)))
