"""Proofs that the load cannot be placed, and the errors that say why in a planner's numbers.

Counting compares the total load, and the largest load, with the capacities. A maximum flow finds a *district* that
violates Hall's condition: a set of points with more load than all the sites within their reach can take.
"""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.costs.nearness import Nearness
from gpuge.errors import InfeasibleError, listing
from gpuge.model import Model
from gpuge.model.rules import CLOSED, no_rules
from gpuge.search.capacitated.plan import capacities_of, is_needed, is_routed
from gpuge.search.construction.partial_solution import resized

_MOST_PAIRS = 20_000_000  # A flow network with more arcs is not built.
_SCALED_TOTAL_LOAD = 2**30  # SciPy's flows are 32-bit integers, so the loads are scaled to this total.


def refuse_by_counting(model: Model) -> None:
    """Raise `InfeasibleError` if the total load is too large, or if some point is too large or can reach no site."""
    allowed = np.flatnonzero(model.rules.status != CLOSED)
    _refuse_total_load(model, allowed)
    if not capacities_of(model).split:
        _refuse_heavy_points(model, allowed)
    if _has_forbidden_pairs(model):
        _, distances = assign(model.costs, allowed)
        unreachable = np.flatnonzero(is_needed(model) & ~is_routed(model, distances))
        if len(unreachable):
            cause = f"{_demand_names(model, unreachable)} must be given a site, but can reach none"
            raise _impossible(model, cause, "add costs or sites, or remove the demand")


def _refuse_total_load(model: Model, allowed: Ints) -> None:
    """Raise if the p largest of the allowed sites cannot hold the total load."""
    capacities = capacities_of(model)
    largest = largest_sites(model)
    total = capacities.load.sum()
    if capacities.limit[largest].sum() >= total:
        return
    which = f"the p={model.p} largest capacities"
    if model.rules.active:
        which += " that the rules allow"
    cause = f"the total load is {total:,.10g}, and {which} hold {capacities.capacity[largest].sum():,.10g}"
    descending = np.sort(capacities.limit[allowed])[::-1]
    sites_needed = np.searchsorted(descending.cumsum(), total) + 1
    if sites_needed <= len(allowed):
        fix = f"raise p to at least {max(sites_needed, model.p + 1):,}"
    else:
        fix = "add sites"
    raise _impossible(model, cause, f"{fix}, or raise the capacities")


def _refuse_heavy_points(model: Model, allowed: Ints) -> None:
    """Raise if some point does not fit whole into any of the allowed sites."""
    capacities = capacities_of(model)
    heavy = np.flatnonzero(capacities.load > capacities.limit[allowed].max())
    if not len(heavy):
        return
    load = f"{capacities.load[heavy].max():,.10g}"
    if len(heavy) > 1:
        load = f"up to {load}"
    largest = f"the largest capacity is {capacities.capacity[allowed].max():,.10g}"
    cause = f"{_demand_names(model, heavy)} has a load of {load}, and {largest}"
    raise _impossible(model, cause, "raise a capacity, or set constraints.split=true")


def _has_forbidden_pairs(model: Model) -> bool:
    """Return whether some pairs may have no route, or too long a one."""
    return model.transform.limit < np.inf or not model.costs.has_every_route


def refuse_by_district(model: Model) -> None:
    """Raise `InfeasibleError` if some demand overfills all the sites that it can reach, even if all of them open.

    Nothing is checked if there are too many pairs within reach.
    """
    capacities = capacities_of(model)
    demand = np.flatnonzero(capacities.load)
    if not _has_forbidden_pairs(model) or not len(demand):
        return
    reach = min(model.transform.limit, float(model.costs.longest().max()))
    nearness = Nearness(model.costs)
    if len(demand) * nearness.mean_count(demand, reach) > _MOST_PAIRS:
        return
    pairs = nearness.pairs(demand, reach)
    loads = capacities.load[demand]
    row = pairs.rows()
    site = pairs.site
    is_usable = (model.rules.status[site] != CLOSED) & (capacities.split | (loads[row] <= capacities.limit[site]))
    row = row[is_usable]
    site = site[is_usable]
    heavy = np.setdiff1d(np.arange(len(demand)), row)
    if len(heavy):
        cause = f"{_demand_names(model, demand[heavy])} has a larger load than any site within its reach can take"
        raise _impossible(model, cause, "raise a capacity, or set constraints.split=true")

    in_district = _source_side_of_minimum_cut(row, site, loads, capacities.limit)
    sites = np.unique(site[in_district[row]])
    load = float(loads[in_district].sum())
    if load > capacities.limit[sites].sum():
        names = listing([model.labels.sites.id(index) for index in sites.tolist()])
        room = capacities.capacity[sites].sum()
        cause = f"{_demand_names(model, demand[in_district])} has a load of {load:,.10g}, and can reach only {names}"
        raise _impossible(model, f"{cause}, with room for {room:,.10g}", "raise those capacities, or add sites there")


def no_plan_error(model: Model, is_proven: bool) -> InfeasibleError:
    """Return the error for a search that found no feasible plan, and may or may not have proven that there is none."""
    capacities = capacities_of(model)
    total = capacities.load.sum()
    room = capacities.capacity[largest_sites(model)].sum()
    wanted = f"a load of {total:,.10g} into p={model.p} sites"
    fix = "p or the capacities"
    if room < np.inf:
        wanted += f", which hold at most {room:,.10g}"
    if not capacities.split:
        wanted += ", with each point going whole to one"
        fix += ", or set constraints.split=true"
    if _has_forbidden_pairs(model):
        wanted += ", within reach"
    if model.rules.active:
        wanted += ", under the rules"
    if is_proven:
        return _impossible(model, f"there is no way to fit {wanted}", f"raise {fix}")
    cause = f"no way was found to fit {wanted}, though there may be one"
    return InfeasibleError(f"{model.labels.name}: none found: {cause}; raise time_limit, {fix}")


def _impossible(model: Model, cause: str, fix: str) -> InfeasibleError:
    return InfeasibleError(f"{model.labels.name}: the capacities are proven impossible: {cause}; {fix}")


def _demand_names(model: Model, points: Ints) -> str:
    return f"demand {listing([model.labels.demand.id(point) for point in points.tolist()])}"


def largest_sites(model: Model) -> Ints:
    """Return p sites with as much room as any that satisfy the rules. A separation is left out of account."""
    unconstrained = no_rules(model.n_sites, model.p)
    rules = model.rules._replace(conflict_start=unconstrained.conflict_start, conflict=unconstrained.conflict)
    return resized(rules, np.argsort(-capacities_of(model).limit, kind="stable"), model.p)


def _source_side_of_minimum_cut(row: Ints, site: Ints, loads: Floats, limits: Floats) -> Flags:
    """Return which [rows] are on the source's side of a minimum cut, where any load that cannot be placed lies.

    The source sends loads[rows] to the points, they send it along the arcs from row[pairs] to site[pairs], and the
    sites pass up to limits[sites] to the sink. Those amounts are rounded, so the caller must check the result.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    scale = _SCALED_TOTAL_LOAD / loads.sum()
    rows = len(loads)
    sites = len(limits)
    source = rows + sites
    sink = rows + sites + 1
    tails = np.concatenate([np.full(rows, source), row, rows + np.arange(sites)], dtype=np.int32)
    heads = np.concatenate([np.arange(rows), rows + site, np.full(sites, sink)], dtype=np.int32)
    arc_limits = np.concatenate([np.floor(scale * loads), np.full(len(row), np.inf), np.ceil(scale * limits)])
    arc_limits = np.minimum(arc_limits, _SCALED_TOTAL_LOAD + 1).astype(np.int32)
    graph = csr_array((arc_limits, (tails, heads)), (sink + 1, sink + 1))
    residual = graph - maximum_flow(graph, source, sink).flow
    reached = breadth_first_order(residual > 0, source, return_predecessors=False)
    return np.isin(np.arange(rows), reached)
