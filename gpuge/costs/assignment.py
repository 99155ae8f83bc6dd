"""Each demand point's nearest median, by the fastest way that the kind of costs allows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Selection, rows_at
from gpuge.compiled import leaf
from gpuge.costs.between_points import PointCosts
from gpuge.costs.interface import Costs
from gpuge.costs.routed import RoadCosts
from gpuge.costs.sparse import SparseCosts, rows_of
from gpuge.costs.spatial import SiteIndex, in_order_of_place, index_pays
from gpuge.threads import blocks, in_parallel

_COSTS_AT_ONCE = 1 << 17
_ROWS_AT_ONCE = 1 << 13
# Rounding can make all medians cost the same. Past this many ties the cost is still exact, and one of them is taken.
_MOST_TIES = 128
# Points in order of place share one look-up, where a median serves enough of them for that to settle nearly all.
_SHARING = 16
_LEAST_SERVED = 4
_RING = 7  # Medians around a run of points; to these come a few times those among them.

Finder = Callable[[Selection], tuple[Ints, Floats]]


def assign(
    costs: Costs, medians: Ints, demand: Ints | None = None, check: Callable[[], None] = lambda: None
) -> tuple[Ints, Floats]:
    """For `demand` or for all, the first place in medians[p] among the nearest, and the unweighted cost.

    `check` may raise to give up.
    """
    if isinstance(costs, RoadCosts):
        nearest, least = costs.router.nearest(medians)
        if demand is None:
            return (nearest, least)
        return (nearest[demand], least[demand])
    count = costs.shape[0] if demand is None else len(demand)
    order = None
    find: Finder
    if isinstance(costs, SparseCosts):
        find = partial(costs.nearest, place=costs.places(medians))
        size = _ROWS_AT_ONCE
    elif isinstance(costs, PointCosts) and index_pays(costs, count, len(medians), 0):
        sharing = _SHARING if count >= _LEAST_SERVED * len(medians) else 1
        listed = min(_RING + 4 * sharing * len(medians) // count, len(medians)) if sharing > 1 else 2
        find = partial(_by_index, costs, SiteIndex(costs, medians), listed, sharing)
        size = _ROWS_AT_ONCE
        order = in_order_of_place(costs.origins if demand is None else rows_at(costs.origins, demand))
    else:
        find, size = partial(_by_block, costs, medians), max(1, _COSTS_AT_ONCE // len(medians))
    nearest, least = np.empty(count, np.int64), np.empty(count)

    def fill(part: slice) -> None:
        check()
        rows = part if order is None else order[part]
        nearest[rows], least[rows] = find(rows if demand is None else demand[rows])

    in_parallel(fill, blocks(count, size))
    return nearest, least


def demand_by_median(nearest: Ints, counted: Flags, p: int) -> list[Ints]:
    """For each median, those of the counted[demand] that it is nearest[demand] to."""
    demand = np.flatnonzero(counted)
    demand = demand[np.argsort(nearest[demand], kind="stable")]
    return np.split(demand, np.searchsorted(nearest[demand], np.arange(1, p)))


def _by_block(costs: Costs, medians: Ints, demand: Selection) -> tuple[Ints, Floats]:
    block = costs.block(demand, medians)
    nearest = block.argmin(axis=1)
    return nearest, block[np.arange(len(block)), nearest]


def _by_index(costs: PointCosts, index: SiteIndex, count: int, sharing: int, demand: Selection) -> tuple[Ints, Floats]:
    """Looks at `count` medians for each point, and again at more where another could cost as little."""
    p = len(index.sites)
    places, listed, beyond = index.nearest(demand, count, sharing)
    nearest = np.empty(len(beyond), np.int64)
    least = np.empty(len(beyond))
    _first_of_least(places, listed, nearest, least)
    if count < min(p, _MOST_TIES) and len(unsure := np.flatnonzero(beyond <= least)):
        more = 2 if sharing > 1 else min(4 * count, p)
        nearest[unsure], least[unsure] = _by_index(costs, index, more, 1, rows_of(demand, costs.shape[0])[unsure])
    return nearest, least


@leaf
def _first_of_least(places: Ints, costs: Floats, nearest: Ints, least: Floats) -> None:
    for i in range(len(places)):
        place = places[i, 0]
        cost = costs[i, 0]
        for k in range(1, places.shape[1]):
            if costs[i, k] < cost or (costs[i, k] == cost and places[i, k] < place):
                place = places[i, k]
                cost = costs[i, k]
        nearest[i] = place
        least[i] = cost
