"""A k-d tree over sites. It only finds them: every cost still comes from `metrics`, so it has the same bits."""

from functools import cache
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, Selection, rows_at
from gpuge.compiled.state import preparing
from gpuge.costs.between_points import SLACK, PointCosts
from gpuge.costs.metrics import fill_distances

_LEAST_PAIRS = 20_000_000  # Fewer are costed in less time than SciPy takes to import.
# Finding a neighbour in the tree takes as long as costing and comparing this many pairs. An arc sine is slow.
_PAIRS_PER_NEIGHBOUR = 48
_ARCS_PER_NEIGHBOUR = 12
_LEAF_SIZE = 24  # A leaf has more sites than by default, because building the tree cannot be interrupted.
_DESCENT = 4  # The way down to the first neighbour takes as long as finding this many.


def is_large(demand: int, sites: int) -> bool:
    """Return whether there are too many pairs to simply cost them all."""
    return demand * sites >= _LEAST_PAIRS


def index_pays(costs: PointCosts, demand: int, sites: int, neighbours: int) -> bool:
    """Return whether a tree finds each point's nearest few sites sooner than costing all the pairs would."""
    per_neighbour = _PAIRS_PER_NEIGHBOUR
    if costs.spherical:
        per_neighbour = _ARCS_PER_NEIGHBOUR
    return is_large(demand, sites) and sites > per_neighbour * (neighbours + _DESCENT)


def in_order_of_place(positions: Floats) -> Ints:
    """Return the Morton order of positions[points, axes], which keeps most neighbours together.

    It uses the widest two axes. The upper half of each key interleaves their bits, and the lower half is the point.
    """
    keys = np.arange(len(positions), dtype=np.uint64)
    byte = np.arange(256, dtype=np.uint64)
    # These tables move bit k of a number to bit 2k: the first for 8 bits, and the second for 16.
    spread_byte = np.bitwise_or.reduce([(byte >> bit & 1) << 2 * bit for bit in range(8)])
    spread = (spread_byte[:, None] << 16 | spread_byte).ravel()
    offsets = sorted((axis - axis.min() for axis in positions.T), key=np.max)[-2:]
    extent = offsets[1].max() or 1  # Both axes are scaled by the wider, so that cells are square.
    for shift, offset in zip((32, 33), offsets, strict=True):
        cell = (offset / extent * 0xFFFF).astype(np.uint16)
        keys |= spread[cell] << shift
    keys.sort()  # This is several times as fast as an argsort.
    return (keys & 0xFFFFFFFF).astype(np.int64)


@cache
def _tree_type() -> Any:
    """Import SciPy's k-d tree on first use, with the job's clock stopped."""
    with preparing():
        from scipy.spatial import KDTree
    return KDTree


class SiteIndex:
    """A k-d tree over some of the sites. A *place* is a site's position in `self.sites`."""

    def __init__(self, costs: PointCosts, sites: Selection = slice(None)) -> None:
        self._costs = costs
        self.sites = np.arange(len(costs.sites))[sites]
        self._norm = 1 if costs.metric == "manhattan" else 2
        self._tree = _tree_type()(rows_at(costs.targets, sites), _LEAF_SIZE, compact_nodes=False, balanced_tree=False)

    def around(self, positions: Floats, count: int) -> tuple[Floats, Ints]:
        """Return the tree's distances and the places of the `count` nearest sites to each of positions[any, axes]."""
        distances, places = self._tree.query(positions, count, p=self._norm)
        return distances.reshape(-1, count), places.reshape(-1, count)

    def nearest(self, demand: Selection, count: int, sharing: int = 1) -> tuple[Ints, Floats, Floats]:
        """Return the places and costs [demand, count] of nearby sites, and for each point the least that others cost.

        With `sharing=1` they are each point's nearest sites. Otherwise each run of `sharing` consecutive points gets
        the nearest sites of its middle point, the *leader*.
        """
        origins = rows_at(self._costs.origins, demand)
        leaders = origins[np.minimum(np.arange(0, len(origins), sharing) + sharing // 2, len(origins) - 1)]
        distances, places = self.around(leaders, count)
        # No other site is nearer to a leader than `reach`. The slack allows for rounding: the tree's sum of squares
        # may differ from ours in its last bits, while its sum of differences is the same on every processor.
        slack = 0.0
        if self._norm == 2 or sharing > 1:
            slack = SLACK
        reach = distances[:, -1] * (1 - slack)
        if sharing > 1:  # By the triangle inequality, a point's reach is its leader's less the distance between them.
            leader = np.arange(len(origins)) // sharing
            places = rows_at(places, leader)
            reach = reach[leader] - self._lengths(origins - rows_at(leaders, leader))
        return places, self._costs.listed(demand, self.sites[places]), self._cost_of(np.maximum(reach, 0))

    def below(self, origins: Floats, limits: Floats) -> Ints:
        """Return ascending sites, which include every one that costs some of origins[any, axes] less than its limit."""
        centre = (origins.min(axis=0) + origins.max(axis=0)) / 2
        radius = (self._lengths(origins - centre) + self._costs.reach(limits)).max()
        found = self._tree.query_ball_point(centre, radius * (1 + SLACK), p=self._norm, return_sorted=True)
        return self.sites[np.array(found, np.int64)]

    def count_below(self, demand: Ints, limit: float) -> Ints:
        """Return, for each point, how many sites cost it less than the limit. The count may be too high, never low."""
        origins = rows_at(self._costs.origins, demand)
        radius = float(self._costs.reach(np.array(limit)))
        return np.asarray(self._tree.query_ball_point(origins, radius, p=self._norm, return_length=True), np.int64)

    def close_pairs(self, cost: float) -> Ints:
        """Return places[pairs, 2], with each pair once, among which is every pair of sites that costs less."""
        radius = self._costs.reach(np.array(cost))
        return np.asarray(self._tree.query_pairs(radius, p=self._norm, output_type="ndarray"), np.int64)

    def count_close(self, cost: float) -> int:
        """Return about twice the number of pairs that `close_pairs` gives, without listing them."""
        return int(self._tree.count_neighbors(self._tree, float(self._costs.reach(np.array(cost))), p=self._norm))

    def _lengths(self, vectors: Floats) -> Floats:
        """Return the lengths of vectors[any, axes] in the tree's norm."""
        return np.asarray(sum(np.abs(axis) ** self._norm for axis in vectors.T) ** (1 / self._norm))

    def _cost_of(self, distances: Floats) -> Floats:
        """Turn distances in the tree's space into costs, by costing trips of those lengths along the first axis."""
        targets = np.zeros((self._tree.m, len(distances)))
        out = np.empty((1, len(distances)))
        targets[0] = distances
        fill_distances(np.zeros((1, self._tree.m)), targets, *self._costs.codes, out)
        return np.asarray(out[0])
