"""Each demand point's nearest median, by the fastest way that the kind of costs allows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints, Selection
from gpuge.problem.costs import Costs, PointCosts
from gpuge.problem.sparse import SparseCosts, rows_of
from gpuge.problem.spatial import SiteIndex, index_pays
from gpuge.threads import blocks, in_parallel

_COSTS_AT_ONCE, _ROWS_AT_ONCE = 1 << 17, 1 << 13
# Rounding can make all medians cost the same. Past this many ties the cost is still exact, and one of them is taken.
_MOST_TIES = 128
_CACHED_MEDIANS = 4096  # A tree of more is searched much faster by points that come in order of place.

Finder = Callable[[Selection], tuple[Ints, Floats]]


def assign(
    costs: Costs, medians: Ints, demand: Ints | None = None, check: Callable[[], None] = lambda: None
) -> tuple[Ints, Floats]:
    """For `demand` or for all, the first place in medians[p] among the nearest, and the unweighted cost.

    `check` may raise to give up.
    """
    count, order = costs.shape[0] if demand is None else len(demand), None
    find: Finder
    if isinstance(costs, SparseCosts):
        find, size = partial(costs.nearest, place=costs.places(medians)), _ROWS_AT_ONCE
    elif isinstance(costs, PointCosts) and index_pays(costs, count, len(medians), 2):
        find, size = partial(_by_index, costs, SiteIndex(costs, medians), len(medians)), _ROWS_AT_ONCE
        if len(medians) > _CACHED_MEDIANS:
            order = _in_order_of_place(costs.origins if demand is None else costs.origins[demand])
    else:
        find, size = partial(_by_block, costs, medians), max(1, _COSTS_AT_ONCE // len(medians))
    nearest, least = np.empty(count, np.int64), np.empty(count)

    def fill(part: slice) -> None:
        check()
        rows = part if order is None else order[part]
        nearest[rows], least[rows] = find(rows if demand is None else demand[rows])

    in_parallel(fill, blocks(count, size))
    return nearest, least


def _by_block(costs: Costs, medians: Ints, demand: Selection) -> tuple[Ints, Floats]:
    block = costs.block(demand, medians)
    nearest = block.argmin(axis=1)
    return nearest, block[np.arange(len(block)), nearest]


def _by_index(costs: PointCosts, index: SiteIndex, p: int, demand: Selection, count: int = 2) -> tuple[Ints, Floats]:
    places, listed, beyond = index.nearest(demand, count)
    listed, places = listed.T.copy(), places.T.copy()  # NumPy reduces a short last axis slowly.
    least = listed.min(axis=0)
    nearest = np.where(listed == least, places, p).min(axis=0)
    if count < min(p, _MOST_TIES) and len(tied := np.flatnonzero(beyond <= least)):
        nearest[tied], least[tied] = _by_index(
            costs, index, p, rows_of(demand, costs.shape[0])[tied], min(4 * count, p)
        )
    return nearest, least


def _in_order_of_place(positions: Floats) -> Ints:
    """By the squares of a coarse grid over the two widest axes; NumPy sorts 16 bits in linear time."""
    key = np.zeros(len(positions), np.uint16)
    for axis in sorted(positions.T, key=np.ptp)[-2:]:
        key = key * np.uint16(256) + ((axis - axis.min()) / (np.ptp(axis) or 1) * 255).astype(np.uint16)
    return np.argsort(key, kind="stable")
