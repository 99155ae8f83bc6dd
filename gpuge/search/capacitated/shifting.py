"""A last descent by shift moves on a plan of whole points, after which nobody passes a nearer site that has room."""

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.compiled import leaf
from gpuge.model import CostTransform, Model
from gpuge.model.flows import Flows
from gpuge.search.capacitated.cost_lookup import CostLookup, distance, make_cost_lookup
from gpuge.search.capacitated.plan import Plan, capacities_of


def shifted(model: Model, plan: Plan) -> Plan:
    """Move whole points to nearer sites that have room, until none can move. No goal's cost rises by that."""
    capacities = capacities_of(model)
    demand, site, share = plan.flows
    site = site.astype(np.int64)
    trips = model.costs.between(demand, site)
    _, shortest_trips = model.assign(plan.medians)
    displaced = np.flatnonzero(trips > shortest_trips[demand])
    room = capacities.limit - totals(site, capacities.load[demand], model.n_sites)
    cost_lookup = make_cost_lookup(model.costs, CostTransform(), np.inf)
    _shift(
        cost_lookup,
        demand.astype(np.int64),
        capacities.load,
        displaced,
        plan.medians.astype(np.int64),
        room,
        site,
        trips,
    )
    return plan._replace(flows=Flows(demand, site, share))


@leaf
def _shift(
    cost_lookup: CostLookup,
    demand: Ints,
    load: Floats,
    displaced: Ints,
    medians: Ints,
    room: Floats,
    sites: Ints,
    trips: Floats,
) -> None:
    """Shift the displaced rows until none can move, and update sites[rows], trips[rows] and room[all sites].

    demand[rows] gives each row's point, and `load` is [all demand].
    """
    has_moved = True
    while has_moved:
        has_moved = False
        for row in displaced:
            point = demand[row]
            for site in medians:
                if room[site] < load[point]:
                    continue
                trip = distance(cost_lookup, point, site)
                if trip < trips[row]:
                    room[sites[row]] += load[point]
                    room[site] -= load[point]
                    sites[row] = site
                    trips[row] = trip
                    has_moved = True
