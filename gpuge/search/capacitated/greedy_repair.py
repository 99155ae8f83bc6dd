"""A greedy assignment to given medians, which is feasible at once if there is room to spare."""

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.compiled import leaf
from gpuge.model import CostTransform, Model
from gpuge.model.flows import joined
from gpuge.search.capacitated.cost_lookup import CostLookup, distance, make_cost_lookup
from gpuge.search.capacitated.plan import Plan, capacities_of, nearest_plan


def greedy_plan(model: Model, medians: Ints) -> Plan:
    """Return an assignment of whole points to the medians, which may be infeasible.

    Each point goes to its nearest median, and each median keeps its nearest points as far as it has room. The other
    points then go to the nearest median that has room for them, in order of decreasing load.
    """
    capacities = capacities_of(model)
    flows = nearest_plan(model, medians).flows
    trips = model.costs.between(flows.demand, flows.site)
    flows = flows.rows(np.lexsort((trips, flows.site)))
    loads = capacities.load[flows.demand]
    load_before = loads.cumsum() - loads
    first_row_of_site = np.searchsorted(flows.site, flows.site)
    is_kept = load_before + loads - load_before[first_row_of_site] <= capacities.limit[flows.site]
    room = capacities.limit - totals(flows.site, loads * is_kept, model.n_sites)

    displaced = np.flatnonzero(~is_kept)
    displaced = displaced[np.argsort(-loads[displaced], kind="stable")]
    sites = flows.site.astype(np.int64)
    cost_lookup = make_cost_lookup(model.costs, CostTransform(), np.inf)
    _place_greedily(cost_lookup, flows.demand, loads, displaced, medians.astype(np.int64), room, sites)
    return Plan(medians, joined(flows._replace(site=sites)))


@leaf
def _place_greedily(
    cost_lookup: CostLookup, demand: Ints, loads: Floats, displaced: Ints, medians: Ints, room: Floats, sites: Ints
) -> None:
    """Send each displaced row in turn to the nearest median with room, and update sites[rows] and room[all sites].

    `demand` and `loads` are [rows]. A row for which no median in reach has room stays where it is.
    """
    for row in displaced:
        shortest = np.inf
        for site in medians:
            if room[site] >= loads[row]:
                trip = distance(cost_lookup, demand[row], site)
                if trip < shortest:
                    shortest = trip
                    sites[row] = site
        room[sites[row]] -= loads[row]
