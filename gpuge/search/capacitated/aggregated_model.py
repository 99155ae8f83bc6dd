"""Demand aggregation, for a model with many points and few medians.

Nearby points are merged into cells, each with their total weight and load. On the smaller model, the search moves
load over long distances sooner, and the Lagrange multipliers converge sooner. Both are then disaggregated as a start
for the full model.

The cells of the multilevel scheme will not do here. They have about equal aggregation errors, so one in a dense city
may hold more load than a site can take. These have about equal loads.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gpuge.arrays import Floats, Ints, rows_at, totals
from gpuge.costs.between_points import PointCosts
from gpuge.costs.spatial import in_order_of_place
from gpuge.model import Model
from gpuge.model.flows import Flows
from gpuge.search.capacitated.plan import Plan, capacities_of, is_needed

# There are about as many cells as the larger of these gives, so that a cell is a small part of a median's demand.
_CELLS_PER_MEDIAN = 24
_LEAST_CELLS = 2000
_LEAST_POINTS_PER_CELL = 5  # With fewer on average, aggregation gains too little.
_K_MEANS_ROUNDS = 3  # These make the cells compact. A stretch of Morton's curve may jump from one town to the next.


class AggregatedModel(NamedTuple):
    """A model whose demand points are cells of the full model's, on the same sites."""

    model: Model
    demand: Ints  # [points]: the points of the full model that have weight or load.
    cell: Ints  # [points]: the cell of each.

    def disaggregated_plan(self, plan: Plan) -> Plan:
        """Return the plan of the full model in which each point goes to the site of its cell's largest share."""
        sites = plan.flows.assignment(self.model.n_demand)[self.cell]
        return Plan(plan.medians, Flows(self.demand, sites, np.ones(len(sites))))

    def disaggregated_multipliers(self, full_model: Model, multipliers: Floats) -> Floats:
        """Share out multipliers[cells] over the full model's [demand]: by weight, or by load in a weightless cell."""
        weights = full_model.weights[self.demand]
        loads = capacities_of(full_model).load[self.demand]
        shares = np.where(self.model.weights[self.cell] > 0, weights, loads)
        by_point = np.zeros(full_model.n_demand)
        by_point[self.demand] = shares * (multipliers / np.bincount(self.cell, shares))[self.cell]
        return by_point


def aggregate(model: Model) -> AggregatedModel | None:
    """Return the model on aggregated demand, or None if it has no coordinates or there is too little to gain.

    A cell lies at the point that is nearest to its centroid, and goes whole to one site.
    """
    costs = model.costs
    capacities = capacities_of(model)
    demand = np.flatnonzero(is_needed(model))
    cell_count = max(_CELLS_PER_MEDIAN * model.p, _LEAST_CELLS)
    if not isinstance(costs, PointCosts) or len(demand) < _LEAST_POINTS_PER_CELL * cell_count:
        return None
    positions = rows_at(costs.origins, demand)
    loads = capacities.load[demand]
    cell = _cells_along_curve(positions, loads, cell_count)
    for _ in range(_K_MEANS_ROUNDS):
        cell = _renumbered(_nearest_of(_centroids(positions, cell), positions))
    representatives = demand[_nearest_of(positions, _centroids(positions, cell))]
    coarse = model.on_other_places(
        costs=replace(costs, demand=rows_at(costs.demand, representatives)),
        weights=totals(cell, model.weights[demand]),
        capacities=capacities._replace(load=totals(cell, loads), split=False),
    )
    return AggregatedModel(coarse, demand, cell)


def _cells_along_curve(positions: Floats, loads: Floats, count: int) -> Ints:
    """Cut Morton's space-filling curve into about `count` stretches, and return the stretch of each of the [points].

    A point's size is its load plus the mean load, so that no stretch gets either much load or many points.
    """
    order = in_order_of_place(positions)
    size_so_far = (loads[order] + (loads.mean() or 1)).cumsum()
    stretch = (size_so_far * (count / size_so_far[-1])).astype(np.int64)
    return _renumbered(stretch)[np.argsort(order)]


def _centroids(positions: Floats, cell: Ints) -> Floats:
    """Return the mean [cells, axes] of the positions[points, axes] in each cell."""
    return np.column_stack([totals(cell, axis) for axis in positions.T]) / np.bincount(cell)[:, None]


def _nearest_of(targets: Floats, positions: Floats) -> Ints:
    """Return the index of the nearest target to each position."""
    _, nearest = KDTree(targets).query(positions)
    return np.asarray(nearest)


def _renumbered(labels: Ints) -> Ints:
    """Return the labels in the same order, numbered from 0 without gaps."""
    _, numbers = np.unique(labels, return_inverse=True)
    return numbers
