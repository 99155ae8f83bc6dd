"""A smaller stand-in for many points with few medians. Load travels far in it sooner, and so do prices."""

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

_CELLS_PER_MEDIAN = 24
_LEAST_CELLS = 2000
_LEAST_MERGED = 5  # Points in a cell, on average.
_ROUNDING_OFF = 3  # Rounds of k-means. A run of points may jump from one town to the next.


class Merged(NamedTuple):
    model: Model
    demand: Ints  # The needed points of the whole problem,
    cell: Ints  # and the cell of each.

    def carried_plan(self, plan: Plan) -> Plan:
        """Each point follows its cell, or most of it."""
        sites = plan.flows.assignment(self.model.n_demand)[self.cell]
        return Plan(plan.medians, Flows(self.demand, sites, np.ones(len(sites))))

    def carried_multipliers(self, whole: Model, multipliers: Floats) -> Floats:
        """[demand], from prices[cells]. Each is shared out by weight, or by load in a cell that has none."""
        weights = whole.weights[self.demand]
        loads = capacities_of(whole).load[self.demand]
        shares = np.where(self.model.weights[self.cell] > 0, weights, loads)
        carried = np.zeros(whole.n_demand)
        carried[self.demand] = shares * (multipliers / np.bincount(self.cell, shares))[self.cell]
        return carried


def merged(model: Model) -> Merged | None:
    """None if there is too little to gain."""
    costs = model.costs
    capacities = capacities_of(model)
    demand = np.flatnonzero(is_needed(model))
    count = max(_CELLS_PER_MEDIAN * model.p, _LEAST_CELLS)
    if not isinstance(costs, PointCosts) or len(demand) < _LEAST_MERGED * count:
        return None
    places = rows_at(costs.origins, demand)
    loads = capacities.load[demand]
    cell = _runs(places, loads, count)
    for _ in range(_ROUNDING_OFF):
        cell = np.unique(KDTree(_centres(places, cell)).query(places)[1], return_inverse=True)[1]
    middles = demand[KDTree(places).query(_centres(places, cell))[1]]
    coarse = model.on_other_places(
        costs=replace(costs, demand=rows_at(costs.demand, middles)),
        weights=totals(cell, model.weights[demand]),
        capacities=capacities._replace(load=totals(cell, loads), split=False),
    )
    return Merged(coarse, demand, cell)


def _runs(places: Floats, loads: Floats, count: int) -> Ints:
    """[points]: about that many cells, in order of place. Neither much load nor many points go into one."""
    order = in_order_of_place(places)
    size = (loads[order] + (loads.mean() or 1)).cumsum()
    return np.unique((size * (count / size[-1])).astype(np.int64), return_inverse=True)[1][np.argsort(order)]


def _centres(places: Floats, cell: Ints) -> Floats:
    return np.column_stack([totals(cell, axis) for axis in places.T]) / np.bincount(cell)[:, None]
