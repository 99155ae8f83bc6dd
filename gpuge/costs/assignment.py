"""Each demand point's nearest median, by the fastest way that the kind of costs allows."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Selection, rows_at
from gpuge.compiled import leaf
from gpuge.costs.between_points import PointCosts
from gpuge.costs.interface import Costs
from gpuge.costs.routed import RoadCosts
from gpuge.costs.sparse import SparseCosts, rows_of
from gpuge.costs.spatial import SiteIndex, in_order_of_place, index_pays
from gpuge.threads import blocks, in_parallel

# A task for a thread has this many costs of a table, which take 1 MB, or else this many rows.
_COSTS_AT_ONCE = 1 << 17
_ROWS_AT_ONCE = 1 << 13
# Rounding can make all medians cost the same. Past this many ties the cost is still exact, and one of them is taken.
_MOST_TIES = 128
_POINTS_PER_LOOKUP = 16  # A run of this many neighbouring points shares one look-up in the spatial index.
_LEAST_SERVED = 4  # Look-ups are shared only if a median serves at least this many points on average.
_SURROUNDING_MEDIANS = 7  # About this many medians surround such a run of points.


class _Method(NamedTuple):
    """A way to find nearest medians, and how to cut the demand into tasks for it."""

    find: Callable[[Selection], tuple[Ints, Floats]]  # Does for some demand points what `assign` does.
    rows_at_once: int
    order: Ints | None = None  # The order in which to take the points, if it matters.


def assign(
    costs: Costs, medians: Ints, demand: Ints | None = None, check: Callable[[], None] = lambda: None
) -> tuple[Ints, Floats]:
    """Return, for each demand point, the position in medians[p] of its nearest median, and the unweighted cost.

    Of equally near medians the first is taken. Without `demand` that is for all points. `check` is called now and
    then, and may raise to give up.
    """
    if isinstance(costs, RoadCosts):
        nearest, least = costs.router.nearest(medians)
        if demand is None:
            return nearest, least
        return nearest[demand], least[demand]
    count = costs.shape[0] if demand is None else len(demand)
    method = _fastest_method(costs, medians, demand, count)
    nearest = np.empty(count, np.int64)
    least = np.empty(count)

    def fill(part: slice) -> None:
        check()
        rows = part if method.order is None else method.order[part]
        nearest[rows], least[rows] = method.find(rows if demand is None else demand[rows])

    in_parallel(fill, blocks(count, method.rows_at_once))
    return nearest, least


def demand_by_median(nearest: Ints, is_counted: Flags, p: int) -> list[Ints]:
    """Return, for each median, the counted demand points that it is nearest to. `nearest` comes from `assign`."""
    demand = np.flatnonzero(is_counted)
    demand = demand[np.argsort(nearest[demand], kind="stable")]
    return np.split(demand, np.searchsorted(nearest[demand], np.arange(1, p)))


def _fastest_method(costs: Costs, medians: Ints, demand: Ints | None, count: int) -> _Method:
    """Return the method for `count` points: reading sparse rows, costing every median, or asking a spatial index."""
    p = len(medians)
    if isinstance(costs, SparseCosts):
        return _Method(partial(costs.nearest, place=costs.places(medians)), _ROWS_AT_ONCE)
    if not isinstance(costs, PointCosts) or not index_pays(costs, count, p, neighbours=0):
        return _Method(partial(_by_block, costs, medians), max(1, _COSTS_AT_ONCE // p))
    index = SiteIndex(costs, medians)
    if count >= _LEAST_SERVED * p:
        # A look-up fetches the medians around a run of points, and four times as many as are expected among them.
        fetched = min(_SURROUNDING_MEDIANS + 4 * _POINTS_PER_LOOKUP * p // count, p)
        find = partial(_by_index, costs, index, fetched, _POINTS_PER_LOOKUP)
    else:  # Each point looks up two medians by itself. The second shows whether the first has a tie.
        find = partial(_by_index, costs, index, 2, 1)
    origins = costs.origins if demand is None else rows_at(costs.origins, demand)
    return _Method(find, _ROWS_AT_ONCE, in_order_of_place(origins))


def _by_block(costs: Costs, medians: Ints, demand: Selection) -> tuple[Ints, Floats]:
    block = costs.block(demand, medians)
    nearest = block.argmin(axis=1)
    return nearest, block[np.arange(len(block)), nearest]


def _by_index(costs: PointCosts, index: SiteIndex, count: int, sharing: int, demand: Selection) -> tuple[Ints, Floats]:
    """Do what `assign` does, from `count` nearby medians for each point. Each `sharing` points share one look-up.

    A point for which a median that was not fetched could cost as little is looked up again: alone, then with more.
    """
    p = len(index.sites)
    places, listed_costs, least_unlisted = index.nearest(demand, count, sharing)
    nearest = np.empty(len(places), np.int64)
    least = np.empty(len(places))
    _first_of_least(places, listed_costs, nearest, least)
    if count < min(p, _MOST_TIES) and len(unsure := np.flatnonzero(least_unlisted <= least)):
        if sharing > 1:  # A look-up of its own nearly always settles a point.
            count = 2
        else:
            count = min(4 * count, p)
        nearest[unsure], least[unsure] = _by_index(costs, index, count, 1, rows_of(demand, costs.shape[0])[unsure])
    return nearest, least


@leaf
def _first_of_least(places: Ints, costs: Floats, nearest: Ints, least: Floats) -> None:
    """Fill in the least of each row of costs[points, some], and the lowest of the places that have it."""
    for i in range(len(places)):
        place = places[i, 0]
        cost = costs[i, 0]
        for k in range(1, places.shape[1]):
            if costs[i, k] < cost or (costs[i, k] == cost and places[i, k] < place):
                place = places[i, k]
                cost = costs[i, k]
        nearest[i] = place
        least[i] = cost
