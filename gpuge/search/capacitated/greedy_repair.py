"""A plan that fits at once, if there is room to spare: what a site cannot hold goes to the nearest one that can."""

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.compiled import leaf
from gpuge.model import CostTransform, Model
from gpuge.model.flows import joined
from gpuge.search.capacitated.cost_lookup import CostLookup, distance, make_cost_lookup
from gpuge.search.capacitated.plan import Plan, capacities_of, nearest_plan


def poured(model: Model, medians: Ints) -> Plan:
    """Not yet checked. Each site keeps its nearest points, and the others are placed, the largest first."""
    capacities = capacities_of(model)
    flows = nearest_plan(model, medians).flows
    flows = flows.rows(np.lexsort((model.costs.between(flows.demand, flows.site), flows.site)))
    loads = capacities.load[flows.demand]
    before = loads.cumsum() - loads
    is_kept = before + loads - before[np.searchsorted(flows.site, flows.site)] <= capacities.limit[flows.site]
    room = capacities.limit - totals(flows.site, loads * is_kept, model.n_sites)
    left = np.flatnonzero(~is_kept)
    left = left[np.argsort(-loads[left], kind="stable")]
    sites = flows.site.astype(np.int64)
    cost_lookup = make_cost_lookup(model.costs, CostTransform(), np.inf)
    _pour(cost_lookup, flows.demand, loads, left, medians.astype(np.int64), room, sites)
    return Plan(medians, joined(flows._replace(site=sites)))


@leaf
def _pour(
    cost_lookup: CostLookup, demand: Ints, loads: Floats, left: Ints, medians: Ints, room: Floats, sites: Ints
) -> None:
    for row in left:
        least = np.inf
        for site in medians:
            far = distance(cost_lookup, demand[row], site) if room[site] >= loads[row] else np.inf
            if far < least:
                least = far
                sites[row] = site
        room[sites[row]] -= loads[row]
