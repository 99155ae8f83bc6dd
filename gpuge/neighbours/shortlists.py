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

_COSTS_AT_ONCE = 1 << 16
_SAMPLE = 500

# From demand points to sites[demand, width] and unweighted costs[demand, width]; None stands for all sites. No site
# that is left out costs less than a row's dearest.
Shortlist = Callable[[Ints], tuple[Ints | None, Floats]]


class Part(NamedTuple):
    rows: Ints
    shortlist: Shortlist


def longest_lists(model: Model, check: Callable[[], None]) -> Ints:
    """[demand]: how many sites can matter to each point."""
    routes = model.costs.routes
    if model.transform.cut_off < np.inf:
        routes = _within_cut_off(model, np.arange(model.n_demand), check)
    return np.where(model.weights > 0, routes, 0)


def share_that_matters(model: Model) -> float:
    """Of the sites, for a usual point."""
    if model.transform.cut_off == np.inf:
        return 1.0
    sample = np.arange(0, model.n_demand, 1 + model.n_demand // _SAMPLE)
    return float(1 + _within_cut_off(model, sample, lambda: None).mean()) / model.n_sites


def _within_cut_off(model: Model, demand: Ints, check: Callable[[], None]) -> Ints:
    from gpuge.costs.nearness import Nearness

    return Nearness(model.costs, check).counts(demand, model.transform.cut_off)


def plan_ranking(model: Model, rows: Ints, depths: Ints) -> list[Part]:
    """Cut `rows` into tasks, each of points whose depths[demand] are alike."""
    costs = model.costs
    index = None
    widths = (costs.routes if isinstance(costs, SparseCosts) else depths)[rows] + 1
    kinds = np.frexp(widths * widths)[1]  # Within one kind, widths differ by a factor of at most 1.42.
    parts: list[Part] = []
    for kind in np.flatnonzero(np.bincount(kinds)):
        alike = rows[kinds == kind]
        width = int(widths[kinds == kind].max())
        shortlist: Shortlist
        if isinstance(costs, SparseCosts):
            shortlist = costs.padded
        elif isinstance(costs, PointCosts) and index_pays(costs, len(rows), model.n_sites, width):
            index = index or SiteIndex(costs)
            shortlist = partial(_from_index, index, width)
        else:
            shortlist = partial(_all_sites, costs)
            width = model.n_sites
        parts += [Part(alike[some], shortlist) for some in blocks(len(alike), max(1, _COSTS_AT_ONCE // width))]
    return parts


def _all_sites(costs: Costs, rows: Ints) -> tuple[None, Floats]:
    return None, costs.block(rows, slice(None))


def _from_index(index: SiteIndex, width: int, rows: Ints) -> tuple[Ints, Floats]:
    sites, costs, beyond = index.nearest(rows, width)
    return sites, np.minimum(costs, beyond[:, None], out=costs)
