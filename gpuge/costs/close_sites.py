"""The pairs of sites that are closer than a distance, by the fastest way that the kind of costs allows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.between_points import PointCosts
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.interface import Costs
from gpuge.costs.sparse import SparseCosts
from gpuge.costs.spatial import SiteIndex, is_large
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

Close = tuple[Ints, Ints, Floats]  # Pairs of sites, in both orders, and their distances.
# The words of the error if the pairs do not fit in memory.
_TASK = "listing close sites"
_FIX = "lower constraints.min_separation"
_BYTES_PER_PAIR = 64  # A pair takes this much memory while the pairs are being sorted.
_COSTS_AT_ONCE = 1 << 18  # A block of this many takes 2 MB.


def close_points(costs: PointCosts, separation: float) -> Close:
    """Return the pairs of sites that are closer than `separation` under the metric of the costs."""
    return _among_points(replace(costs, demand=costs.sites), separation)


def close_in_table(costs: Costs, rows: Ints, separation: float) -> Close:
    """Return the pairs of sites that are closer than `separation` in a square table. rows[sites] is each one's row."""
    if isinstance(costs, SparseCosts):
        return _among_pairs(costs, rows, separation)
    assert isinstance(costs, MatrixCosts)
    return _among_all(partial(_shorter_way, costs, rows), len(rows), separation)


def _shorter_way(costs: MatrixCosts, rows: Ints, some: slice) -> Floats:
    """Return the distances from some sites to all, each in whichever direction is the shorter."""
    return np.asarray(np.minimum(costs.matrix[rows[some]], costs.matrix[rows, some].T), np.float64)


def _among_all(distances: Callable[[slice], Floats], sites: int, separation: float) -> Close:
    """Find the close pairs by looking at all of them. `distances` gives the rows of some sites."""

    def find(some: slice) -> Close:
        block = distances(some)
        block[np.arange(len(block)), np.arange(some.start, some.stop)] = np.inf  # No site is too close to itself.
        rows, close = np.nonzero(block < separation)
        require_memory(_BYTES_PER_PAIR * len(rows) * sites // len(block), _TASK, _FIX)
        return rows + some.start, close, block[rows, close]

    parts = in_parallel(find, blocks(sites, max(1, _COSTS_AT_ONCE // sites)))
    site, other, distance = map(np.concatenate, zip(*parts, strict=True))
    return site, other, distance


def _among_points(costs: PointCosts, separation: float) -> Close:
    """Find the close pairs in costs from the sites to themselves, with a spatial index if there are many."""
    if not is_large(*costs.shape):
        return _among_all(partial(costs.block, sites=slice(None)), len(costs.sites), separation)
    index = SiteIndex(costs)
    require_memory(_BYTES_PER_PAIR * index.count_close(separation), _TASK, _FIX)
    one, other = index.close_pairs(separation).T
    distance = costs.listed(one, other[:, None].copy())[:, 0]
    return _both_ways(one, other, distance, separation)


def _among_pairs(costs: SparseCosts, rows: Ints, separation: float) -> Close:
    """Find the close pairs among the listed ones. A pair that is listed both ways has the shorter distance."""
    site_of_row = np.argsort(rows)
    one = site_of_row[costs.rows()]
    close = np.flatnonzero(costs.cost < separation)
    close = close[np.argsort(costs.cost[close], kind="stable")]
    # Both directions of a pair get the same key. The pairs are in order of cost, so a key's first is its shorter.
    low, high = np.sort([one[close], costs.site[close]], axis=0)
    shorter = np.unique(low * costs.sites + high, return_index=True)[1]
    return _both_ways(low[shorter], high[shorter], costs.cost[close][shorter], separation)


def _both_ways(one: Ints, other: Ints, distance: Floats, separation: float) -> Close:
    """Return, in both orders, those of the pairs that are close."""
    close = (distance < separation) & (one != other)
    one = one[close]
    other = other[close]
    return np.concatenate([one, other]), np.concatenate([other, one]), np.tile(distance[close], 2)
