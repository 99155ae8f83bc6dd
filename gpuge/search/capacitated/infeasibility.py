"""Why the load cannot be placed, in numbers."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.costs.nearness import Nearness
from gpuge.errors import InfeasibleError, listing
from gpuge.model import Model
from gpuge.model.rules import CLOSED, no_rules
from gpuge.search.capacitated.plan import capacities_of, is_needed, is_routed
from gpuge.search.construction.partial_solution import resized

_MOST_PAIRS = 20_000_000  # Of a flow network.
_WHOLE_LOAD = 2**30  # SciPy's flows are 32-bit integers.


def refuse_by_counting(model: Model) -> None:
    allowed = np.flatnonzero(model.rules.status != CLOSED)
    _refuse_total(model, allowed)
    if not capacities_of(model).split:
        _refuse_heavy_points(model, allowed)
    if has_gaps(model):
        distances = assign(model.costs, allowed)[1]
        if len(cut_off := np.flatnonzero(is_needed(model) & ~is_routed(model, distances))):
            cause = f"{_demand(model, cut_off)} must be given a site, but can reach none"
            raise _impossible(model, cause, "add costs or sites, or remove the demand")


def _refuse_total(model: Model, allowed: Ints) -> None:
    capacities = capacities_of(model)
    largest = roomiest(model)
    if capacities.limit[largest].sum() >= (total := capacities.load.sum()):
        return
    which = f"the p={model.p} largest capacities" + (" that the rules allow" if model.rules.active else "")
    cause = f"the total load is {total:,.10g}, and {which} hold {capacities.capacity[largest].sum():,.10g}"
    enough = np.searchsorted(np.sort(capacities.limit[allowed])[::-1].cumsum(), total) + 1
    fix = f"raise p to at least {max(enough, model.p + 1):,}" if enough <= len(allowed) else "add sites"
    raise _impossible(model, cause, f"{fix}, or raise the capacities")


def _refuse_heavy_points(model: Model, allowed: Ints) -> None:
    capacities = capacities_of(model)
    if not len(heavy := np.flatnonzero(capacities.load > capacities.limit[allowed].max())):
        return
    load = f"{'up to ' if len(heavy) > 1 else ''}{capacities.load[heavy].max():,.10g}"
    largest = f"the largest capacity is {capacities.capacity[allowed].max():,.10g}"
    cause = f"{_demand(model, heavy)} has a load of {load}, and {largest}"
    raise _impossible(model, cause, "raise a capacity, or set constraints.split=true")


def has_gaps(model: Model) -> bool:
    """Whether some pairs are ruled out."""
    return model.transform.limit < np.inf or not model.costs.has_every_route


def refuse_by_district(model: Model) -> None:
    """Look for demand that overfills all the sites that it can reach, even if every one of them opens."""
    capacities = capacities_of(model)
    demand = np.flatnonzero(capacities_of(model).load)
    if not has_gaps(model) or not len(demand):
        return
    reach = min(model.transform.limit, float(model.costs.longest().max()))
    nearness = Nearness(model.costs)
    if len(demand) * nearness.mean_count(demand, reach) > _MOST_PAIRS:
        return
    pairs = nearness.pairs(demand, reach)
    loads = capacities.load[demand]
    row = pairs.rows()
    site = pairs.site
    kept = (model.rules.status[site] != CLOSED) & (capacities.split | (loads[row] <= capacities.limit[site]))
    row = row[kept]
    site = site[kept]
    if len(heavy := np.setdiff1d(np.arange(len(demand)), row)):
        cause = f"{_demand(model, demand[heavy])} has a larger load than any site within its reach can take"
        raise _impossible(model, cause, "raise a capacity, or set constraints.split=true")
    is_crowded = _crowded(row, site, loads, capacities.limit)
    sites = np.unique(site[is_crowded[row]])
    load = float(loads[is_crowded].sum())
    if load > capacities.limit[sites].sum():
        names = listing([model.labels.sites.id(own) for own in sites.tolist()])
        room = capacities.capacity[sites].sum()
        cause = f"{_demand(model, demand[is_crowded])} has a load of {load:,.10g}, and can reach only {names}"
        raise _impossible(model, f"{cause}, with room for {room:,.10g}", "raise those capacities, or add sites there")


def no_plan_error(model: Model, is_proven: bool) -> InfeasibleError:
    capacities = capacities_of(model)
    total = capacities.load.sum()
    room = capacities.capacity[roomiest(model)].sum()
    wanted = f"a load of {total:,.10g} into p={model.p} sites"
    wanted += f", which hold at most {room:,.10g}" if room < np.inf else ""
    terms = [] if capacities.split else ["with each point going whole to one"]
    terms += ["within reach"] if has_gaps(model) else []
    terms += ["under the rules"] if model.rules.active else []
    fix = "p or the capacities" + ("" if capacities.split else ", or set constraints.split=true")
    if is_proven:
        return _impossible(model, ", ".join([f"there is no way to fit {wanted}", *terms]), f"raise {fix}")
    cause = ", ".join([f"no way was found to fit {wanted}", *terms])
    return InfeasibleError(
        f"{model.labels.name}: none found: {cause}, though there may be one; raise time_limit, {fix}"
    )


def _impossible(model: Model, cause: str, fix: str) -> InfeasibleError:
    return InfeasibleError(f"{model.labels.name}: the capacities are proven impossible: {cause}; {fix}")


def _demand(model: Model, points: Ints) -> str:
    return f"demand {listing([model.labels.demand.id(point) for point in points.tolist()])}"


def roomiest(model: Model) -> Ints:
    """p sites with as much room as any that obey the rules. A separation is left out of account."""
    rules = model.rules
    none = no_rules(model.n_sites, model.p)
    apart = rules._replace(conflict_start=none.conflict_start, conflict=none.conflict)
    return resized(apart, np.argsort(-capacities_of(model).limit, kind="stable"), model.p)


def _crowded(row: Ints, site: Ints, loads: Floats, limits: Floats) -> Flags:
    """[rows]: the side of a minimum cut that has the load which cannot be placed. It is rounded, so check it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    scale = _WHOLE_LOAD / loads.sum()
    rows = len(loads)
    sites = len(limits)
    source = rows + sites
    sink = rows + sites + 1
    tails = np.concatenate([np.full(rows, source), row, rows + np.arange(sites)], dtype=np.int32)
    heads = np.concatenate([np.arange(rows), rows + site, np.full(sites, sink)], dtype=np.int32)
    sizes = np.concatenate([np.floor(scale * loads), np.full(len(row), np.inf), np.ceil(scale * limits)])
    graph = csr_array((np.minimum(sizes, _WHOLE_LOAD + 1).astype(np.int32), (tails, heads)), (sink + 1, sink + 1))
    reached = breadth_first_order(graph - maximum_flow(graph, source, sink).flow > 0, source, return_predecessors=False)
    return np.isin(np.arange(rows), reached)
