"""Which costs to look at when ranking a demand point's sites: all, those listed, or those that an index finds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.between_points import PointCosts
from gpuge.costs.interface import Costs
from gpuge.costs.sparse import SparseCosts
from gpuge.costs.spatial import SiteIndex, index_pays
from gpuge.model import Model
from gpuge.threads import blocks

_COSTS_AT_ONCE = 1 << 16  # One task ranks about this many costs, which is half a megabyte.
_SAMPLE_SIZE = 500  # The share of the sites within a cut-off is estimated from at most this many demand points.

# A shortlist takes demand points, and returns sites[demand, width] with their unweighted costs[demand, width]. None
# stands for all sites. No site that is left out costs less than a row's dearest.
Shortlist = Callable[[Ints], tuple[Ints | None, Floats]]


class RankingTask(NamedTuple):
    """Some demand points that are ranked together, and where their costs come from."""

    rows: Ints
    shortlist: Shortlist


def longest_lists(model: Model, check: Callable[[], None]) -> Ints:
    """Return depths[demand] beyond which a list gains nothing, as all further sites cost its point the same.

    That is the number of sites with a route, or within the transform's cut-off. It is 0 for a point of no weight.
    """
    routes = model.costs.routes
    if model.transform.cut_off < np.inf:
        routes = _count_within_cut_off(model, np.arange(model.n_demand), check)
    return np.where(model.weights > 0, routes, 0)


def share_that_matters(model: Model) -> float:
    """Return about what share of the sites is within the cut-off of an average demand point."""
    if model.transform.cut_off == np.inf:
        return 1.0
    sample = np.arange(0, model.n_demand, 1 + model.n_demand // _SAMPLE_SIZE)
    return float(1 + _count_within_cut_off(model, sample, lambda: None).mean()) / model.n_sites


def _count_within_cut_off(model: Model, demand: Ints, check: Callable[[], None]) -> Ints:
    from gpuge.costs.nearness import Nearness

    return Nearness(model.costs, check).counts(demand, model.transform.cut_off)


def plan_ranking(model: Model, rows: Ints, depths: Ints) -> list[RankingTask]:
    """Return tasks that rank the demand points in `rows`. The points of one task have similar depths[demand]."""
    costs = model.costs
    if isinstance(costs, SparseCosts):
        widths = costs.routes[rows] + 1
    else:
        widths = depths[rows] + 1
    _, width_classes = np.frexp(widths * widths)  # Within one class, widths differ by a factor of at most 1.42.
    index = None
    tasks: list[RankingTask] = []
    for width_class in np.flatnonzero(np.bincount(width_classes)):
        is_in_class = width_classes == width_class
        class_rows = rows[is_in_class]
        width = int(widths[is_in_class].max())
        shortlist: Shortlist
        if isinstance(costs, SparseCosts):
            shortlist = costs.padded
        elif isinstance(costs, PointCosts) and index_pays(costs, len(rows), model.n_sites, width):
            if index is None:
                index = SiteIndex(costs)
            shortlist = partial(_from_index, index, width)
        else:
            shortlist = partial(_all_sites, costs)
            width = model.n_sites
        rows_at_once = max(1, _COSTS_AT_ONCE // width)
        tasks += [RankingTask(class_rows[block], shortlist) for block in blocks(len(class_rows), rows_at_once)]
    return tasks


def _all_sites(costs: Costs, rows: Ints) -> tuple[None, Floats]:
    return None, costs.block(rows, slice(None))


def _from_index(index: SiteIndex, width: int, rows: Ints) -> tuple[Ints, Floats]:
    """Return each point's `width` nearest sites, with their costs cut down to the least that any other may have."""
    sites, costs, beyond = index.nearest(rows, width)
    return sites, np.minimum(costs, beyond[:, None], out=costs)
