"""An order of the demand points in which each tile holds neighbours.

It needs no coordinates. A point is described by its distances to a few landmarks, and a k-d tree over those
distances has the tiles as its leaves. The order decides only how fast a reduction is, and never its sums.
"""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.interface import Costs
from gpuge.costs.sparse import SparseCosts
from gpuge.evaluation.layers import TILE
from gpuge.threads import blocks, in_parallel

_LANDMARKS = 8  # Three fix a point in the plane. With more, some landmark lies along every group's longest side.
# If more than this share of the distances to landmarks are one longest value, the table was cut off at some distance.
# Its points are then placed by paths over so many nearest sites of each.
_MOST_CUT_OFF = 0.5
_NEAREST_SITES = 32


def neighbours_in_order(costs: Costs, check: Callable[[], None]) -> Ints:
    """Return all the demand points, such that each run of `TILE` lies close together. `check` may raise to give up."""
    coordinates = _coordinates(costs, check)
    order = np.arange(costs.shape[0])
    groups = [slice(0, len(order))]
    while groups:
        check()
        group = groups.pop()
        tiles = -(-(group.stop - group.start) // TILE)
        if tiles == 1:
            continue
        members = coordinates[:, group]
        first_part = tiles // 2 * TILE
        widest = np.ptp(members, axis=1).argmax()
        halves = np.argpartition(members[widest], first_part)
        coordinates[:, group] = members.take(halves, axis=1)
        order[group] = order[group][halves]
        groups += [slice(group.start, group.start + first_part), slice(group.start + first_part, group.stop)]
    return order


def _coordinates(costs: Costs, check: Callable[[], None]) -> Floats:
    """Return numbers[any, demand] that are alike for points that lie close together."""
    if isinstance(costs, SparseCosts):
        return _path_distances(costs, check)
    distances = _landmark_distances(costs, check)
    at_the_longest = distances == distances.max(axis=1, keepdims=True)
    if at_the_longest.mean() > _MOST_CUT_OFF:
        return _path_distances(_nearest_pairs(costs, check), check)
    return distances


def _nearest_pairs(costs: Costs, check: Callable[[], None]) -> SparseCosts:
    """Return each point's nearest few sites, less any at its longest cost, which may stand for no route."""
    n_demand, n_sites = costs.shape
    count = min(_NEAREST_SITES, n_sites)
    sites = np.empty((n_demand, count), np.int32)
    listed = np.empty((n_demand, count))

    def find(rows: slice) -> None:
        check()
        block = costs.block(rows, slice(None))
        block[block == block.max(axis=1, keepdims=True)] = np.inf
        sites[rows] = np.sort(np.argpartition(block, count - 1)[:, :count])
        listed[rows] = np.take_along_axis(block, sites[rows], axis=1)

    in_parallel(find, blocks(n_demand, TILE))
    is_kept = listed < np.inf
    return SparseCosts(np.append(0, is_kept.sum(axis=1).cumsum()), sites[is_kept], listed[is_kept], n_sites)


def _landmark_distances(costs: Costs, check: Callable[[], None]) -> Floats:
    """Return finite distances[landmarks, demand]. Each landmark is the site nearest to the point furthest from all."""
    distances = np.empty((_LANDMARKS, costs.shape[0]))
    to_nearest_landmark = np.full(costs.shape[0], np.inf)
    for row in distances:
        check()
        furthest = to_nearest_landmark.argmax(0, keepdims=True)
        landmark = costs.block(furthest, slice(None))[0].argmin(keepdims=True)
        row[:] = costs.block(slice(None), landmark)[:, 0]
        is_routed = row < np.inf
        row[~is_routed] = 2 * row.max(where=is_routed, initial=0)
        np.minimum(to_nearest_landmark, row, out=to_nearest_landmark)
        # A remote point may still be the furthest, and would give the same landmark again.
        to_nearest_landmark[furthest] = 0
    return distances


def _path_distances(costs: SparseCosts, check: Callable[[], None]) -> Floats:
    """Return distances[landmarks + 1, demand] by shortest paths over the listed pairs, as most points list no landmark.

    Each connected part of the table has its own landmarks, which are demand points. The last row sets the parts apart.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    n_demand, n_sites = costs.shape
    nodes = n_demand + n_sites
    start = np.pad(costs.start, (0, n_sites), "edge")
    graph = csr_array((costs.cost, costs.site + n_demand, start), shape=(nodes, nodes))
    part = connected_components(graph, directed=False)[1][:n_demand]
    last_of_each_part = np.unique(part, return_counts=True)[1].cumsum() - 1
    distances = np.empty((_LANDMARKS + 1, n_demand))
    to_nearest_landmark = np.full(n_demand, np.inf)
    for row in distances[:-1]:
        check()
        landmarks = np.lexsort((to_nearest_landmark, part))[last_of_each_part]
        row[:] = dijkstra(graph, directed=False, indices=landmarks, min_only=True)[:n_demand]
        np.minimum(to_nearest_landmark, row, out=to_nearest_landmark)
    distances[-1] = part * (2 * distances[:-1].max() or 1.0)
    return distances
